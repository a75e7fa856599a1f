// Package taskprofile reads Android's task_profiles.json and cgroups.json, and
// turns a profile's name into what a launch has to do.
package taskprofile

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/initkit/initkit/internal/devicefs"
	"github.com/initkit/initkit/internal/ids"
	"github.com/initkit/initkit/supervisord/internal/cgroup"
	"github.com/initkit/initkit/supervisord/internal/spawn"
)

// Plan is what some profiles come to.
type Plan struct {
	Writes []spawn.Write
	// Settings are for the service's own cgroup.
	Settings   []cgroup.Setting
	TimerSlack *uint
	// Problems are the profiles and actions that are left out.
	Problems []error
}

// definitions has the shape of both files. Of two entries with one name, the later wins.
type definitions struct {
	Cgroups    []struct{ Controller, Path string }
	Attributes []struct{ Name, Controller, File, FileV2 string }
	Profiles   []struct {
		Name    string
		Actions []action
	}
	AggregateProfiles []struct {
		Name     string
		Profiles []string
	}
}

type action struct {
	Name   string
	Params struct {
		Controller, Path, Name, FilePath, ProcFilePath string
		Value, Slack                                   word
	}
}

// word is a string that may be written as a number.
type word string

func (w *word) UnmarshalJSON(data []byte) error {
	if *w = word(data); data[0] == '"' {
		return json.Unmarshal(data, (*string)(w))
	}
	return nil
}

type planner struct {
	Plan
	definitions
	user ids.UID
	seen []string
}

// Resolve reads the files of the device at root, and applies the profiles in order.
func Resolve(root string, profiles []string, user ids.UID) Plan {
	p := planner{user: user}
	if len(profiles) == 0 {
		return p.Plan
	}
	for _, dir := range []string{"/etc", "/system/etc", "/vendor/etc"} {
		for _, name := range []string{"cgroups.json", "task_profiles.json"} {
			if err := p.read(filepath.Join(root, dir, name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
				p.Problems = append(p.Problems, fmt.Errorf("read the task profiles: %w", err))
			}
		}
	}
	for _, name := range profiles {
		p.apply(name)
	}
	return p.Plan
}

// read puts the file's entries ahead of the earlier ones.
func (p *planner) read(file string) error {
	text, err := devicefs.Host.Text(file)
	if err != nil {
		return err
	}
	var d definitions
	if err := json.Unmarshal([]byte(text), &d); err != nil {
		return fmt.Errorf("%s: %w", file, err)
	}
	p.Cgroups, p.Attributes = append(d.Cgroups, p.Cgroups...), append(d.Attributes, p.Attributes...)
	p.Profiles, p.AggregateProfiles = append(d.Profiles, p.Profiles...), append(d.AggregateProfiles, p.AggregateProfiles...)
	return nil
}

func (p *planner) apply(name string) {
	if slices.Contains(p.seen, name) {
		return
	}
	p.seen = append(p.seen, name)
	for _, profile := range p.Profiles {
		if profile.Name != name {
			continue
		}
		for _, a := range profile.Actions {
			if err := p.act(a, spawn.Stage("apply the task profile "+name)); err != nil {
				p.Problems = append(p.Problems, fmt.Errorf("apply the task profile %s: %w", name, err))
			}
		}
		return
	}
	for _, aggregate := range p.AggregateProfiles {
		if aggregate.Name == name {
			for _, member := range aggregate.Profiles {
				p.apply(member)
			}
			return
		}
	}
	p.Problems = append(p.Problems, fmt.Errorf("apply the task profile %s: no task_profiles.json defines it", name))
}

// hierarchy returns where a controller of version 1 is mounted.
func (p *planner) hierarchy(controller string) string {
	for _, c := range p.Cgroups {
		if c.Controller == controller {
			return c.Path
		}
	}
	return ""
}

func (p *planner) act(a action, stage spawn.Stage) error {
	switch a.Name {
	case "JoinCgroup":
		mount := p.hierarchy(a.Params.Controller)
		if mount == "" {
			return fmt.Errorf("no cgroups.json has the controller %q of version 1", a.Params.Controller)
		}
		p.Writes = append(p.Writes, spawn.Write{Stage: stage, Path: path.Join(mount, a.Params.Path, "cgroup.procs"), Text: "0"})
	case "SetAttribute":
		return p.setAttribute(a.Params.Name, string(a.Params.Value))
	case "SetTimerSlack":
		slack, err := strconv.ParseUint(string(a.Params.Slack), 10, 32)
		if err == nil {
			p.TimerSlack = new(uint(slack))
		}
		return err
	case "WriteFile":
		fill := strings.NewReplacer("<uid>", strconv.Itoa(int(p.user)), "/proc/<pid>", "/proc/self")
		w := spawn.Write{Stage: stage, Path: fill.Replace(cmp.Or(a.Params.ProcFilePath, a.Params.FilePath)), Text: fill.Replace(string(a.Params.Value))}
		if w.Text == "<pid>" {
			w.Text = ""
		} else if w.Text == "" || strings.Contains(w.Path+w.Text, "<pid>") {
			return errors.New("WriteFile needs a value, and takes <pid> only as the whole value or after /proc/")
		}
		p.Writes = append(p.Writes, w)
	default:
		return fmt.Errorf("the action %q is not supported", a.Name)
	}
	return nil
}

func (p *planner) setAttribute(name, value string) error {
	for _, attribute := range p.Attributes {
		if attribute.Name != name {
			continue
		}
		if attribute.FileV2 == "" && p.hierarchy(attribute.Controller) != "" {
			return fmt.Errorf("the attribute %s is of a cgroup of version 1, which other services share", name)
		}
		file := path.Base(cmp.Or(attribute.FileV2, attribute.File))
		if strings.Trim(file, "./") == "" {
			return fmt.Errorf("the attribute %s names no file", name)
		}
		p.Settings = append(p.Settings, cgroup.Setting{File: file, Value: value})
		return nil
	}
	return fmt.Errorf("no task_profiles.json defines the attribute %q", name)
}
