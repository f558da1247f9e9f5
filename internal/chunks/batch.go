package chunks

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"path/filepath"

	"github.com/cockroachdb/pebble/v2/vfs"
	"golang.org/x/sync/errgroup"

	"github.com/rookery-store/rookery/internal/durable"
	"github.com/rookery-store/rookery/internal/manifest"
)

// syncers is how many syncs run at once; a file system commits them together.
const syncers = 16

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

// PutAll stores a batch durably. If any chunk is refused, none is kept. admit, if
// set, may refuse them all once they are known and before any is in its place.
func (d *Disk) PutAll(offers Offers, admit func([]manifest.Chunk) error) (_ []manifest.Chunk, err error) {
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

	if admit != nil {
		if err := admit(chunks); err != nil {
			return nil, err
		}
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
