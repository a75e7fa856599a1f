package core

import (
	"encoding/json"
	"fmt"
)

// sealed is a [Record] as it is saved. The history is the bulk of the state and is
// seldom read, so a successor takes it over without decoding it.
type sealed string

func seal(r Record) sealed { return sealed(encode(r)) }

func (s sealed) open() (r Record) {
	if err := json.Unmarshal([]byte(s), &r); err != nil {
		r.Kind, r.Text = NoticeRecord, fmt.Sprintf("this record cannot be read: %v", err)
	}
	return r
}

func openAll(all []sealed) []Record {
	records := make([]Record, len(all))
	for i, s := range all {
		records[i] = s.open()
	}
	return records
}
