package linkage

import (
	"debug/elf"
	"path"
	"slices"
	"strings"
)

// triplets are the names of Debian's folders for each architecture.
var triplets = map[elf.Machine][]string{
	elf.EM_X86_64:  {"x86_64-linux-gnu"},
	elf.EM_386:     {"i386-linux-gnu"},
	elf.EM_AARCH64: {"aarch64-linux-gnu"},
	elf.EM_ARM:     {"arm-linux-gnueabihf", "arm-linux-gnueabi"},
	elf.EM_RISCV:   {"riscv64-linux-gnu"},
}

// searchPath returns the folders in which a program's loader looks by itself. Where loaders
// differ it has too many, since a false report costs more than one that is missed.
func (f *Finder) searchPath(program *object) (dirs []string) {
	if strings.HasPrefix(path.Base(program.loader), "linker") {
		// Android's linker also looks in the APEXes, which only the boot mounts.
		for _, top := range []string{"/system", "/system_ext", "/vendor", "/odm", "/product", "/apex/com.android.runtime"} {
			dirs = append(dirs, top+"/lib", top+"/lib64", top+"/lib/bootstrap", top+"/lib64/bootstrap")
		}
		return dirs
	}
	for _, triplet := range triplets[program.machine] {
		dirs = append(dirs, "/lib/"+triplet, "/usr/lib/"+triplet)
	}
	if f.configured == nil {
		f.configured = f.readConfiguration()
	}
	return slices.Concat(dirs, f.configured)
}

// readConfiguration returns the usual folders, and those in the files of glibc and musl.
func (f *Finder) readConfiguration() []string {
	dirs := []string{"/lib", "/usr/lib", "/lib64", "/usr/lib64", "/usr/local/lib"}
	for _, pattern := range []string{"/etc/ld.so.conf", "/etc/ld.so.conf.d/*.conf", "/etc/ld-musl-*.path"} {
		entries, _ := f.root.ReadDir(path.Dir(pattern)) // Each may be absent.
		for _, entry := range entries {
			name := path.Join(path.Dir(pattern), entry.Name())
			if matches, _ := path.Match(pattern, name); matches { // The patterns are well formed.
				text, _ := f.root.Bytes(name)
				dirs = append(dirs, strings.Fields(strings.ReplaceAll(string(text), ":", " "))...)
			}
		}
	}
	// That leaves out comments and includes, and what they name.
	return slices.DeleteFunc(dirs, func(word string) bool { return !path.IsAbs(word) || strings.Contains(word, "*") })
}
