package tree

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync/atomic"
)

// A chunk larger than smallChunk goes to the disk as it arrives, so that its download can resume.
const smallChunk = 128 << 10

// builder makes the files that a Sync will move into place.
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

// staged returns a name that the next Sync finds again, if it wants that path with that mode.
func staged(file File) string {
	return fmt.Sprintf("%s/%x", stagingDir, sha256.Sum256(fmt.Appendf(nil, "%q %q %o", file.Path, file.Link, file.mode())))
}

func partial(chunk Chunk) string {
	return fmt.Sprintf("%s/%x.part", stagingDir, sha256.Sum256([]byte(chunk.Hash)))
}

func stagedNames(files []File) map[string]bool {
	names := map[string]bool{}
	for _, file := range files {
		names[staged(file)] = file.isRegular()
		for _, chunk := range file.Chunks {
			if chunk.Size > smallChunk {
				names[partial(chunk)] = true
			}
		}
	}
	return names
}

// place is where a chunk goes.
type place struct {
	Location
	// mayBeThere says that the staged file had bytes already, from a clone or an earlier Sync.
	mayBeThere bool
}

// stage gets each distinct chunk once, and writes it wherever it belongs.
func (b *builder) stage(ctx context.Context, files []File) error {
	hasBytes := make([]bool, len(files))
	err := each(ctx, len(files), func(_ context.Context, i int, _ *bytes.Buffer) (err error) {
		hasBytes[i], err = b.create(files[i])
		return err
	})
	if err != nil {
		return err
	}
	places := map[string][]place{}
	for i, file := range files {
		name := staged(file)
		for _, location := range file.locations() {
			location.Path = name
			places[location.Hash] = append(places[location.Hash], place{location, hasBytes[i]})
		}
	}
	locations := distinctChunks(files)
	advance := b.opts.Meter.Start("writing", TotalSize(files))
	err = each(ctx, len(locations), func(ctx context.Context, i int, buf *bytes.Buffer) error {
		all := places[locations[i].Hash]
		defer advance(locations[i].Size * int64(len(all)))
		return b.fill(ctx, locations[i], all, buf)
	})
	if err != nil {
		return err
	}
	return each(ctx, len(files), func(_ context.Context, i int, _ *bytes.Buffer) error {
		if files[i].Link != "" {
			return nil
		}
		return b.sync(staged(files[i]), os.O_WRONLY)
	})
}

// create makes a staged link, or a staged file of the right size. Where the disk allows, a new
// one starts as a clone of the local file that has its first chunk.
func (b *builder) create(file File) (hasBytes bool, err error) {
	if file.Link != "" {
		return false, b.root.Symlink(filepath.FromSlash(file.Link), staged(file))
	}
	f, err := b.root.OpenFile(staged(file), os.O_WRONLY|os.O_CREATE|os.O_EXCL, file.mode())
	hasBytes = errors.Is(err, fs.ErrExist)
	if hasBytes {
		f, err = b.root.OpenFile(staged(file), os.O_WRONLY, 0)
	}
	if err != nil {
		return false, err
	}
	if !hasBytes && file.Size > 0 {
		known := b.local[file.Chunks[0].Hash]
		hasBytes = known.in != nil && known.in.cloneTo(f, known.Path)
	}
	return hasBytes, errors.Join(f.Truncate(file.Size), f.Close())
}

func (t *target) cloneTo(to *os.File, path string) bool {
	if info, err := t.root.Lstat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	from, err := t.root.Open(path)
	if err != nil {
		return false
	}
	defer from.Close()
	return clone(to, from) == nil
}

// fill writes a chunk to those of its places that lack it.
func (b *builder) fill(ctx context.Context, location Location, places []place, buf *bytes.Buffer) error {
	sources := []localChunk{{location, b.target}} // the file that is being replaced
	if known, found := b.local[location.Hash]; found {
		sources = append(sources, known)
	}
	var lacking []Location
	for _, at := range places {
		if at.Size != location.Size {
			return fmt.Errorf("the chunks of %q do not add up to its size", location.Path)
		}
		if at.mayBeThere && b.has(at.Location, buf) {
			sources[0] = localChunk{at.Location, b.target}
		} else {
			lacking = append(lacking, at.Location)
		}
	}
	if lacking == nil {
		return nil
	}
	content, err := b.obtain(ctx, location, sources, buf)
	if err == nil && location.Size > smallChunk {
		err = b.root.RemoveAll(partial(location.Chunk)) // first, so that no chunk takes its room twice
	}
	if err != nil {
		return err
	}
	for _, at := range lacking {
		f, err := b.root.OpenFile(at.Path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		_, err = f.WriteAt(content, at.Offset)
		if err := errors.Join(err, f.Close()); err != nil {
			return err
		}
	}
	return nil
}

func (t *target) has(location Location, buf *bytes.Buffer) bool {
	_, ok := t.read(location, buf)
	return ok
}

// obtain returns a chunk's checked bytes, from a local file or else fetched.
func (b *builder) obtain(ctx context.Context, location Location, sources []localChunk, buf *bytes.Buffer) ([]byte, error) {
	for _, source := range sources {
		if content, ok := source.in.read(source.Location, buf); ok {
			return content, nil
		}
	}
	for {
		resumed, err := b.download(ctx, location.Chunk, buf)
		if err != nil {
			return nil, fmt.Errorf("%q: %w", location.Path, err)
		}
		if location.matches(buf.Bytes()) {
			return buf.Bytes(), nil
		}
		// After a crash, the part that was kept may be the wrong one.
		if err := b.root.RemoveAll(partial(location.Chunk)); err != nil || !resumed {
			return nil, cmp.Or(err, fmt.Errorf("%q: the bytes received for chunk %s do not match its hash", location.Path, location.Hash))
		}
	}
}

func (b *builder) download(ctx context.Context, chunk Chunk, buf *bytes.Buffer) (resumed bool, err error) {
	sized(buf, chunk.Size+bytes.MinRead) // so that it need not grow
	into := Download{buf: buf}
	if chunk.Size > smallChunk {
		into.file, err = b.root.OpenFile(partial(chunk), os.O_RDWR|os.O_CREATE, 0o600)
		if err != nil {
			return false, err
		}
		defer into.file.Close()
		if _, err := buf.ReadFrom(into.file); err != nil {
			return false, err
		}
	}
	had := into.Len()
	if had < chunk.Size {
		err = b.opts.Fetch(ctx, chunk, &into)
	}
	b.fetched.Add(into.Len() - had)
	return had > 0, err
}

// Download is the start of a chunk.
type Download struct {
	buf  *bytes.Buffer
	file *os.File
}

// Len returns how many of the chunk's bytes are there.
func (d *Download) Len() int64 { return int64(d.buf.Len()) }

func (d *Download) Write(p []byte) (int, error) {
	if d.file != nil {
		if _, err := d.file.Write(p); err != nil {
			return 0, err
		}
	}
	return d.buf.Write(p)
}
