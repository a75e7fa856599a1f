package check

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/initkit/initkit/internal/fstab"
	"github.com/initkit/initkit/internal/rc"
)

func (c *checker) parseFstab(f *file) {
	table := fstab.Parse(f.name, f.text)
	for _, p := range table.Problems {
		d := rc.Diagnose(rc.Position{File: f.name, Line: p.Entry.Line}, rc.CodeSyntax, cmp.Or(p.Err, errors.New(p.Message)))
		d.Message = p.Message
		least := named
		switch {
		case p.UnknownFlag != "":
			d.Code = codeUnknownFlag
			d.Message += c.flagHint(p.UnknownFlag)
		case errors.Is(p.Err, fstab.ErrRecovery):
			least = possible // It is right for a recovery, and wrong only if the boot reads it.
		case p.Err != nil && !p.LeftOut && d.Code == rc.CodeSyntax:
			d.Code = rc.CodeValue
		}
		c.reportIf(p.LeftOut && f.standing >= least, d)
	}
	for _, e := range table.Entries {
		if !e.Mountable() {
			continue
		}
		at := rc.Position{File: f.name, Line: e.Line}
		c.checkMountSource(at, e.Source, e.Type)
		c.checkMountOptions(at, e.Options)
		if c.tree == nil {
			continue
		}
		c.tree.covered[e.Target] = true
		unwaived := func(string) string { return "" } // Only the boot knows the kernel's command line.
		if err := e.Refusal(unwaived); err != nil && f.standing >= possible {
			c.warn(at, rc.CodeValue, "%s is not mounted: %v", e.Target, err)
		}
	}
	c.checkFstabForAndroid(f)
}

func (c *checker) flagHint(flag string) string {
	if fstab.IsOption(flag) {
		return "; it belongs among the options, in the fourth field"
	}
	return c.hints.For(flag, fstab.Flags())
}

// fileSystems are the types that a mount is likely to mean.
var fileSystems = strings.Fields(`auto binder binfmt_misc bpf btrfs cgroup cgroup2 cifs configfs cpuset cramfs debugfs devpts devtmpfs efivarfs erofs
	exfat ext2 ext3 ext4 f2fs functionfs fuse fusectl hugetlbfs iso9660 jffs2 mqueue msdos nfs nfs4 none ntfs ntfs3 overlay proc pstore ramfs
	rootfs securityfs selinuxfs squashfs swap sysfs tmpfs tracefs ubifs udf vfat virtiofs xfs yaffs2`)

// checkMountSource reports a UUID that no disk has, and a type that looks like a slip of the finger.
func (c *checker) checkMountSource(at rc.Position, source, kind string) {
	tag, value := fstab.CutTag(source)
	isUUID := tag == fstab.UUID || tag == fstab.PartUUID
	if isUUID && !strings.Contains(value, "$") && strings.Trim(value, "0123456789abcdefABCDEF-") != "" {
		c.warn(at, rc.CodeValue, "no disk has %s=%.60s; a UUID has only hexadecimal digits and dashes", tag, value)
	}
	// Real types often differ by one letter, so only the wrong order or case counts.
	letters := sortedLetters(kind)
	for _, known := range fileSystems {
		if len(kind) == len(known) && kind != known && letters == sortedLetters(known) {
			c.warn(at, rc.CodeValue, "Linux has no file system %q; did you mean %q?", kind, known)
		}
	}
}

func sortedLetters(word string) string {
	letters := []byte(strings.ToLower(word))
	slices.Sort(letters)
	return string(letters)
}

// misplacedFlags are the flags of the fifth field that no file system has as an option.
var misplacedFlags = strings.Fields("wait check latemount formattable recoveryonly voldmanaged slotselect logical first_stage_mount avb fileencryption")

// checkMountOptions reports the options that the file system is sure to refuse, or likely to.
func (c *checker) checkMountOptions(at rc.Position, options fstab.Options) {
	const shortest = 5 // Among shorter words, a real option is often one slip from another.
	for _, item := range options.OwnOptions() {
		name, _, _ := strings.Cut(item, "=")
		if slices.Contains(misplacedFlags, name) && !strings.HasPrefix(item, "check=") {
			c.warn(at, codeUnknownFlag, "%q is no option of a file system, so the mount fails; it belongs among an fstab's flags, in the fifth field", item)
		} else if hint := c.hints.For(item, fstab.OptionNames()); hint != "" && len(item) >= shortest && item == name {
			c.warn(at, codeUnknownFlag, "%q goes to the file system, which may refuse it%s", item, hint)
		}
	}
}
