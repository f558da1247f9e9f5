package tree

import (
	"bytes"
	"fmt"
	"io/fs"
	"strings"
)

// CheckIntact names an entry that is not as Sync left it. One that is missing is an
// fs.ErrNotExist. It reads only the files that have been written since.
func CheckIntact(dir string) error {
	t, err := openTarget(dir)
	if err != nil {
		return err
	}
	defer t.root.Close()
	synced, err := t.root.Lstat(stateFile)
	if err != nil {
		return err
	}
	var buf bytes.Buffer
	var changed error
	for _, file := range t.Files {
		if strings.Contains(file.Path, "__pycache__/") {
			continue // Python writes these anew whenever a source has another time
		}
		info, err := t.root.Lstat(file.Path)
		if err != nil {
			return fmt.Errorf("%q: %w", file.Path, fs.ErrNotExist)
		}
		isUntouched := file.isRegular() && info.Size() == file.Size && info.ModTime().Before(synced.ModTime())
		if changed == nil && (!hasMode(file, info) || !isUntouched && !t.holds(file, info, &buf)) {
			changed = fmt.Errorf("%q has been changed", file.Path)
		}
	}
	return changed
}
