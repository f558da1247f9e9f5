package tree

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime"

	"github.com/go-json-experiment/json"
)

const (
	stateFile = stateDir + "/pulled.json"
	// stagingDir is emptied by every Sync.
	stagingDir  = stateDir + "/staging"
	stateFormat = 1
)

// state lists the files that Sync has put in a directory. While it replaces
// one, the path is there twice, so that either content is known after a crash.
type state struct {
	Format int    `json:"format"`
	Files  []File `json:"files"`
}

// target is a directory that is reached only through an os.Root, which no path
// or link can lead out of.
type target struct {
	root *os.Root
	state
}

func openTarget(dir string) (*target, error) {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	t := &target{root: root}
	if err := t.readState(); err != nil {
		return nil, errors.Join(fmt.Errorf("%s in %s: %w", stateDir, dir, err), root.Close())
	}
	return t, nil
}

func (t *target) readState() error {
	if info, err := t.root.Lstat(stateFile); err == nil && !info.Mode().IsRegular() {
		return errors.New("its list is not a regular file; remove it")
	}
	text, err := t.root.ReadFile(stateFile)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	if err := json.Unmarshal(text, &t.state); err != nil {
		return fmt.Errorf("it is damaged; remove it, and no earlier file will be deleted: %w", err)
	}
	if t.Format > stateFormat {
		return errors.New("it was written by a newer release of Rookery")
	}
	// Anyone may have edited it, and it says what to delete.
	return checkFiles(t.Files)
}

func (t *target) writeState(files []File) error {
	text, err := json.Marshal(state{stateFormat, files})
	if err != nil {
		return err
	}
	const temp = stagingDir + "/state"
	if err := t.root.WriteFile(temp, text, 0o666); err != nil {
		return err
	}
	if err := t.sync(temp, os.O_WRONLY); err != nil {
		return err
	}
	if err := t.root.Rename(temp, stateFile); err != nil {
		return err
	}
	return t.syncDir(stateDir)
}

func (t *target) sync(name string, mode int) error {
	f, err := t.root.OpenFile(name, mode, 0)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}

func (t *target) syncDir(name string) error {
	if runtime.GOOS == "windows" {
		return nil // it has no such call
	}
	return t.sync(name, os.O_RDONLY)
}

// prepareStaging empties the staging directory, and tries how its disk compares names.
func (t *target) prepareStaging() (folding, error) {
	err := errors.Join(t.root.RemoveAll(stagingDir), t.root.MkdirAll(stagingDir, 0o777))
	if err == nil {
		err = t.root.WriteFile(stagingDir+"/probe\u00e9", nil, 0o666)
	}
	exists := func(name string) bool {
		_, err := t.root.Lstat(stagingDir + "/" + name)
		return err == nil
	}
	return folding{ignoresCase: exists("PROBE\u00e9"), ignoresForm: exists("probee\u0301")}, err
}

// regular returns the file at a path, if it is a regular one with no link above it.
func (t *target) regular(path string) (fs.FileInfo, bool) {
	for dir := range parents(path) {
		if info, err := t.root.Lstat(dir); err != nil || !info.IsDir() {
			return nil, false
		}
	}
	info, err := t.root.Lstat(path)
	return info, err == nil && info.Mode().IsRegular()
}

// read returns a chunk's bytes if they are at its location.
func (t *target) read(location Location, buf *bytes.Buffer) ([]byte, bool) {
	// Checked first, because opening a pipe would wait for ever.
	if info, err := t.root.Lstat(location.Path); err != nil || !info.Mode().IsRegular() || info.Size() < location.Offset+location.Size {
		return nil, false
	}
	f, err := t.root.Open(location.Path)
	if err != nil {
		return nil, false
	}
	defer f.Close()
	content := sized(buf, location.Size)
	_, err = f.ReadAt(content, location.Offset)
	return content, err == nil && location.matches(content)
}

// holds reports whether a file's content is at its path, and if so whether its
// executable bit is too.
func (t *target) holds(file File, buf *bytes.Buffer) (content, mode bool) {
	info, ok := t.regular(file.Path)
	if !ok || info.Size() != file.Size {
		return false, false
	}
	for _, location := range file.locations() {
		if _, ok := t.read(location, buf); !ok {
			return false, false
		}
	}
	return true, runtime.GOOS == "windows" || file.Executable == (info.Mode()&0o100 != 0)
}
