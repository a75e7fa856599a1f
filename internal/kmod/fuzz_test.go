package kmod

import "testing"

// FuzzTables only resolves, which loads and runs nothing.
func FuzzTables(f *testing.F) {
	f.Add("a.ko: b-c.ko.xz\nb-c.ko.xz: \\\n a.ko\n/d.ko:\n", "alias pci:1* a\nsoftdep a pre: d post: pci:12\noptions a x=1\ndyn_options d root \"/p q\"", "pci:12")
	f.Add("a.ko: b.ko\nb.ko:\n", "blocklist b\nblacklist a\ninstall c x", "a")
	f.Fuzz(func(t *testing.T, dependencies, directives, request string) {
		if len(dependencies)+len(directives)+len(request) > 4096 {
			t.Skip()
		}
		dir := device(t, map[string]string{"modules.dep": dependencies, "modules.alias": directives})
		tables := read(dir, []string{dir}, false)
		modules, _ := tables.Resolve(request)
		seen := map[Name]bool{}
		for _, m := range modules {
			if _, listed := tables.files[m.Name]; !listed || seen[m.Name] || tables.settings[m.Name].blockedBy != "" {
				t.Errorf("%v is not listed, comes twice, or is blocked", m)
			}
			seen[m.Name] = true
		}
	})
}
