package main

import (
	"fmt"
	"os"
	"strings"
)

var (
	starting   = &work{probe: "start", prepare: addServices}
	respawning = &work{probe: "respawn", prepare: addServices}
	setting    = &work{probe: "set", prepare: func(d *device, _ trial) {
		d.rc("on property:debug.trigger=*\n    write /dev/bench.triggered ${debug.trigger}\n")
	}}
)

func addServices(d *device, t trial) {
	if t.peer != "" {
		d.note(os.CopyFS(d.at("/peers"), os.DirFS(d.out+"/peers/supervisors")))
		return
	}
	var rc strings.Builder
	for i := range t.size {
		fmt.Fprintf(&rc, "service s%d /system/bin/service\n", i)
	}
	d.rc(rc.String())
}
