package chunks

import (
	"archive/tar"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"path"
	"path/filepath"

	"github.com/cockroachdb/pebble/v2/vfs"
	"golang.org/x/sync/errgroup"

	"github.com/rookery-store/rookery/internal/durable"
	"github.com/rookery-store/rookery/internal/manifest"
)

const (
	// MaxBatch is the most chunks in one archive.
	MaxBatch = 1000
	// syncers is how many syncs run at once; a file system commits them together.
	syncers = 16
)

// ErrBadArchive marks a tar archive that is not a batch of chunks.
var ErrBadArchive = errors.New("not a tar archive of chunks")

// Offer is a chunk on its way in. Content is valid until the next is yielded.
type Offer struct {
	Hash    manifest.Hash
	Content io.Reader
}

// Offers is a batch of chunks, which an error ends.
type Offers = iter.Seq2[Offer, error]

// One returns a batch of one chunk.
func One(hash manifest.Hash, content io.Reader) Offers {
	return func(yield func(Offer, error) bool) { yield(Offer{hash, content}, nil) }
}

// FromTar returns the batch in an archive whose files are named by their hashes.
func FromTar(r io.Reader) Offers {
	return func(yield func(Offer, error) bool) {
		archive := tar.NewReader(r)
		for count := 0; ; count++ {
			header, err := archive.Next()
			switch {
			case errors.Is(err, io.EOF) && count > 0:
				return
			case errors.Is(err, io.EOF):
				err = errors.New("it is empty")
			case err == nil && count == MaxBatch:
				err = fmt.Errorf("it has more than %d entries", MaxBatch)
			}
			if err != nil {
				yield(Offer{}, fmt.Errorf("%w: %w", ErrBadArchive, err))
				return
			}
			hash, ok := manifest.ParseHash(path.Clean(header.Name))
			if !ok || header.Typeflag != tar.TypeReg {
				yield(Offer{}, fmt.Errorf("%w: entry %.100q must be a file named by %s", ErrBadArchive, header.Name, manifest.HashForm))
				return
			}
			if !yield(Offer{hash, archive}, nil) {
				return
			}
		}
	}
}

// PutAll stores a batch durably. If any chunk is refused, none is kept.
func (d *Disk) PutAll(offers Offers) (_ []manifest.Chunk, err error) {
	var chunks []manifest.Chunk
	var temps []string
	var syncs errgroup.Group
	syncs.SetLimit(syncers)
	defer func() {
		if err != nil {
			_ = syncs.Wait() // there is an error to return already
			for _, temp := range temps {
				os.Remove(temp)
			}
		}
	}()

	for offer, err := range offers {
		if err != nil {
			return nil, err
		}
		f, err := os.CreateTemp(d.temp, "chunk-")
		if err != nil {
			return nil, err
		}
		temps = append(temps, f.Name())
		size, err := copyChecked(f, offer.Content, offer.Hash)
		if err != nil {
			f.Close()
			return nil, fmt.Errorf("chunk %s: %w", offer.Hash, err)
		}
		chunks = append(chunks, manifest.Chunk{Hash: offer.Hash, Size: uint64(size)})
		syncs.Go(func() error { return errors.Join(f.Sync(), f.Close()) })
	}
	if err := syncs.Wait(); err != nil {
		return nil, err
	}

	dirs := map[string]bool{}
	for i, chunk := range chunks {
		if err := os.Rename(temps[i], d.path(chunk.Hash)); err != nil {
			return nil, err
		}
		dirs[filepath.Dir(d.path(chunk.Hash))] = true
	}
	for dir := range dirs {
		syncs.Go(func() error { return durable.SyncDir(vfs.Default, dir) })
	}
	return chunks, syncs.Wait()
}

// writeTar does not check the chunks, because their receiver does.
func (d *Disk) writeTar(w io.Writer, chunks []manifest.Chunk) error {
	archive := tar.NewWriter(w)
	for _, chunk := range chunks {
		f, err := os.Open(d.path(chunk.Hash))
		if err != nil {
			return err
		}
		if err = archive.WriteHeader(&tar.Header{Name: chunk.Hash.String(), Size: int64(chunk.Size)}); err == nil {
			_, err = io.Copy(archive, f)
		}
		if err := errors.Join(err, f.Close()); err != nil {
			return err
		}
	}
	return archive.Close()
}
