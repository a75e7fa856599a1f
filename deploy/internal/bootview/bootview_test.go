package bootview

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode"
	"unicode/utf16"

	"github.com/google/go-cmp/cmp"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/initkit/initkit/internal/console"
	"github.com/initkit/initkit/internal/must"
	pb "github.com/initkit/initkit/proto/supervisor/v1"
)

func at(ms int) *durationpb.Duration {
	return durationpb.New(time.Hour + time.Duration(ms)*time.Millisecond)
}

// sample is a boot in which everything has the same name, and one command takes slow ms.
func sample(name string, slow int) *pb.GetTimelineResponse {
	span := func(kind pb.Span_Kind, name string, from, to int) *pb.Span {
		return &pb.Span{Kind: kind, Name: name, Time: at(from), Duration: durationpb.New(time.Duration(to-from) * time.Millisecond)}
	}
	wait := span(pb.Span_KIND_COMMAND, "wait "+name, 2, 2+slow)
	wait.Position = &pb.Position{File: name, Line: 7}
	preparing := span(pb.Span_KIND_PREPARING, name, 2+slow, 100+slow)
	failed := span(pb.Span_KIND_LAUNCHING, "gone", 2+slow, 2+slow)
	quick := span(pb.Span_KIND_EVENT, name, 0, 2)
	failed.Error, quick.Detail = name, "1 command"
	return &pb.GetTimelineResponse{
		BootTime: at(0), QueueTime: at(2 + slow), EndTime: at(100 + slow),
		Spans: []*pb.Span{
			span(pb.Span_KIND_EVENT, name, 0, 2+slow), span(pb.Span_KIND_ACTION, name, 0, 2+slow), span(pb.Span_KIND_COMMAND, "mkdir /a", 0, 2), wait,
			preparing, failed, span(pb.Span_KIND_RUNNING, name, 100+slow, 100+slow), span(99, "from a later release", 0, 1),
		},
		CriticalPath: []*pb.Span{quick, wait, preparing},
	}
}

func written(t *testing.T, write func(io.Writer) error) string {
	t.Helper()
	var out bytes.Buffer
	if err := write(&out); err != nil {
		t.Fatal(err)
	}
	if i := strings.IndexFunc(out.String(), func(r rune) bool { return r != '\n' && !unicode.IsGraphic(r) }); i >= 0 {
		t.Errorf("a terminal may act on %q", out.String()[i:])
	}
	return out.String()
}

func expectText(t *testing.T, got, want string) {
	t.Helper()
	if diff := cmp.Diff(strings.Fields(want), strings.Fields(got)); diff != "" {
		t.Errorf("(-want +got):\n%s\n%s", diff, got)
	}
}

func TestText(t *testing.T) {
	expectText(t, written(t, New(sample("db", 900)).WriteText), `
		The boot took 1.00 s: 2 commands and 2 services; the queue ran empty at 902 ms.
		The slowest commands:
		    AT    TOOK  COMMAND
		2.0 ms  900 ms  db:7: wait db
		0.0 ms  2.0 ms  mkdir /a
		The critical path:
		    AT     TOOK  SHARE  STEP
		0.0 ms   2.0 ms     0%  db: 1 command
		2.0 ms   900 ms    90%  db:7: wait db
		902 ms  98.0 ms    10%  db gets ready`)
}

func TestComparisonMatchesCommandsByTheirWords(t *testing.T) {
	after := sample("db", 300)
	after.Spans[2].Name, after.Spans[3].Position.Line = "mkdir /b", 9
	c := Compare(New(sample("db", 900)), New(after))
	expectText(t, written(t, c.WriteText), `
		BEFORE   AFTER   CHANGE  UNTIL
		902 ms  302 ms  -600 ms  the queue ran empty
		1.00 s  400 ms  -600 ms  the boot ended
		BEFORE   AFTER   CHANGE  COMMAND
		900 ms  300 ms  -600 ms  db:9: wait db
		2.0 ms       -     gone  mkdir /a
		     -  2.0 ms      new  mkdir /b
		BEFORE   AFTER   CHANGE  UNTIL READY
		1.00 s  400 ms  -600 ms  db`)
	if got := string(must.Get(json.Marshal(c))); !strings.Contains(got, `{"name":"wait db","place":"db:9","before":0.9,"after":0.3},{"name":"mkdir /a","before":0.002,"after":null}`) {
		t.Error(got)
	}
}

