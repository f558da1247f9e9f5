package tree

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"

	"github.com/go-json-experiment/json"
)

const (
	stateFile = stateDir + "/pulled.json"
	// stagingDir outlasts a Sync that fails, so that the next need not fetch the same chunks.
	stagingDir = stateDir + "/staging"
	// stateFormat 2 has links and directories. A list without any is written as 1.
	stateFormat = 2
)

var errDamagedState = errors.New("it is damaged; remove it, and no earlier file will be deleted")

// state lists the files that Sync has put in a directory. While it replaces
// one, the path is there twice, so that either content is known after a crash.
type state struct {
	Format int    `json:"format"`
	Files  []File `json:"files"`
	// Source names where the files came from. The first release left it out.
	Source string `json:"source,omitempty"`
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
		return fmt.Errorf("%w: %w", errDamagedState, err)
	}
	if t.Format > stateFormat {
		return errors.New("it was written by a newer release of Rookery")
	}
	// Anyone may have edited it, and it says what to delete.
	return checkFiles(t.Files)
}

func (t *target) writeState(files []File) error {
	next := state{1, files, t.Source}
	if slices.ContainsFunc(files, func(f File) bool { return !f.isRegular() }) {
		next.Format = stateFormat
	}
	text, err := json.Marshal(next)
	if err != nil {
		return err
	}
	const temp = stagingDir + "/state"
	// A short secret could be guessed from its hash.
	mode := fs.FileMode(0o666)
	if slices.ContainsFunc(files, func(f File) bool { return f.Private != 0 }) {
		mode = 0o600
	}
	if err := t.root.WriteFile(temp, text, mode); err != nil {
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

// prepareStaging leaves only the regular files that keep names in the staging directory, and
// tries how its disk compares names.
func (t *target) prepareStaging(keep map[string]bool) (folding, error) {
	if info, err := t.root.Lstat(stagingDir); err == nil && !info.IsDir() {
		_ = t.root.Remove(stagingDir) // or the next step fails
	}
	// Parts of private files pass through it.
	if err := t.root.Mkdir(stagingDir, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return folding{}, err
	}
	entries, err := fs.ReadDir(t.root.FS(), stagingDir)
	for _, entry := range entries {
		if name := stagingDir + "/" + entry.Name(); !keep[name] || !entry.Type().IsRegular() {
			err = errors.Join(err, t.root.RemoveAll(name))
		}
	}
	if err == nil {
		err = t.root.WriteFile(stagingDir+"/probe\u00e9", nil, 0o666)
	}
	exists := func(name string) bool {
		_, err := t.root.Lstat(stagingDir + "/" + name)
		return err == nil
	}
	return folding{ignoresCase: exists("PROBE\u00e9"), ignoresForm: exists("probee\u0301")}, err
}

// lstat returns what is at a path, if there is no link above it.
func (t *target) lstat(path string) (fs.FileInfo, bool) {
	for dir := range parents(path) {
		if info, err := t.root.Lstat(dir); err != nil || !info.IsDir() {
			return nil, false
		}
	}
	info, err := t.root.Lstat(path)
	return info, err == nil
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

// holds reports whether what info describes, at an entry's path, has that entry's content.
func (t *target) holds(file File, info fs.FileInfo, buf *bytes.Buffer) bool {
	switch {
	case bool(file.IsDir):
		return info.IsDir()
	case file.Link != "":
		text, err := t.root.Readlink(file.Path)
		return err == nil && filepath.ToSlash(text) == file.Link
	case !info.Mode().IsRegular() || info.Size() != file.Size:
		return false
	}
	return !slices.ContainsFunc(file.locations(), func(location Location) bool { return !t.has(location, buf) })
}

// hasMode allows for a umask.
func hasMode(file File, info fs.FileInfo) bool {
	if runtime.GOOS == "windows" || file.Link != "" {
		return true
	}
	isTooOpen := file.Private != 0 && info.Mode()&0o077&^file.mode() != 0
	return !isTooOpen && info.Mode()&0o100 == file.mode()&0o100
}
