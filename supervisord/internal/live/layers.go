package live

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/initkit/initkit/internal/journal"
	"github.com/initkit/initkit/internal/rc"
)

// A successor has the same services and actions whatever is on disk by then,
// because each reading of rc files is saved as a layer: the boot's in the file
// "config", and later ones in "config.1" and on.
const (
	layerVersion journal.Version = 1
	sourceKey                    = "source/"   // And a number from 0; the path, a NUL, the text.
	propertyKey                  = "property/" // And a name; the value that the parser saw.
	// unloadedKey holds the diagnostics that parsing the sources would not give again.
	unloadedKey = "unloaded"
)

// stack names the layers that are in force. mount_all adds one, and a reload replaces all.
type stack struct {
	First, Last int
	// Late holds the imports that mount_all has named, for a reload to read too.
	Late []rc.Import `json:",omitempty"`
}

// configs is the configuration in force, for those who are to change it.
type configs struct {
	dir string
	// turn holds a token while someone uses the rest.
	turn   chan struct{}
	config *rc.Config
	stack  stack
}

func (c *configs) path(layer int) string {
	if layer == 0 {
		return filepath.Join(c.dir, "config")
	}
	return filepath.Join(c.dir, "config."+strconv.Itoa(layer))
}

func (c *configs) restore(from stack, env rc.Environment) error {
	c.config, c.stack = new(rc.Config), from
	for n := from.First; n <= from.Last; n++ {
		if err := addLayer(c.config, c.path(n), env); err != nil {
			return err
		}
	}
	return nil
}

// prune removes the layers that are not in force.
func (c *configs) prune() {
	paths, _ := filepath.Glob(c.path(0) + "*") // The pattern is well formed.
	for _, path := range paths {
		n, _ := strconv.Atoi(strings.TrimPrefix(filepath.Ext(path), ".")) // The boot's has no number.
		if n < c.stack.First || n > c.stack.Last {
			_ = os.Remove(path) // It would only take room.
		}
	}
}

// layer is one reading of rc files.
type layer struct {
	seen map[string]string
}

// recording returns an environment in which a property keeps the value that was first seen.
func (l *layer) recording(env rc.Environment) rc.Environment {
	live := env.Property
	l.seen = map[string]string{}
	env.Property = func(name string) string {
		if _, ok := l.seen[name]; !ok {
			l.seen[name] = live(name)
		}
		return l.seen[name]
	}
	return env
}

// save writes what config has beyond base, and frees the text of its sources.
func (l *layer) save(path string, config, base *rc.Config) error {
	var batch journal.Batch
	for name, value := range l.seen {
		batch.Put(journal.Key(propertyKey+name), []byte(value))
	}
	sources := config.Sources[len(base.Sources):]
	for i, source := range sources {
		batch.Put(journal.Key(sourceKey+strconv.Itoa(i)), []byte(source.Path+"\x00"+source.Text))
		sources[i].Text = ""
	}
	unloaded, _ := json.Marshal(slices.DeleteFunc(config.MistakesNotIn(base), func(d rc.Diagnostic) bool { // It is plain data.
		return d.Code != rc.CodeFile && d.Code != rc.CodeOrder
	}))
	batch.Put(unloadedKey, unloaded)
	file, _, err := journal.Open(path, layerVersion)
	if err != nil {
		return err
	}
	defer file.Close()
	return file.Replace(&batch)
}

func addLayer(config *rc.Config, path string, env rc.Environment) error {
	saved, err := journal.Read(path, layerVersion)
	if err != nil {
		return err
	}
	env.Property = func(name string) string { return string(saved[journal.Key(propertyKey+name)]) }
	for i := 0; ; i++ {
		source, ok := saved[journal.Key(sourceKey+strconv.Itoa(i))]
		if !ok {
			break
		}
		path, text, _ := strings.Cut(string(source), "\x00")
		config.Add(rc.Source{Path: path, Text: text}, env)
		config.Sources[len(config.Sources)-1].Text = ""
	}
	var unloaded []rc.Diagnostic
	if data, ok := saved[unloadedKey]; ok {
		err = json.Unmarshal(data, &unloaded)
	}
	config.Diagnostics = append(config.Diagnostics, unloaded...)
	return err
}
