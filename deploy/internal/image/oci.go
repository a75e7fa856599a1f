package image

import (
	"io"
	"io/fs"
	"os"

	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/empty"
	ocilayout "github.com/google/go-containerregistry/pkg/v1/layout"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/tarball"
	"github.com/google/go-containerregistry/pkg/v1/types"

	"github.com/initkit/initkit/deploy/internal/rootfs"
	"github.com/initkit/initkit/internal/layout"
)

// ociLayout writes an image of one layer, with the tag latest.
func (i Image) ociLayout(dir string) error {
	layer, err := tarball.LayerFromOpener(func() (io.ReadCloser, error) {
		reader, writer := io.Pipe()
		go func() { writer.CloseWithError(i.tar(writer)) }()
		return reader, nil
	}, tarball.WithMediaType(types.OCILayer))
	if err != nil {
		return err
	}
	config := &v1.ConfigFile{
		OS: "linux", Architecture: string(i.Arch), Created: v1.Time{Time: i.Time}, RootFS: v1.RootFS{Type: "layers"},
		Config: v1.Config{Entrypoint: []string{layout.Init}, Env: []string{"PATH=" + layout.Path}, StopSignal: "SIGTERM"},
	}
	if i.Arch == rootfs.ARM {
		config.Variant = "v7"
	}
	image, err := mutate.ConfigFile(mutate.ConfigMediaType(mutate.MediaType(empty.Image, types.OCIManifestSchema1), types.OCIConfigJSON), config)
	if err == nil {
		image, err = mutate.Append(image, mutate.Addendum{Layer: layer, History: v1.History{Created: config.Created, CreatedBy: "initkit image"}})
	}
	if err != nil {
		return err
	}
	folder, err := ocilayout.Write(dir, empty.Index)
	if err != nil {
		return err
	}
	return folder.AppendImage(image, ocilayout.WithPlatform(*config.Platform()),
		ocilayout.WithAnnotations(map[string]string{"org.opencontainers.image.ref.name": "latest"}))
}

// ociArchive writes the layout as a tar file, which container engines load.
func (i Image) ociArchive(to io.Writer) error {
	dir, err := os.MkdirTemp("", "initkit-oci")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if err := i.ociLayout(dir); err != nil {
		return err
	}
	files := rootfs.Tree{}
	if err := files.Overlay(dir); err != nil {
		return err
	}
	// Their modes came from the caller's umask.
	for name, e := range files {
		if e.Mode = e.Mode.Type() | 0o644; e.Mode&fs.ModeDir != 0 {
			e.Mode |= 0o111
		}
		files[name] = e
	}
	return Image{Root: files, Time: i.Time}.tar(to)
}