var hostile = []string{
	`</text><script>alert(1)</script>`, `"/><a b='`, `&amp; &#0; ]]> <!--`, "\x00\x1b[2J\t\n\r\u009b\u202e\ufffe\uffff", `\"},{"ph":"X`,
	strings.Repeat("長", 300), "%s%!d",
}

func TestHostileNamesStayText(t *testing.T) {
	for _, name := range hostile {
		b := New(sample(name, 900))
		var tips []string
		decoder := xml.NewDecoder(strings.NewReader(written(t, b.WriteSVG)))
		for token, err := decoder.Token(); !errors.Is(err, io.EOF); token, err = decoder.Token() {
			if err != nil {
				t.Fatalf("%q: %v", name, err)
			}
			switch token := token.(type) {
			case xml.StartElement:
				if !slices.Contains([]string{"svg", "title", "style", "rect", "text", "path"}, token.Name.Local) {
					t.Errorf("%q makes the element %s", name, token.Name.Local)
				}
			case xml.CharData:
				tips = append(tips, string(token))
			}
		}
		if want := console.Escape(name) + " gets ready (98.0 ms)"; !slices.Contains(tips, want) {
			t.Errorf("the picture lacks %q", want)
		}

		var parsed trace
		if err := json.Unmarshal([]byte(written(t, b.WriteTrace)), &parsed); err != nil {
			t.Fatal(err)
		}
		if !slices.ContainsFunc(parsed.Events, func(e traceEvent) bool { return e.Name == "wait "+name && e.Start == 2000 && *e.Duration == 900_000 }) {
			t.Errorf("the trace lacks the command with %q", name)
		}

		c := Compare(New(sample(name, 1)), b)
		var changes struct{ Services []struct{ Name string } }
		if err := json.Unmarshal(must.Get(json.Marshal(c)), &changes); err != nil || changes.Services[0].Name != name {
			t.Errorf("%v, %v", changes, err)
		}
		for _, write := range []func(io.Writer) error{b.WriteText, c.WriteText} {
			if got := written(t, write); !strings.Contains(got, "wait "+console.Escape(name)+"\n") {
				t.Errorf("%q is not in:\n%s", name, got)
			}
		}
	}
}

func TestASavedBootIsReadHoweverItWasSaved(t *testing.T) {
	want := sample("é", 5)
	text := strings.ReplaceAll(protojson.Format(want), "\n", "\r\n")
	var wide []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + text)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	for _, data := range []string{text, "\ufeff" + text, string(wide), `{"later":1,` + text[1:]} {
		if got, err := parse([]byte(data)); err != nil || !proto.Equal(got, want) {
			t.Errorf("%.20q: %v", data, err)
		}
	}
}

func TestWhatIsNoTimelineIsRefused(t *testing.T) {
	for data, want := range map[string]string{
		"":                                 "syntax error",
		`{"traceEvents":[]}`:               "lacks bootTime",
		`{"bootTime":"2s","endTime":"1s"}`: "ends before it begins",
		`{"bootTime":"1s","endTime":"2s","spans":[{"name":"x","time":"1s","duration":"315576000000s"}]}`: `"x" is not within`,
	} {
		if _, err := parse([]byte(data)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", data, err)
		}
	}
}

func TestTheShortestAndTheLongestBootsAreDrawn(t *testing.T) {
	for _, end := range []string{"0s", "315576000000s"} {
		b := New(must.Get(parse([]byte(`{"bootTime":"0s","endTime":"` + end + `"}`))))
		if got := written(t, b.WriteSVG) + written(t, b.WriteText); strings.Contains(got, "NaN") || strings.Contains(got, "Inf") {
			t.Error(got)
		}
	}
}
