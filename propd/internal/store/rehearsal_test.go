package store

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/initkit/initkit/internal/corpus"
	"github.com/initkit/initkit/internal/must"
	"github.com/initkit/initkit/internal/propstore"
	"github.com/initkit/initkit/internal/textfile"
	"github.com/initkit/initkit/propd/internal/prop"
	"github.com/initkit/initkit/propd/internal/testdevice"
)

func TestARehearsalAgreesWithARealStoreAndWritesNothing(t *testing.T) {
	d := testdevice.New(t, testdevice.Files{
		"/proc/cmdline":      "androidboot.hardware=demo",
		"/system/build.prop": "ro.hardware=late\nro.debuggable=1\npersist.a=file\ndemo.count=many\n",
		"/data/local.prop":   "demo.local=1\n",
		"/property_contexts": "demo.count u:object_r:demo:s0 exact int\n",
	})
	stored := propstore.Records{{Name: "next_boot.persist.b", Value: "2"}, {Name: "persist.a", Value: "stored"}}
	must.Do(must.Get(propstore.Read(d.Path(storePath))).Write(stored))

	play := func(s *Store) (seen []string) {
		for range 2 {
			s.LoadFiles()
			if _, refusal := s.LoadPersistent(); refusal != nil {
				t.Fatal(refusal)
			}
			for _, set := range []string{"persist.a=new", "ro.once=1", "demo.count=x", "demo.count=3", "net.dns1=x"} {
				name, value, _ := strings.Cut(set, "=")
				seen = append(seen, fmt.Sprint(set, s.Pretend(prop.Change{Name: name, Value: value, Origin: prop.Origin{Source: prop.Process}})))
			}
		}
		all, _ := s.Snapshot("")
		for _, c := range all {
			seen = append(seen, fmt.Sprint(*c))
		}
		return seen
	}
	rehearsed := play(Rehearse(d.Device))
	if diff := cmp.Diff(stored, must.Get(propstore.Read(d.Path(storePath))).Records); diff != "" || d.FS.Exists("/dev") {
		t.Errorf("the rehearsal has written to the device:\n%s", diff)
	}
	if diff := cmp.Diff(play(must.Get(Open(d.Device))), rehearsed); diff != "" {
		t.Errorf("(-real +rehearsed):\n%s", diff)
	}
}

func TestARehearsalHasTheTypesOfTheCompiledIndex(t *testing.T) {
	text := string(must.Get(os.ReadFile(corpus.Path(t, "corpus/aosp-sepolicy/property_contexts/property_contexts"))))
	d := testdevice.New(t, testdevice.Files{"/property_contexts": text + "\nx. u:x:s0 prefix int\nx.y u:x:s0 prefix bool\nx.yy u:x:s0\n"})
	rehearsal, compiled := Rehearse(d.Device), must.Get(Open(d.Device))
	for _, line := range textfile.Lines(text + "\nx\nx.y\nx.yy\nx.z") {
		stem := strings.Fields(line)[0]
		for _, name := range []string{stem, stem + "x", stem + ".x", stem[:len(stem)-1]} {
			if got, want := rehearsal.TypeOf(name), compiled.TypeOf(name); got != want {
				t.Errorf("%s is %q, and %q in the index", name, got, want)
			}
		}
	}
}
