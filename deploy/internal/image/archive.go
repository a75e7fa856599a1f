package image

import (
	"archive/tar"
	"cmp"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"math"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/initkit/initkit/deploy/internal/rootfs"
)

// permissions returns the low twelve bits of a mode as the kernel has them.
func permissions(mode fs.FileMode) uint32 {
	bits := uint32(mode.Perm())
	for from, to := range map[fs.FileMode]uint32{fs.ModeSetuid: unix.S_ISUID, fs.ModeSetgid: unix.S_ISGID, fs.ModeSticky: unix.S_ISVTX} {
		if mode&from != 0 {
			bits |= to
		}
	}
	return bits
}

// eachEntry calls write for each entry in order, with its contents if it is a file.
// The root comes first, or it would keep the mode of whatever the archive is unpacked into.
func (i Image) eachEntry(write func(e rootfs.Entry, contents io.Reader, size int64) error) error {
	root := rootfs.Entry{Path: "/.", Mode: fs.ModeDir | 0o755}
	for _, e := range append([]rootfs.Entry{root}, i.Root.Entries()...) {
		contents, size, err := e.Open()
		if err != nil {
			return err
		}
		err = write(e, contents, size)
		_ = contents.Close() // It was only read.
		if err != nil {
			return fmt.Errorf("add %s: %w", e.Path, err)
		}
	}
	return nil
}

func (i Image) tar(to io.Writer) error {
	archive, written := tar.NewWriter(to), rootfs.FirstNames{}
	err := i.eachEntry(func(e rootfs.Entry, contents io.Reader, size int64) error {
		header := tar.Header{Typeflag: tar.TypeReg, Name: e.Path[1:], Mode: int64(permissions(e.Mode)), Size: size, ModTime: i.Time}
		if e.Mode.IsDir() {
			header.Typeflag, header.Name = tar.TypeDir, header.Name+"/"
		} else if e.Target != "" {
			header.Typeflag, header.Linkname = tar.TypeSymlink, e.Target
		} else if first := written.Before(e); first != "" {
			header.Typeflag, header.Linkname, header.Size = tar.TypeLink, first[1:], 0
		}
		if err := archive.WriteHeader(&header); err != nil {
			return err
		}
		_, err := io.CopyN(archive, contents, header.Size)
		return err
	})
	if err != nil {
		return err
	}
	return archive.Close()
}

// CPIO writes an initramfs.
func (i Image) CPIO(to io.Writer) error {
	archive := cpioWriter{to: to, time: uint32(i.Time.Unix())}
	names, numbers := map[rootfs.Inode]uint32{}, map[rootfs.Inode]uint32{}
	for _, e := range i.Root {
		names[e.Inode]++
	}
	left := maps.Clone(names)
	err := i.eachEntry(func(e rootfs.Entry, contents io.Reader, size int64) error {
		kind := uint32(unix.S_IFREG)
		if e.Mode.IsDir() {
			kind = unix.S_IFDIR
		} else if e.Target != "" {
			kind, contents, size = unix.S_IFLNK, strings.NewReader(e.Target), int64(len(e.Target))
		}
		m := cpioMember{name: e.Path[1:], mode: kind | permissions(e.Mode), size: size}
		if e.Inode != (rootfs.Inode{}) {
			numbers[e.Inode] = cmp.Or(numbers[e.Inode], archive.count+1)
			m.inode, m.links = numbers[e.Inode], names[e.Inode]
			// The contents go with the last name.
			if left[e.Inode]--; left[e.Inode] > 0 {
				m.size = 0
			}
		}
		return archive.add(m, contents)
	})
	// The kernel opens the console for /init before anything is mounted on /dev.
	for _, last := range []cpioMember{
		{name: "dev/console", mode: unix.S_IFCHR | 0o600, major: 5, minor: 1},
		{name: "dev/null", mode: unix.S_IFCHR | 0o666, major: 1, minor: 3},
		{name: "TRAILER!!!"},
	} {
		if err == nil {
			err = archive.add(last, strings.NewReader(""))
		}
	}
	return err
}

// cpioWriter writes the "newc" format, the one that the kernel reads.
type cpioWriter struct {
	to          io.Writer
	time, count uint32
}

type cpioMember struct {
	name               string
	mode, major, minor uint32
	size               int64
	// inode and links are for a file with more than one name.
	inode, links uint32
}

func (w *cpioWriter) add(m cpioMember, contents io.Reader) error {
	if m.size > math.MaxUint32 {
		return fmt.Errorf("a file in a cpio archive has less than 4 GiB, and this one has %d bytes", m.size)
	}
	w.count++
	const uid, gid, onMajor, onMinor, checksum = 0, 0, 0, 0, 0
	header := []byte("070701")
	for _, field := range []uint32{
		cmp.Or(m.inode, w.count), m.mode, uid, gid, max(m.links, 1), w.time, uint32(m.size), onMajor, onMinor, m.major, m.minor, uint32(len(m.name) + 1), checksum,
	} {
		header = fmt.Appendf(header, "%08X", field)
	}
	header = append(header, m.name+"\x00"...)
	if _, err := w.to.Write(append(header, padding(int64(len(header)))...)); err != nil {
		return err
	}
	if _, err := io.CopyN(w.to, contents, m.size); err != nil {
		return err
	}
	_, err := w.to.Write(padding(m.size))
	return err
}

func padding(size int64) []byte { return make([]byte, -size&3) }
