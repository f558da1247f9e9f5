package tree

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"slices"
	"strings"
)

// ErrOtherSource means that a directory holds the files of another source.
var ErrOtherSource = errors.New("it holds the files of another roost")

// SyncOptions gives Sync what it needs. Fetch, Warn and Meter must be set.
type SyncOptions struct {
	// Fetch writes the bytes of a chunk that a Download lacks. It is called concurrently.
	Fetch func(ctx context.Context, chunk Chunk, into *Download) error
	// Reuse is another directory that Sync has filled, to copy chunks from.
	Reuse string
	// Source names where the files come from. Force takes the directory over: the files replace
	// those of another source, all count as Sync's own, and a damaged list is thrown away.
	Source string
	Force  bool
	// DryRun, if set, is told what would be written or deleted, and nothing is.
	DryRun func(path, action string)
	Warn   func(path, problem string)
	Meter  Meter
}

// Synced says what Sync did.
type Synced struct {
	Written, Deleted int
	// Fetched is in bytes.
	Fetched int64
}

// Sync makes dir hold files. It builds all that differ beside the old ones, and
// then moves each into place, so an interrupted Sync leaves only whole files
// and is finished by the next.
func Sync(ctx context.Context, dir string, files []File, opts SyncOptions) (Synced, error) {
	if err := checkFiles(files); err != nil {
		return Synced{}, err
	}
	if opts.DryRun != nil {
		return dryRun(ctx, dir, files, opts)
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return Synced{}, err
	}
	unlock, err := lock(dir)
	if err != nil {
		return Synced{}, err
	}
	defer unlock()
	t, err := openFor(dir, opts)
	if err != nil {
		return Synced{}, err
	}
	defer t.root.Close()
	fold, err := t.prepareStaging(stagedNames(files))
	if err != nil {
		return Synced{}, err
	}

	p, err := t.plan(ctx, files, fold, opts)
	if err != nil {
		return Synced{}, err
	}
	b := builder{target: t, opts: opts, local: map[string]localChunk{}}
	if other, err := openTarget(opts.Reuse); err == nil { // without it, all is fetched
		defer other.root.Close()
		b.index(other)
	}
	b.index(t)
	if err := b.stage(ctx, p.write); err != nil {
		return Synced{}, err
	}
	if err := t.commit(p); err != nil {
		return Synced{}, err
	}
	return Synced{len(p.write), len(p.remove), b.fetched.Load()}, t.root.RemoveAll(stagingDir)
}

func openFor(dir string, opts SyncOptions) (*target, error) {
	t, err := openTarget(dir)
	if errors.Is(err, errDamagedState) && opts.Force {
		t = new(target)
		t.root, err = os.OpenRoot(dir)
	}
	if err != nil {
		return nil, err
	}
	if t.Source != "" && t.Source != opts.Source && !opts.Force {
		return nil, errors.Join(fmt.Errorf("%s: %w, %q, which would be deleted", dir, ErrOtherSource, t.Source), t.root.Close())
	}
	t.Source = opts.Source
	return t, nil
}

func dryRun(ctx context.Context, dir string, files []File, opts SyncOptions) (Synced, error) {
	p := plan{write: slices.DeleteFunc(slices.Clone(files), func(f File) bool { return bool(f.IsDir) })}
	t, err := openFor(dir, opts)
	if err == nil {
		defer t.root.Close()
		p, err = t.plan(ctx, files, folding{}, opts)
	} else if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	for _, file := range p.write {
		opts.DryRun(file.Path, "write")
	}
	for _, name := range slices.Sorted(maps.Keys(p.remove)) {
		opts.DryRun(name, "delete")
	}
	return Synced{Written: len(p.write), Deleted: len(p.remove)}, err
}

func (t *target) commit(p plan) error {
	if err := t.writeState(slices.Concat(t.Files, p.dirs, p.write)); err != nil {
		return err
	}
	if err := t.removeStale(p); err != nil {
		return err
	}
	dirs := map[string]bool{".": true}
	for _, file := range slices.Concat(p.dirs, p.write) {
		if dir := path.Dir(file.slashed()); !dirs[dir] {
			if err := t.root.MkdirAll(dir, 0o777); err != nil {
				return err
			}
			for dir := range parents(file.slashed()) {
				dirs[dir] = true
			}
		}
		if err := t.place(file); err != nil {
			return err
		}
	}
	for dir := range dirs {
		if err := t.syncDir(dir); err != nil {
			return err
		}
	}
	if err := t.reopenDirs(p.all); err != nil {
		return err
	}
	return t.writeState(p.owned)
}

func (t *target) removeStale(p plan) error {
	// Remove fails at the first directory that holds something else.
	removeEmpty := func(dir string) {
		for dir != "." && t.root.Remove(dir) == nil {
			dir = path.Dir(dir)
		}
	}
	for name := range p.remove {
		if err := t.root.Remove(name); err != nil {
			return err
		}
		removeEmpty(path.Dir(name))
	}
	slices.SortFunc(p.staleDirs, func(a, b File) int { return strings.Compare(b.Path, a.Path) })
	for _, dir := range p.staleDirs {
		removeEmpty(dir.Path)
	}
	return nil
}

// reopenDirs gives a directory that a Sync made private the mode of a new one, if this version has it open.
func (t *target) reopenDirs(files []File) error {
	isOpen := map[string]bool{}
	for _, file := range files {
		for dir := range parents(file.slashed()) {
			isOpen[dir] = true
		}
	}
	for _, file := range files {
		if file.Private != 0 {
			isOpen[file.Path] = false
		}
	}
	usual, err := t.root.Lstat(stateDir)
	for _, old := range t.Files {
		if err != nil || !bool(old.IsDir) || old.Private == 0 || !isOpen[old.Path] {
			continue
		}
		if info, exists := t.lstat(old.Path); exists && info.IsDir() {
			err = t.root.Chmod(old.Path, usual.Mode().Perm())
		}
	}
	return err
}

// place moves a staged file or link to its path, or gives a directory its mode.
func (t *target) place(file File) error {
	if file.IsDir {
		if file.Private == 0 {
			return nil
		}
		return t.root.Chmod(file.Path, file.mode())
	}
	// The plan has made sure that a directory here holds no file.
	if info, err := t.root.Lstat(file.Path); err == nil && info.IsDir() {
		if err := t.root.RemoveAll(file.Path); err != nil {
			return err
		}
	}
	return t.root.Rename(staged(file), file.Path)
}
