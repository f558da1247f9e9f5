package tree

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"runtime"
	"slices"
	"strings"

	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// plan is what Sync will do, decided before it does any of it.
type plan struct {
	all []File
	// write has the files and links that differ.
	write []File
	// remove holds the paths of files and links that Sync put there, unchanged since.
	remove map[string]bool
	// dirs is all of the version's directories, and staleDirs those of the last one only.
	dirs, staleDirs []File
	// owned is the state afterwards.
	owned []File
}

// checkFiles trusts nobody's list: not the server's, and not the one on disk.
func checkFiles(files []File) error {
	for _, file := range files {
		fault := pathFault(file.Path)
		if fault == "" && runtime.GOOS == "windows" {
			fault = windowsFault(file.Path)
		}
		var size int64
		for _, chunk := range file.Chunks {
			size += chunk.Size
			if chunk.Size < 1 || chunk.Size > manifest.MaxChunkSize {
				fault = "has a chunk of an impossible size"
			}
		}
		if size != file.Size {
			fault = "has a size that is not the sum of its chunks"
		}
		if !file.isRegular() && size > 0 || file.Link != "" && bool(file.IsDir) || strings.ContainsRune(file.Link, 0) {
			fault = "is neither a file, a link nor a directory"
		}
		if fault != "" {
			return fmt.Errorf("the path %q %s", file.Path, fault)
		}
	}
	return nil
}

func (t *target) plan(ctx context.Context, files []File, fold folding, opts SyncOptions) (plan, error) {
	for first, second := range fold.collisions(files) {
		return plan{}, fmt.Errorf("%q and %q would collide on this disk", first, second)
	}
	wanted := map[string]bool{}
	for _, file := range files {
		wanted[fold.entryKey(file)] = true
	}
	owned := map[string][]File{}
	var stale []File
	for _, file := range t.Files {
		key := fold.entryKey(file)
		owned[key] = append(owned[key], file)
		if !wanted[key] {
			stale = append(stale, file)
		}
	}

	all := slices.Concat(files, stale)
	found := make([]finding, len(all))
	advance := opts.Meter.Start("checking", TotalSize(all))
	err := each(ctx, len(all), func(_ context.Context, i int, buf *bytes.Buffer) error {
		found[i] = t.examine(all[i], owned[fold.entryKey(all[i])], buf)
		advance(all[i].Size)
		return nil
	})
	if err != nil {
		return plan{}, err
	}

	p := plan{all: files}
	p.planRemovals(stale, found[len(files):], opts.Warn)
	for i, file := range files {
		if file.IsDir {
			p.dirs = append(p.dirs, file)
		} else if found[i] != intact {
			p.write = append(p.write, file)
		}
		// A file that was right all along stays its owner's.
		if found[i] != intact || opts.Force || owned[fold.entryKey(file)] != nil {
			p.owned = append(p.owned, file)
		}
	}
	for _, file := range slices.Concat(p.dirs, p.write) {
		if err := t.checkWayIsClear(file, p.remove); err != nil {
			return plan{}, fmt.Errorf("cannot write %q: %w; nothing was changed", file.Path, err)
		}
	}
	for i, file := range files {
		if found[i] == foreign {
			opts.Warn(file.Path, "replaced: it was written or changed here")
		}
	}
	return p, nil
}

// finding is what is at an entry's path.
type finding int

const (
	absent finding = iota
	intact
	otherMode
	// outdated is what an earlier Sync put there, and foreign any other file or link.
	outdated
	foreign
)

func (t *target) examine(file File, earlier []File, buf *bytes.Buffer) finding {
	info, exists := t.lstat(file.Path)
	modeChanged := slices.ContainsFunc(earlier, func(e File) bool { return e.Private != file.Private })
	switch {
	case !exists || info.IsDir() != bool(file.IsDir):
		return absent
	case t.holds(file, info, buf):
		if modeChanged || !hasMode(file, info) {
			return otherMode
		}
		return intact
	case slices.ContainsFunc(earlier, func(e File) bool { return t.holds(e, info, buf) }):
		return outdated
	}
	return foreign
}

func (p *plan) planRemovals(stale []File, found []finding, warn func(path, problem string)) {
	p.remove = map[string]bool{}
	for i, file := range stale {
		switch {
		case found[i] == absent:
		case bool(file.IsDir):
			p.staleDirs = append(p.staleDirs, file)
		case found[i] == foreign:
			warn(file.Path, "kept: it is no longer in the version, but has been changed here")
		default:
			p.remove[file.Path] = true
		}
	}
}

// checkWayIsClear refuses a path that could be written only through a link, or
// by deleting something that Sync did not put there.
func (t *target) checkWayIsClear(file File, removed map[string]bool) error {
	path := file.Path
	for dir := range parents(file.slashed()) {
		switch info, err := t.root.Lstat(dir); {
		case errors.Is(err, fs.ErrNotExist), removed[dir]:
			return nil
		case err != nil:
			return err
		case info.Mode()&fs.ModeSymlink != 0:
			return fmt.Errorf("%q is a symbolic link", dir)
		case !info.IsDir():
			return fmt.Errorf("the file %q is in the way", dir)
		}
	}
	switch info, err := t.root.Lstat(path); {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil || !info.IsDir() || bool(file.IsDir):
		return err
	}
	return fs.WalkDir(t.root.FS(), path, func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && !removed[name] {
			err = fmt.Errorf("it is a directory that holds %q", name)
		}
		return err
	})
}
