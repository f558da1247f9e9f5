package tree

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"
	"sync/atomic"
)

// SyncOptions gives Sync what it needs. Only Reuse is optional.
type SyncOptions struct {
	// Fetch replaces the content of a buffer with a chunk's bytes. It is called concurrently.
	Fetch func(ctx context.Context, hash string, into *bytes.Buffer) error
	// Reuse is another directory that Sync has filled, to copy chunks from.
	Reuse string
	Warn  func(path, problem string)
	Meter Meter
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
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return Synced{}, err
	}
	unlock, err := lock(dir)
	if err != nil {
		return Synced{}, err
	}
	defer unlock()
	t, err := openTarget(dir)
	if err != nil {
		return Synced{}, err
	}
	defer t.root.Close()
	fold, err := t.prepareStaging()
	if err != nil {
		return Synced{}, err
	}
	defer t.root.RemoveAll(stagingDir) //nolint:errcheck // the next Sync empties it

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
	return Synced{len(p.write), len(p.remove), b.fetched.Load()}, t.commit(p)
}

type builder struct {
	*target
	opts SyncOptions
	// local says where on this machine a chunk was last put.
	local   map[string]localChunk
	fetched atomic.Int64
}

type localChunk struct {
	Location
	in *target
}

func (b *builder) index(t *target) {
	for _, location := range distinctChunks(t.Files) {
		b.local[location.Hash] = localChunk{location, t}
	}
}

func staged(i int) string { return stagingDir + "/" + strconv.Itoa(i) }

// stage gets each distinct chunk once, and writes it wherever it belongs.
func (b *builder) stage(ctx context.Context, files []File) error {
	type place struct {
		file   int
		offset int64
	}
	places := map[string][]place{}
	for i, file := range files {
		for _, location := range file.locations() {
			places[location.Hash] = append(places[location.Hash], place{i, location.Offset})
		}
	}
	locations := distinctChunks(files)
	advance := b.opts.Meter.Start("writing", TotalSize(files))
	err := each(ctx, len(locations), func(ctx context.Context, i int, buf *bytes.Buffer) error {
		content, err := b.obtain(ctx, locations[i], buf)
		for _, at := range places[locations[i].Hash] {
			if err == nil {
				err = b.withStaged(at.file, files[at.file], func(f *os.File) error {
					_, err := f.WriteAt(content, at.offset)
					advance(int64(len(content)))
					return err
				})
			}
		}
		return err
	})
	if err != nil {
		return err
	}
	return each(ctx, len(files), func(_ context.Context, i int, _ *bytes.Buffer) error {
		return b.withStaged(i, files[i], func(f *os.File) error {
			// One hash with two sizes would have left the wrong length.
			if info, err := f.Stat(); err != nil || info.Size() != files[i].Size {
				return cmp.Or(err, fmt.Errorf("the chunks of %q do not add up to its size", files[i].Path))
			}
			return f.Sync()
		})
	})
}

func (b *builder) withStaged(i int, file File, use func(*os.File) error) error {
	mode := fs.FileMode(0o666)
	if file.Executable {
		mode = 0o777
	}
	f, err := b.root.OpenFile(staged(i), os.O_WRONLY|os.O_CREATE, mode)
	if err != nil {
		return err
	}
	return errors.Join(use(f), f.Close())
}

// obtain returns a chunk's checked bytes: from the file that is being replaced,
// from another local one, or else fetched.
func (b *builder) obtain(ctx context.Context, location Location, buf *bytes.Buffer) ([]byte, error) {
	if content, ok := b.read(location, buf); ok {
		return content, nil
	}
	if known, found := b.local[location.Hash]; found {
		if content, ok := known.in.read(known.Location, buf); ok {
			return content, nil
		}
	}
	sized(buf, location.Size+bytes.MinRead) // so that it need not grow
	if err := b.opts.Fetch(ctx, location.Hash, buf); err != nil {
		return nil, fmt.Errorf("%q: %w", location.Path, err)
	}
	if !location.matches(buf.Bytes()) {
		return nil, fmt.Errorf("%q: the bytes received for chunk %s do not match its hash", location.Path, location.Hash)
	}
	b.fetched.Add(location.Size)
	return buf.Bytes(), nil
}

func (t *target) commit(p plan) error {
	if err := t.writeState(slices.Concat(t.Files, p.write)); err != nil {
		return err
	}
	for name := range p.remove {
		if err := t.root.Remove(name); err != nil {
			return err
		}
		// Remove fails at the first directory that holds something else.
		for dir := path.Dir(name); dir != "." && t.root.Remove(dir) == nil; {
			dir = path.Dir(dir)
		}
	}

	dirs := map[string]bool{".": true}
	for i, file := range p.write {
		if !dirs[path.Dir(file.Path)] {
			if err := t.root.MkdirAll(path.Dir(file.Path), 0o777); err != nil {
				return err
			}
			for dir := range parents(file.Path) {
				dirs[dir] = true
			}
		}
		if err := t.replace(staged(i), file.Path); err != nil {
			return err
		}
	}
	for dir := range dirs {
		if err := t.syncDir(dir); err != nil {
			return err
		}
	}
	return t.writeState(p.owned)
}

func (t *target) replace(from, to string) error {
	// The plan has made sure that a directory here holds no file.
	if info, err := t.root.Lstat(to); err == nil && info.IsDir() {
		if err := t.root.RemoveAll(to); err != nil {
			return err
		}
	}
	return t.root.Rename(from, to)
}
