package main

import (
	"errors"
	"io"
	"os"
	"path/filepath"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/rookery-store/rookery/internal/base/durable"
)

// writeWhole makes or replaces a file, for its owner only, once write has
// succeeded and its bytes are synced.
func writeWhole(path string, write func(io.Writer) error) error {
	// Lstat, or the rename would replace a link such as /dev/stdout.
	if info, err := os.Lstat(path); err == nil && !info.Mode().IsRegular() {
		return usage(path + " is not a regular file")
	}
	temp, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".partial-")
	if err != nil {
		return err
	}
	defer os.Remove(temp.Name())
	defer temp.Close()
	if err := write(temp); err != nil {
		return err
	}
	if err := errors.Join(temp.Sync(), temp.Close()); err != nil {
		return err
	}
	return durable.Rename(vfs.Default, temp.Name(), path)
}
