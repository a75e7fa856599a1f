package check

import (
	"slices"

	"github.com/initkit/initkit/internal/propfile"
	"github.com/initkit/initkit/internal/rc"
	"github.com/initkit/initkit/internal/ueventrc"
	"github.com/initkit/initkit/propd"
)

func (c *checker) loadProperties(more []*file) {
	t := c.tree
	var refusals []error
	t.properties = propd.Rehearse(t.Root, "", func(err error) { refusals = append(refusals, err) })
	c.env.Property = func(name string) string {
		// That is propd's default for what the bootloader would have said.
		if value := t.properties.Get(name); value != "unknown" {
			return value
		}
		return ""
	}
	for _, a := range t.properties.Assignments() {
		c.use(a.Path, Prop, loaded)
	}
	for _, err := range refusals {
		c.refused(err)
	}
	follower := propfile.Loader{
		Read: t.Root.Text, Lookup: c.env.Property,
		Report: func(err error) {
			if d := diagnoseLine(err); d.Message != "" {
				c.fromLoader(false, Prop, d)
			}
		},
	}
	for _, name := range c.inDevice(more, Prop) {
		for _, a := range follower.Load(name) {
			c.use(a.Path, Prop, named)
		}
	}
}

// inDevice returns the names of those files of a kind that are the device's.
func (c *checker) inDevice(files []*file, kind Kind) (names []string) {
	for _, f := range files {
		if f.kind == kind && c.tree.inside(f.shown) != "" {
			names = append(names, f.name)
		}
	}
	return names
}

func (c *checker) loadUeventd(more []*file) {
	config := ueventrc.Load(c.tree.Root, c.env)
	for _, name := range config.Files {
		c.use(name, Ueventd, loaded)
	}
	for _, d := range config.Diagnostics {
		c.fromLoader(true, Ueventd, d)
	}
	for _, d := range rc.Follow(c.tree.Root, c.inDevice(more, Ueventd), func(source rc.Source) []rc.Import {
		c.use(source.Path, Ueventd, named)
		return new(ueventrc.Config).Add(source, c.env)
	}) {
		c.fromLoader(false, Ueventd, d)
	}
}

// loadInit loads the boot's files, then those that it may load, and then the caller's.
func (c *checker) loadInit(more []*file) {
	t := c.tree
	config := rc.Load(t.Root, c.env)
	t.classic, t.incomplete = config.Classic(), !t.boots
	taken := 0
	take := func(s standing) (late []rc.Import) {
		for _, source := range config.Sources[taken:] {
			c.use(source.Path, Init, s)
			late = append(late, c.lateFiles(source, s)...)
		}
		taken = len(config.Sources)
		return late
	}
	follow := func(s standing, late []rc.Import) {
		for len(late) > 0 {
			config = config.Extend(t.Root, c.env, late...)
			late = take(s)
		}
	}
	late := take(loaded)
	for _, d := range config.Diagnostics {
		if t.boots || d.Missing != rc.FirstFile(t.Root) {
			c.fromLoader(true, Init, d)
		}
	}
	booted := config
	if t.classic && c.env.Property("ro.hardware") == "" {
		for _, name := range t.matching("/init.*.rc") {
			late = append(late, rc.Import{Position: rc.Position{File: name}, Path: name})
		}
	}
	follow(possible, late)
	t.incomplete = t.incomplete || slices.ContainsFunc(config.Diagnostics, func(d rc.Diagnostic) bool { return d.Code == rc.CodeFile && d.Missing != "" })

	late, config = nil, config.Extend(t.Root, c.env) // A copy.
	for _, f := range more {
		if f.kind == Init && t.inside(f.shown) != "" {
			late = append(late, rc.Import{Position: rc.Position{File: f.name}, Path: f.name})
		} else if f.kind == Init {
			late = append(late, config.Add(rc.Source{Path: c.add(f).name, Text: f.text}, c.env)...)
		}
	}
	follow(named, append(late, take(named)...))
	for _, d := range config.MistakesNotIn(booted) {
		c.fromLoader(false, Init, d)
	}
}
