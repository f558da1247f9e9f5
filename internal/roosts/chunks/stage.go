package chunks

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"path/filepath"

	"github.com/cockroachdb/pebble/v2/vfs"
	"golang.org/x/sync/errgroup"

	"github.com/rookery-store/rookery/internal/base/durable"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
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

// staged is a batch whose checked bytes are in temporary files.
type staged struct {
	list  []manifest.Chunk
	paths []string
}

func (b staged) release() {
	for _, path := range b.paths {
		os.Remove(path)
	}
}

// stage writes a batch to temporary files, and has finish close each. The caller
// must release them, also after an error.
func (d *Disk) stage(offers Offers, finish func(*os.File) error) (b staged, err error) {
	var finishing errgroup.Group
	finishing.SetLimit(syncers)
	defer func() { err = cmp.Or(err, finishing.Wait()) }()
	for offer, err := range offers {
		if err != nil {
			return b, err
		}
		f, size, err := d.spool(offer.Hash, offer.Content)
		if err != nil {
			return b, fmt.Errorf("chunk %s: %w", offer.Hash, err)
		}
		b.list, b.paths = append(b.list, manifest.Chunk{Hash: offer.Hash, Size: uint64(size)}), append(b.paths, f.Name())
		finishing.Go(func() error { return finish(f.File) })
	}
	return b, nil
}

// putAll stores a batch durably. If any chunk is refused, none is kept. admit, if
// set, may refuse them all once they are known and before any is in its place.
func (d *Disk) putAll(offers Offers, admit func([]manifest.Chunk) error) ([]manifest.Chunk, error) {
	files, err := d.stage(offers, func(f *os.File) error { return errors.Join(f.Sync(), f.Close()) })
	if err == nil && admit != nil {
		err = admit(files.list)
	}
	if err == nil {
		err = d.place(files)
	}
	if err != nil {
		files.release()
		return nil, err
	}
	return files.list, nil
}

func (d *Disk) place(files staged) error {
	dirs := map[string]bool{}
	for i, chunk := range files.list {
		if err := os.Rename(files.paths[i], d.path(chunk.Hash)); err != nil {
			return err
		}
		dirs[filepath.Dir(d.path(chunk.Hash))] = true
	}
	var syncs errgroup.Group
	syncs.SetLimit(syncers)
	for dir := range dirs {
		syncs.Go(func() error { return durable.SyncDir(vfs.Default, dir) })
	}
	return syncs.Wait()
}
