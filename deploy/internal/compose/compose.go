// Package compose puts a device together: initkit's programs, the files of the
// chosen daemons, the user's overlays, and kernel modules.
package compose

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/initkit/initkit/deploy/internal/profile"
	"github.com/initkit/initkit/deploy/internal/rootfs"
	"github.com/initkit/initkit/healthd"
	"github.com/initkit/initkit/internal/layout"
	"github.com/initkit/initkit/lmkd"
	"github.com/initkit/initkit/logd"
	"github.com/initkit/initkit/ueventd"
	"github.com/initkit/initkit/watchdogd"
)

// Spec describes a device.
type Spec struct {
	profile.Profile
	Arch rootfs.Arch
	// Separate gives each daemon a binary of its own.
	Separate bool
	Modules  Modules
}

// part is what one daemon puts on a device.
type part struct {
	// aliases are more names of the daemon's binary, and tools of its toolbox. That
	// is apart because a program that links gRPC takes several times as long to start.
	aliases, tools []string
	toolbox        string
	// files has a folder rootfs, which is laid out like the device.
	files fs.FS
}

var parts = map[layout.Daemon]part{
	layout.Propd:       {aliases: []string{"watchprops"}, toolbox: "toolbox", tools: []string{"getprop", "setprop"}},
	layout.Supervisord: {toolbox: "toolbox", tools: []string{"start", "stop", "reboot", "poweroff"}},
	layout.Ueventd:     {files: ueventd.Files, aliases: []string{"modprobe"}},
	layout.Watchdogd:   {files: watchdogd.Files},
	layout.Healthd:     {files: healthd.Files},
	layout.Lmkd:        {files: lmkd.Files},
	layout.Logd:        {files: logd.Files, toolbox: "logtools", tools: []string{"logcat", "log", "logwrapper"}},
}

// Device returns the device's files. The programs come from lib/initkit, beside
// the folder of this command.
func Device(spec Spec) (rootfs.Tree, error) { return assemble(spec, addPrograms) }

func assemble(spec Spec, addPrograms func(rootfs.Tree, rootfs.Arch, map[string]string) error) (rootfs.Tree, error) {
	t := rootfs.Stock()
	programs := map[string]string{layout.Init: "init", rootfs.MultiCall: "multicall"}
	if spec.Separate {
		programs[rootfs.MultiCall] = "separate/initkit"
	}
	for _, d := range slices.Concat(layout.CoreDaemons, spec.Daemons) {
		name, p := string(d), parts[d]
		binary := path.Base(rootfs.MultiCall)
		if spec.Separate {
			binary, programs[path.Join(layout.BinDir, name)] = name, "separate/"+name
		}
		// A separate binary replaces its link below.
		link(t, binary, append([]string{name}, p.aliases...))
		if p.toolbox != "" {
			programs[path.Join(layout.BinDir, p.toolbox)] = p.toolbox
			link(t, p.toolbox, p.tools)
		}
		if err := addFiles(t, p.files); err != nil {
			return nil, err
		}
	}
	if err := addPrograms(t, spec.Arch, programs); err != nil {
		return nil, err
	}
	addProperties(t, spec.Properties)
	for _, dir := range spec.Overlays {
		if err := t.Overlay(dir); err != nil {
			return nil, err
		}
	}
	for _, name := range []string{layout.Init, layout.BinDir + "/propd", layout.BinDir + "/supervisord"} {
		if found := t.Resolve(name); !t.Has(found) || !t[found].Mode.IsRegular() {
			return nil, fmt.Errorf("an overlay takes %s away, so the device could not boot", name)
		}
	}
	return t, spec.Modules.add(t)
}

func link(t rootfs.Tree, binary string, names []string) {
	for _, name := range names {
		t.Symlink(path.Join(layout.BinDir, name), binary)
	}
}

func addFiles(t rootfs.Tree, files fs.FS) error {
	if files == nil {
		return nil
	}
	return fs.WalkDir(files, "rootfs", func(name string, d fs.DirEntry, err error) error {
		if err != nil || d.IsDir() {
			return err
		}
		data, err := fs.ReadFile(files, name)
		t.File(strings.TrimPrefix(name, "rootfs"), string(data))
		return err
	})
}

// addPrograms takes each program's place on the device, and the name that make builds it under.
func addPrograms(t rootfs.Tree, arch rootfs.Arch, programs map[string]string) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	lib := filepath.Join(filepath.Dir(self), "..", "lib", "initkit", string(arch))
	for place, built := range programs {
		source := filepath.Join(lib, built)
		if _, err := os.Stat(source); err != nil {
			return fmt.Errorf("a program of the device is missing from %s; %s", lib, howToGet(arch, built))
		}
		t.Add(rootfs.Entry{Path: place, Mode: 0o755, Source: source})
	}
	return nil
}

func howToGet(arch rootfs.Arch, program string) string {
	switch {
	case path.Dir(program) == "separate":
		return fmt.Sprintf("--separate needs make ARCH=%[1]s, or make install-separate ARCH=%[1]s", arch)
	case arch != rootfs.Native:
		return fmt.Sprintf("run make ARCH=%[1]s or make install ARCH=%[1]s, copy that folder from the %[1]s tarball, or install the package initkit-device-%[1]s", arch)
	}
	return "keep the folders bin and lib together, and link to the command rather than copy it; in a checkout, run make"
}

func addProperties(t rootfs.Tree, properties []profile.Property) {
	if len(properties) == 0 {
		return
	}
	var text strings.Builder
	text.WriteString("# From the device's profile. Every other .prop file beats this one.\n")
	for _, p := range properties {
		fmt.Fprintf(&text, "%s?=%s\n", p.Name, p.Value)
	}
	t.File(layout.ProfileProperties, text.String())
}
