package sources

import (
	"cmp"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/initkit/initkit/internal/cmdline"
	"github.com/initkit/initkit/internal/textfile"
	"github.com/initkit/initkit/propd/internal/prop"
)

// Changes is a list of assignments, the strongest first.
type Changes []prop.Change

// Get returns the strongest value of a name.
func (c Changes) Get(name string) string { return c.Find(name).Value }

// Find returns the strongest assignment to a name, or the zero value.
func (c Changes) Find(name string) prop.Change {
	if i := slices.IndexFunc(c, func(c prop.Change) bool { return c.Name == name }); i >= 0 {
		return c[i]
	}
	return prop.Change{}
}

func fromKernel(name, value, path string, line int) prop.Change {
	return prop.Change{Name: name, Value: value, Origin: prop.Origin{Source: prop.Kernel, Text: path, Line: uint32(line)}}
}

// Kernel returns what the device tree, the command line, bootconfig and cpuinfo
// say, and the properties that follow from it.
func (d Device) Kernel() Changes {
	arguments := slices.Concat(parseCmdline(cmp.Or(d.Cmdline, d.kernelFile("/proc/cmdline"))), parseBootconfig(d.kernelFile("/proc/bootconfig")))
	all := d.deviceTree(cmp.Or(arguments.Get("ro.boot.android_dt_dir"), "/proc/device-tree/firmware/android"))
	all = append(all, arguments...)

	var cpu Changes
	if all.Get("ro.boot.hardware") == "" || all.Get("ro.boot.revision") == "" {
		cpu = parseCPUInfo(d.kernelFile("/proc/cpuinfo"))
	}
	for _, alias := range []struct{ from, to, fallback string }{
		{"ro.boot.serialno", "ro.serialno", ""},
		{"ro.boot.mode", "ro.bootmode", "unknown"},
		{"ro.boot.baseband", "ro.baseband", "unknown"},
		{"ro.boot.bootloader", "ro.bootloader", "unknown"},
		{"ro.boot.hardware", "ro.hardware", "unknown"},
		{"ro.boot.revision", "ro.revision", "0"},
		{"ro.boot.carrier", "ro.carrier", ""}, // Its default yields to the files.
	} {
		switch value := all.Get(alias.from); {
		case value != "":
			all = append(all, derived(alias.to, value, "from "+alias.from))
		case cpu.Get(alias.to) != "":
			all = append(all, cpu.Find(alias.to))
		case alias.fallback != "":
			all = append(all, derived(alias.to, alias.fallback, "the default, since the kernel gave no "+alias.from))
		}
	}
	return all
}

func (d Device) kernelFile(path string) string {
	data, err := d.FS.Bytes(path)
	d.reportUnlessAbsent(err)
	return string(data)
}

func (d Device) deviceTree(dir string) Changes {
	read := func(name string) string { return strings.TrimSuffix(d.kernelFile(filepath.Join(dir, name)), "\x00") }
	if read("compatible") != "android,firmware" {
		return nil
	}
	entries, err := d.FS.ReadDir(dir)
	d.reportUnlessAbsent(err)
	var all Changes
	for _, entry := range entries {
		if name := entry.Name(); entry.Type().IsRegular() && name != "compatible" && name != "name" {
			// A list of strings has a NUL after each, and Android shows the first.
			value, _, _ := strings.Cut(read(name), "\x00")
			all = append(all, fromKernel("ro.boot."+name, strings.ReplaceAll(value, ",", "."), filepath.Join(dir, name), 0))
		}
	}
	return all
}

func parseCmdline(text string) Changes {
	var boot, kernel Changes
	emulated := false
	for _, word := range cmdline.Words(text) {
		key, value, _ := strings.Cut(strings.ReplaceAll(strings.TrimSuffix(word, "\n"), `"`, ""), "=")
		if name, ok := strings.CutPrefix(key, "androidboot."); ok {
			boot = append(boot, fromKernel("ro.boot."+name, value, "/proc/cmdline", 0))
		}
		// A key such as console may well be there twice.
		if name := "ro.kernel." + key; key != "" && kernel.Find(name).Name == "" {
			kernel = append(kernel, fromKernel(name, value, "/proc/cmdline", 0))
		}
		emulated = emulated || key == "qemu"
	}
	if emulated {
		return append(boot, kernel...)
	}
	return boot
}

func parseBootconfig(text string) Changes {
	var all Changes
	for number, line := range textfile.Lines(text) {
		key, list, _ := strings.Cut(line, "=")
		name, ok := strings.CutPrefix(strings.TrimSpace(key), "androidboot.")
		if !ok {
			continue
		}
		separator := ","
		if name == "boot_device" || name == "boot_devices" {
			separator = ", "
		}
		all = append(all, fromKernel("ro.boot."+name, strings.Join(splitQuoted(list), separator), "/proc/bootconfig", number))
	}
	return all
}

// splitQuoted splits a list such as "a", 'b"c'. The kernel uses single quotes
// for an item that holds a double one.
func splitQuoted(list string) []string {
	var items []string
	for list = strings.TrimSpace(list); list != ""; list = strings.TrimLeft(list, ", \t") {
		if list[0] != '"' && list[0] != '\'' {
			return append(items, list)
		}
		var item string
		item, list, _ = strings.Cut(list[1:], list[:1])
		items = append(items, item)
	}
	return items
}

// parseCPUInfo reads the two lines by which old ARM kernels name the board.
func parseCPUInfo(text string) Changes {
	var all Changes
	for number, line := range textfile.Lines(text) {
		key, value, _ := strings.Cut(line, ":")
		value = strings.ToLower(strings.Join(strings.Fields(value), ""))
		switch strings.TrimSpace(key) {
		case "Hardware":
			all = append(all, fromKernel("ro.hardware", value, "/proc/cpuinfo", number))
		case "Revision":
			if revision, err := strconv.ParseUint(strings.TrimPrefix(value, "0x"), 16, 32); err == nil {
				all = append(all, fromKernel("ro.revision", strconv.FormatUint(revision, 10), "/proc/cpuinfo", number))
			}
		}
	}
	return all
}
