package tree

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"runtime"
	"slices"

	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// plan is what Sync will do, decided before it does any of it.
type plan struct {
	write []File
	// remove holds the paths of files that Sync put there, unchanged since.
	remove map[string]bool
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
	wanted, owned := map[string]bool{}, map[string]bool{}
	for _, file := range files {
		wanted[fold.key(file.Path)] = true
	}
	var stale []File
	for _, file := range t.Files {
		owned[fold.key(file.Path)] = true
		if !wanted[fold.key(file.Path)] {
			stale = append(stale, file)
		}
	}

	all := slices.Concat(files, stale)
	intact := make([]bool, len(all))
	advance := opts.Meter.Start("checking", TotalSize(all))
	err := each(ctx, len(all), func(_ context.Context, i int, buf *bytes.Buffer) error {
		content, mode := t.holds(all[i], buf)
		intact[i] = content && (mode || i >= len(files))
		advance(all[i].Size)
		return nil
	})
	if err != nil {
		return plan{}, err
	}

	p := plan{remove: map[string]bool{}}
	for i, file := range files {
		if !intact[i] {
			p.write = append(p.write, file)
		}
		// A file that was right all along stays its owner's.
		if !intact[i] || owned[fold.key(file.Path)] {
			p.owned = append(p.owned, file)
		}
	}
	for i, file := range stale {
		if intact[len(files)+i] {
			p.remove[file.Path] = true
		}
	}
	for _, file := range stale {
		if _, there := t.regular(file.Path); there && !p.remove[file.Path] {
			opts.Warn(file.Path, "kept: it is no longer in the version, but has been changed here")
		}
	}
	for _, file := range p.write {
		if err := t.checkWayIsClear(file.Path, p.remove); err != nil {
			return plan{}, fmt.Errorf("cannot write %q: %w; nothing was changed", file.Path, err)
		}
	}
	return p, nil
}

// checkWayIsClear refuses a path that could be written only through a link, or
// by deleting something that Sync did not put there.
func (t *target) checkWayIsClear(path string, removed map[string]bool) error {
	for dir := range parents(path) {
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
	case err != nil || !info.IsDir():
		return err
	}
	return fs.WalkDir(t.root.FS(), path, func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && !removed[name] {
			err = fmt.Errorf("it is a directory that holds %q", name)
		}
		return err
	})
}
