package tree

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/restic/chunker"

	"github.com/rookery-store/rookery/internal/base/bulk"
	"github.com/rookery-store/rookery/internal/base/wait"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// These decide where chunks are cut by content, at about every 1.25 MiB, and so decide the ids
// of versions. They never change.
const (
	polynomial   chunker.Pol = 0x3DA3358B4DC173
	minChunkSize             = 256 << 10
)

const (
	// settleTime is how long a file must have been left alone. It shows up a writer that pauses.
	settleTime = 500 * time.Millisecond
	// A file that is open for writing counts as being written for idleTime after its last change.
	idleTime = time.Minute
)

// Source is a directory that has been hashed.
type Source struct {
	dir string
	// Files is in path order.
	Files []File
	// stamps has each regular file as it was before it was read.
	stamps map[string]stamp
}

type stamp struct{ size, modified int64 }

func stampOf(info fs.FileInfo) stamp { return stamp{info.Size(), info.ModTime().UnixNano()} }

func (s stamp) age() time.Duration { return time.Since(time.Unix(0, s.modified)) }

func (s *Source) local(name string) string { return filepath.Join(s.dir, filepath.FromSlash(name)) }

// hash works chunk by chunk, so that one large file uses every core.
func (s *Source) hash(ctx context.Context, meter Meter) error {
	var locations []Location
	var hashes []*string
	for i := range s.Files {
		file := &s.Files[i]
		for rest := file.Size; rest > 0; rest -= manifest.MaxChunkSize {
			file.Chunks = append(file.Chunks, Chunk{Size: min(rest, manifest.MaxChunkSize)})
		}
		for j, location := range file.locations() {
			locations = append(locations, location)
			hashes = append(hashes, &file.Chunks[j].Hash)
		}
	}
	advance := meter.Start("hashing", TotalSize(s.Files))
	return each(ctx, len(locations), func(_ context.Context, i int, _ *bytes.Buffer) (err error) {
		*hashes[i], err = s.hashOf(locations[i])
		if err == nil {
			advance(locations[i].Size)
		}
		return err
	})
}

func (s *Source) hashByContent(ctx context.Context, meter Meter) error {
	advance := meter.Start("hashing", TotalSize(s.Files))
	return each(ctx, len(s.Files), func(ctx context.Context, i int, buf *bytes.Buffer) error {
		file := &s.Files[i]
		if file.Size > minChunkSize {
			return s.cut(ctx, file, sized(buf, min(file.Size, manifest.MaxChunkSize)), advance)
		}
		if file.Size == 0 {
			return nil
		}
		hash, err := s.hashOf(Location{Chunk{Size: file.Size}, file.Path, 0})
		file.Chunks = []Chunk{{hash, file.Size}}
		advance(file.Size)
		return err
	})
}

func (s *Source) cut(ctx context.Context, file *File, room []byte, advance func(int64)) error {
	f, err := os.Open(s.local(file.Path))
	if err != nil {
		return err
	}
	defer f.Close()
	chunks := chunker.NewWithBoundaries(io.LimitReader(f, file.Size), polynomial, minChunkSize, manifest.MaxChunkSize)
	for rest := file.Size; rest > 0; {
		chunk, err := chunks.Next(room)
		if errors.Is(err, io.EOF) {
			return changed(file.Path)
		} else if err := cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		size := int64(chunk.Length)
		file.Chunks = append(file.Chunks, Chunk{fmt.Sprintf("%x", sha256.Sum256(chunk.Data)), size})
		advance(size)
		rest -= size
	}
	return nil
}

func (s *Source) hashOf(location Location) (string, error) {
	sum := sha256.New()
	err := s.Copy(sum, location)
	return hex.EncodeToString(sum.Sum(nil)), err
}

// Chunks returns one place for each distinct chunk.
func (s *Source) Chunks() []Location { return distinctChunks(s.Files) }

// Copy writes what is now at a chunk's location.
func (s *Source) Copy(to io.Writer, location Location) error {
	f, err := os.Open(s.local(location.Path))
	if err != nil {
		return err
	}
	defer f.Close()
	copied, err := bulk.Copy(to, io.NewSectionReader(f, location.Offset, location.Size))
	if err == nil && copied < location.Size {
		return changed(location.Path)
	}
	return err
}

// CheckUnchanged names the first file whose chunk is not what Scan found.
func (s *Source) CheckUnchanged(locations []Location) error {
	for _, location := range locations {
		if hash, err := s.hashOf(location); err != nil || hash != location.Hash {
			return cmp.Or(err, changed(location.Path))
		}
	}
	return nil
}

// CheckSettled names a file that has changed since Scan found it, or is still being written.
func (s *Source) CheckSettled(ctx context.Context) error {
	var pause time.Duration
	for _, was := range s.stamps {
		pause = max(pause, settleTime-was.age().Abs())
	}
	if !wait.For(ctx, pause) {
		return ctx.Err()
	}
	for name, was := range s.stamps {
		if info, err := os.Lstat(s.local(name)); err != nil || stampOf(info) != was {
			return changed(name)
		}
		if was.age().Abs() < idleTime && isOpenForWriting(s.local(name)) {
			return fmt.Errorf("%q is still being written; try again, or exclude it", name)
		}
	}
	return nil
}

func changed(name string) error {
	return fmt.Errorf("%q changed while it was being published; try again", name)
}
