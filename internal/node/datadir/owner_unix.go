//go:build unix

package datadir

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// KeepOwner is for a command that root runs on another user's directory. giveBack hands all
// that is in it to the user who owned it at the call, or who owned its nearest parent.
func KeepOwner(path string) (giveBack func() error) {
	top, _ := filepath.Abs(path) // Open fails too
	info, err := os.Stat(top)
	for dir := top; errors.Is(err, fs.ErrNotExist); {
		top, dir = dir, filepath.Dir(dir)
		info, err = os.Stat(dir)
	}
	return func() error {
		if err != nil || os.Geteuid() != 0 {
			return nil // the command has reported the same error
		}
		owner := info.Sys().(*syscall.Stat_t)
		if owner.Uid == 0 {
			return nil
		}
		// A Root keeps the user's links from leading anywhere else.
		root, err := os.OpenRoot(top)
		if err != nil {
			return err
		}
		defer root.Close()
		return fs.WalkDir(root.FS(), ".", func(name string, _ fs.DirEntry, err error) error {
			return cmp.Or(err, root.Lchown(name, int(owner.Uid), int(owner.Gid)))
		})
	}
}
