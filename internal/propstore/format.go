package propstore

import (
	"slices"
	"strings"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/initkit/initkit/proto/sysprop"
)

// The file is a protobuf message without a header:
//
//	message File   { repeated Record properties = 1; }
//	message Record { optional string name = 1; optional string value = 2; }
const (
	fieldRecord protowire.Number = 1
	fieldName   protowire.Number = 1
	fieldValue  protowire.Number = 2
)

// Records is the contents of a store, in the order of the file.
type Records []sysprop.Property

// Keeps reports whether a name belongs in the store.
func Keeps(name string) bool {
	return strings.HasPrefix(name, "persist.") || strings.HasPrefix(name, "next_boot.")
}

// With returns a copy in which each change has replaced its record, or was
// appended. Where a name occurs twice, the last value counts.
func (r Records) With(changes ...sysprop.Property) Records {
	merged := make(Records, 0, len(r)+len(changes))
	places := make(map[string]int, cap(merged))
	for _, p := range slices.Concat(r, changes) {
		if i, ok := places[p.Name]; ok {
			merged[i] = p
		} else {
			places[p.Name], merged = len(merged), append(merged, p)
		}
	}
	return merged
}

// Without returns a copy that has no record of name.
func (r Records) Without(name string) Records {
	return slices.DeleteFunc(slices.Clone(r), func(p sysprop.Property) bool { return p.Name == name })
}

func (r Records) encode() []byte {
	var file, record []byte
	for _, p := range r {
		record = protowire.AppendString(protowire.AppendTag(record[:0], fieldName, protowire.BytesType), p.Name)
		record = protowire.AppendString(protowire.AppendTag(record, fieldValue, protowire.BytesType), p.Value)
		file = protowire.AppendBytes(protowire.AppendTag(file, fieldRecord, protowire.BytesType), record)
	}
	return file
}

// decode returns every record that it can find, and how many bytes belong to
// none. After a bad byte it looks for a record at each later offset.
func decode(data []byte) (records Records, lost int) {
	for len(data) > 0 {
		if number, body, rest := cutField(data); number == fieldRecord {
			if p, ok := decodeRecord(body); ok {
				records, data = append(records, p), rest
				continue
			}
		}
		data, lost = data[1:], lost+1
	}
	return records.With(), lost
}

// decodeRecord takes each field once and no other, so that a damaged length
// cannot swallow the records that follow.
func decodeRecord(data []byte) (sysprop.Property, bool) {
	fields := map[protowire.Number][]byte{}
	for len(data) > 0 {
		number, body, rest := cutField(data)
		if _, twice := fields[number]; twice || number != fieldName && number != fieldValue {
			return sysprop.Property{}, false
		}
		fields[number], data = body, rest
	}
	if len(fields[fieldName]) > sysprop.MaxNameLen {
		return sysprop.Property{}, false
	}
	name := string(fields[fieldName])
	if !Keeps(name) || sysprop.Validate(name, "") != nil {
		return sysprop.Property{}, false
	}
	return sysprop.Property{Name: name, Value: string(fields[fieldValue])}, true
}

// cutField splits off a field of bytes. Its number is 0 if there is none.
func cutField(data []byte) (number protowire.Number, body, rest []byte) {
	number, kind, n := protowire.ConsumeTag(data)
	if n < 0 || kind != protowire.BytesType {
		return 0, nil, nil
	}
	body, m := protowire.ConsumeBytes(data[n:])
	if m < 0 {
		return 0, nil, nil
	}
	return number, body, data[n+m:]
}
