package hostcli

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/initkit/initkit/deploy/internal/cli"
	"github.com/initkit/initkit/deploy/internal/compose"
	"github.com/initkit/initkit/deploy/internal/image"
	"github.com/initkit/initkit/deploy/internal/rootfs"
)

var formats = []image.Format{image.Dir, image.Tar, image.CPIO, image.OCI}

func imageCommand() *cobra.Command {
	var (
		device            deviceFlags
		spec              compose.Spec
		separate, noCheck bool
		format, output    string
	)
	cmd := &cobra.Command{
		Use:   "image [flags] --format dir|tar|cpio|oci -o PATH",
		Short: "Write a device's root file system",
		Long: `Write a device's root file system: as a folder, a tar file, an initramfs or an
OCI image. The same input gives the same bytes, and root is not needed.
Its files are checked first, as by "initkit check", and an error stops it.

A PATH that ends in .gz is compressed, and - is standard output. An OCI image is
a folder, unless PATH ends in .tar or .gz. Files are dated SOURCE_DATE_EPOCH, or 1970.`,
		Example: `  initkit image --profile device --overlay mydevice --format cpio -o initramfs.cpio.gz
  initkit image --overlay myapp --format oci -o myapp.tar
  initkit image --profile minimal --with ueventd --arch arm64 --format dir -o rootfs`,
		DisableFlagsInUseLine: true,
		Args: func(cmd *cobra.Command, args []string) (err error) {
			if !slices.Contains(formats, image.Format(format)) {
				return errors.New("--format must be dir, tar, cpio or oci")
			}
			if output == "" {
				return errors.New("-o PATH is missing")
			}
			spec, err = device.spec()
			spec.Separate = separate
			return errors.Join(cobra.NoArgs(cmd, args), err)
		},
		RunE: func(*cobra.Command, []string) (err error) {
			i := image.Image{Arch: spec.Arch}
			if i.Time, err = sourceDate(); err != nil {
				return err
			}
			if i.Root, err = compose.Device(spec); err != nil {
				return err
			}
			if image.Format(format) == image.Dir && (os.Geteuid() != 0 || os.Getegid() != 0) {
				i.Root.WithoutSetID()
			}
			warnOfModes(i.Root)
			if !noCheck {
				if err := checkImage(i.Root, spec); err != nil {
					return err
				}
			}
			return i.Write(image.Format(format), output)
		},
	}
	flags := cmd.Flags()
	device.register(cmd)
	flags.BoolVar(&separate, "separate", false, "give each daemon a binary of its own, which takes more memory")
	flags.BoolVar(&noCheck, "no-check", false, "write it without running \"initkit check\", which stops it on an error")
	flags.StringVar(&format, "format", "", "the `FORMAT`: dir, tar, cpio or oci")
	cli.Choices(cmd, "format", formats...)
	flags.StringVarP(&output, "output", "o", "", "write it to `PATH`")
	return cmd
}

func warnOfModes(tree rootfs.Tree) {
	for _, warning := range tree.Warnings() {
		cli.Complain(warning)
	}
}

func sourceDate() (time.Time, error) {
	text := os.Getenv("SOURCE_DATE_EPOCH")
	seconds, err := strconv.ParseUint(text, 10, 32)
	if err != nil && text != "" {
		return time.Time{}, fmt.Errorf("SOURCE_DATE_EPOCH=%s is not a number of seconds since 1970", text)
	}
	return time.Unix(int64(seconds), 0).UTC(), nil
}
