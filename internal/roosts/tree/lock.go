package tree

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"
)

const lockFile = stateDir + "/lock"

// lock keeps a second Sync out of dir. Two would share the staging directory,
// and move each other's files into place.
func lock(dir string) (unlock func(), err error) {
	if err := createLockFile(dir); err != nil {
		return nil, fmt.Errorf("%s: %w", dir, err)
	}
	// flock opens by path, so it may not create or write.
	held := flock.New(filepath.Join(dir, lockFile), flock.SetFlag(os.O_RDONLY))
	if locked, err := held.TryLock(); !locked {
		return nil, cmp.Or(err, fmt.Errorf("%s is locked: another pull is writing to it", dir))
	}
	return func() { held.Close() }, nil
}

func createLockFile(dir string) error {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	if info, err := root.Lstat(stateDir); err == nil && !info.IsDir() {
		return errors.New(stateDir + " is not a directory; remove it")
	}
	if err := root.MkdirAll(stateDir, 0o777); err != nil {
		return err
	}
	switch info, err := root.Lstat(lockFile); {
	case errors.Is(err, fs.ErrNotExist):
		return root.WriteFile(lockFile, nil, 0o666)
	case err == nil && !info.Mode().IsRegular():
		return errors.New(lockFile + " is not a regular file; remove it")
	default:
		return err
	}
}
