// Package durable makes changes to files survive a power loss.
package durable

import (
	"errors"
	"io"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// Create writes and syncs a new file. Its name is durable only once its
// directory has been synced too.
func Create(fs vfs.FS, path string, content io.Reader) error {
	f, err := fs.Create(path, vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	_, err = io.Copy(f, content)
	if err == nil {
		err = f.Sync()
	}
	return errors.Join(err, f.Close())
}

// Replace puts content at path. After a crash the file is whole, old or new.
func Replace(fs vfs.FS, path string, content io.Reader) error {
	temp := path + ".tmp"
	if err := Create(fs, temp, content); err != nil {
		return errors.Join(err, fs.RemoveAll(temp))
	}
	return Rename(fs, temp, path)
}

// Rename moves a file or directory and syncs its new parent.
func Rename(fs vfs.FS, from, to string) error {
	if err := fs.Rename(from, to); err != nil {
		return err
	}
	return SyncDir(fs, fs.PathDir(to))
}

// MkdirAll makes a directory, and the missing ones above it, for the owner only.
func MkdirAll(fs vfs.FS, dir string) error {
	parent := fs.PathDir(dir)
	if info, err := fs.Stat(dir); err == nil && info.IsDir() || parent == dir {
		return nil
	}
	if err := MkdirAll(fs, parent); err != nil {
		return err
	}
	if err := fs.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	return SyncDir(fs, parent)
}

// SyncDir makes the names in a directory durable.
func SyncDir(fs vfs.FS, dir string) error {
	d, err := fs.OpenDir(dir)
	if err != nil {
		return err
	}
	return errors.Join(d.Sync(), d.Close())
}

// ReadFile returns the content of a file.
func ReadFile(fs vfs.FS, path string) ([]byte, error) {
	f, err := fs.Open(path)
	if err != nil {
		return nil, err
	}
	content, err := io.ReadAll(f)
	return content, errors.Join(err, f.Close())
}
