package sources

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/expand"
	"github.com/initkit/initkit/propd/internal/prop"
)

func derived(name, value, from string) prop.Change {
	return prop.Change{Name: name, Value: value, Origin: prop.DerivedFrom(from)}
}

// Derive returns the properties that Android works out from those of the files.
// It leaves out whatever has a value already or nothing to be derived from,
// so that a partition that is mounted later can still supply it.
func Derive(lookup expand.Lookup) Changes {
	var all Changes
	get := func(name string) string { return cmp.Or(lookup(name), all.Get(name)) }
	offer := func(name, value, from string) {
		if value != "" && get(name) == "" {
			all = append(all, derived(name, value, from))
		}
	}
	copyFrom := func(name, source string) { offer(name, get(source), "from "+source) }

	order := cmp.Or(get("ro.product.property_source_order"), "product,odm,vendor,system_ext,system")
	for _, field := range []string{"brand", "device", "manufacturer", "model", "name"} {
		for partition := range strings.SplitSeq(order, ",") {
			copyFrom("ro.product."+field, "ro.product."+strings.TrimSpace(partition)+"."+field)
		}
	}

	if id, digest := get("ro.build.legacy.id"), get("ro.boot.vbmeta.digest"); id != "" && len(digest) >= 8 {
		offer("ro.build.id", id+"."+digest[:8], "from ro.build.legacy.id and ro.boot.vbmeta.digest")
	}
	copyFrom("ro.build.id", "ro.build.legacy.id")

	if cmp.Or(get("ro.product.brand"), get("ro.product.name"), get("ro.product.device"), get("ro.build.id")) != "" {
		part := func(name string) string { return cmp.Or(get(name), "unknown") }
		release := cmp.Or(get("ro.build.version.release_or_codename"), part("ro.build.version.release"))
		offer("ro.build.fingerprint", fmt.Sprintf("%s/%s/%s:%s/%s/%s:%s/%s",
			part("ro.product.brand"), part("ro.product.name"), part("ro.product.device"), release,
			part("ro.build.id"), part("ro.build.version.incremental"), part("ro.build.type"), part("ro.build.tags"),
		), "from ro.product.* and ro.build.*")
	}

	for _, partition := range []string{"product", "odm", "vendor", "system"} {
		source := "ro." + partition + ".product.cpu.abilist"
		lists := slices.DeleteFunc([]string{get(source + "64"), get(source + "32")}, func(l string) bool { return l == "" })
		if len(lists) > 0 && get("ro.product.cpu.abilist") == "" {
			offer("ro.product.cpu.abilist", strings.Join(lists, ","), "from "+source+"64 and "+source+"32")
			copyFrom("ro.product.cpu.abilist32", source+"32")
			copyFrom("ro.product.cpu.abilist64", source+"64")
		}
	}

	if get("ro.debuggable") == "1" {
		offer("persist.sys.usb.config", "adb", "from ro.debuggable")
	}
	return all
}
