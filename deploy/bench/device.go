package main

import (
	"errors"
	"os"
	"path/filepath"

	"github.com/initkit/initkit/deploy/internal/rootfs"
	"github.com/initkit/initkit/internal/layout"
)

// device is an overlay in the making, and the flags to run it with.
type device struct {
	lab
	dir   string
	flags []string
	err   error
}

// at returns where a path of the device is in the overlay.
func (d *device) at(path string) string {
	path = filepath.Join(d.dir, path)
	d.note(os.MkdirAll(filepath.Dir(path), 0o755))
	return path
}

func (d *device) note(err error) { d.err = errors.Join(d.err, err) }

func (d *device) flag(words ...string) { d.flags = append(d.flags, words...) }

func (d *device) rc(text string) {
	d.note(os.WriteFile(d.at("/system/etc/init/bench.rc"), []byte(text), 0o644))
}

func (d *device) copy(path, source string) {
	data, err := os.ReadFile(source)
	d.note(errors.Join(err, os.WriteFile(d.at(path), data, 0o755)))
}

func (d *device) addPrograms() {
	lib := filepath.Join(d.out, "lib/initkit", string(rootfs.Native))
	// The probe starts the clock, and then becomes the real one.
	d.note(os.Symlink(layout.BinDir+"/probe", d.at(layout.Init)))
	d.copy(layout.BinDir+"/init", lib+"/init")
	for _, name := range []string{"probe", "service", "empty"} {
		d.copy(layout.BinDir+"/"+name, d.out+"/bench/"+name)
	}
	// The sandbox's agent runs from the daemons' binary, and would take a share of
	// its pages off their PSS. So they get a copy.
	d.copy(layout.BinDir+"/daemons", lib+"/multicall")
	d.link("propd", "supervisord")
}

// with adds optional daemons. No others may be linked, since logd's file alone has the services' output captured.
func (d *device) with(optional ...layout.Daemon) {
	for _, name := range optional {
		d.flag("--with", string(name))
	}
	d.link(optional...)
}

// withAll makes it the profile "device".
func (d *device) withAll() {
	d.flag("--profile", "device")
	d.link(layout.OptionalDaemons...)
}

func (d *device) link(daemons ...layout.Daemon) {
	for _, name := range daemons {
		d.note(os.Symlink("daemons", d.at(layout.BinDir+"/"+string(name))))
	}
}
