package cli

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/initkit/initkit/internal/propstore"
	"github.com/initkit/initkit/proto/sysprop"
)

func propStoreCommand() *cobra.Command {
	list := propListing(&cobra.Command{
		Use:     "list PATH [PREFIX]",
		Short:   "List the stored properties",
		Example: "  initkit prop store list ./data persist.sys.",
	}, listStore)
	set := &cobra.Command{
		Use:     "set PATH NAME VALUE",
		Short:   "Store a property for the next boot",
		Example: "  initkit prop store set ./data persist.sys.timezone UTC",
		Args:    cobra.ExactArgs(3),
		RunE:    func(_ *cobra.Command, args []string) error { return setStored(args[0], args[1], args[2]) },
	}
	set.Flags().SetInterspersed(false) // A value may begin with a dash.
	unset := &cobra.Command{
		Use:     "unset PATH NAME",
		Short:   "Remove a stored property",
		Example: "  initkit prop store unset ./data persist.sys.timezone",
		Args:    cobra.ExactArgs(2),
		RunE:    func(_ *cobra.Command, args []string) error { return unsetStored(args[0], args[1]) },
	}
	cmd := propGroup("store", "List and edit a store of persistent properties", list, set, unset)
	cmd.Long = cmd.Short + `.

PATH is the store's file, the directory that holds it, or the directory that
becomes /data. Edit a store while its device is off; use setprop while it runs.`
	return cmd
}

// readStore reads the store that a user means by path.
func readStore(path string) (*propstore.Store, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	// The links on the way are the caller's own choice, whoever made them.
	dir, file := path, ""
	if !info.IsDir() {
		dir, file = filepath.Dir(path), filepath.Base(path)
	}
	if path, err = filepath.EvalSymlinks(dir); err != nil {
		return nil, err
	}
	if file != "" {
		return propstore.Read(filepath.Join(path, file))
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return nil, err
	}
	if path, err = filepath.Abs(path); err != nil {
		return nil, err
	}
	folder := filepath.Base(propstore.Dir)
	if filepath.Base(path) != folder && !slices.ContainsFunc(entries, func(e os.DirEntry) bool {
		return e.Name() == propstore.File || strings.HasPrefix(e.Name(), "persist.")
	}) {
		path = filepath.Join(path, folder)
	}
	return propstore.Read(filepath.Join(path, propstore.File))
}

func listStore(path string) ([]sysprop.Property, error) {
	store, err := readStore(path)
	if err != nil {
		return nil, err
	}
	byName := func(a, b sysprop.Property) int { return strings.Compare(a.Name, b.Name) }
	return slices.SortedFunc(slices.Values(store.Records), byName), errors.Join(store.Problems...)
}

func editStore(path string, edit func(propstore.Records) (propstore.Records, error)) error {
	store, err := readStore(path)
	if err != nil {
		return err
	}
	// A mistyped path must not turn some other file into a store.
	if info, _ := os.Stat(path); store.Damaged() && len(store.Records) == 0 &&
		info != nil && !info.IsDir() && info.Name() != propstore.File {
		return fmt.Errorf("%s is not a store of persistent properties", path)
	}
	for _, problem := range store.Problems {
		Complain(problem.Error())
	}
	records, err := edit(store.Records)
	if err != nil {
		return err
	}
	return store.Write(records)
}

func setStored(path, name, value string) error {
	if !propstore.Keeps(name) {
		return fmt.Errorf("cannot store %s: only names that begin with persist. or next_boot. are kept", name)
	}
	if err := sysprop.Validate(name, value); err != nil {
		return err
	}
	return editStore(path, func(records propstore.Records) (propstore.Records, error) {
		return records.With(sysprop.Property{Name: name, Value: value}), nil
	})
}

func unsetStored(path, name string) error {
	return editStore(path, func(records propstore.Records) (propstore.Records, error) {
		rest := records.Without(name)
		if len(rest) == len(records) {
			return nil, fmt.Errorf("%s is not in the store at %s", name, path)
		}
		return rest, nil
	})
}
