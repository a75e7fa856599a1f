package systest

import (
	"encoding/binary"
	"os"
	"testing"
)

// The disk has one partition, from its second MiB on, and no ueventd makes links to it.
func TestVMAnFstabFindsDisksByTheirTagsAndTakesTheOptionsOfMount8(t *testing.T) {
	t.Parallel()
	kernel(t)
	dir := t.TempDir()
	table := make([]byte, 512)
	binary.LittleEndian.PutUint32(table[440:], 0x1234abcd)
	table[446+4] = 0x83
	binary.LittleEndian.PutUint32(table[446+8:], 2048)
	binary.LittleEndian.PutUint32(table[446+12:], 8192)
	copy(table[510:], "\x55\xaa")
	check(t, os.WriteFile(dir+"/a", table, 0o600))
	const uuid = "0f0e0d0c-0b0a-4908-8706-050403020100"
	e2fsprogs(t, "cd "+dir+"; truncate -s 6M a; mke2fs -q -t ext4 -E offset=1048576 -L 'my disk' -U "+uuid+" a 4M")

	device{rc: "on all\n mount_all /fstab\n mount tmpfs tmpfs /mnt/made X-mount.mkdir rshared\n mount ext4 UUID=0 /mnt nofail", files: files{"/fstab": `
		UUID=` + uuid + ` /mnt/uuid   ext4  ro,nofail,strictatime,x-systemd.x  wait
		PARTUUID=1234ABCD-01  /mnt/part   auto  ro,user,exec        0 2
		LABEL=my\040disk      /mnt/label  ext4  ro,shared,_netdev   defaults
		/dev/vda              /mnt/loop   ext4  ro,noload,offset=1048576  defaults
		/dev/disk/by-label/my\x20disk /mnt/list udf,ext3,ext4 ro
		UUID=nonesuch         /mnt/absent ext4  nofail              defaults
		/dev/vda1             /mnt/manual ext4  noauto              defaults
		tmpfs                 /mnt/kept   tmpfs defaults            swapprio=high`,
	}}.inVM(t, "-drive if=virtio,format=raw,file="+dir+"/a").expect(t, `
		ln -s initkit /system/bin/modprobe; /system/bin/modprobe -a virtio_pci virtio_blk ext4 loop
		fire all >/dev/null
		awk '$5 ~ "^/mnt/" { shared = $7 ~ "^shared" ? " shared" : ""; print $5, $6 shared }' /proc/self/mountinfo`, `
		/mnt/uuid ro
		/mnt/part ro,nosuid,nodev,relatime
		/mnt/label ro,relatime shared
		/mnt/loop ro,relatime
		/mnt/list ro,relatime
		/mnt/kept rw,relatime
		/mnt/made rw,relatime shared`).logged(t, "/mnt/absent: the source UUID=nonesuch", `swapprio: "high" is not a whole number`)
}
