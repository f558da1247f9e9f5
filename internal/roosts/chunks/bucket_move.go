package chunks

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"math/rand/v2"
	"os"
	"time"

	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/internal/base/wait"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

func (o *bucketBackend) countFiles() error {
	var count int
	for first := range 256 {
		hashes, err := o.disk.list(byte(first))
		if err != nil {
			return err
		}
		count += len(hashes)
	}
	o.left.Store(int64(count))
	o.moved.Store(count == 0)
	return nil
}

func (o *bucketBackend) behind() uint64 { return uint64(o.left.Load()) }

func (o *bucketBackend) catchUp(ctx context.Context) error {
	err := o.confirmOwner(ctx, ownerCheckInterval)
	if err == nil {
		err = cmp.Or(o.keepMarks(ctx), o.move(ctx))
	}
	if err != nil {
		wait.For(ctx, time.Second) // requests cost money
	}
	return err
}

// move sends the files from before the bucket there, and deletes them. Each node
// starts anywhere and skips what the others have sent, so they share the work.
func (o *bucketBackend) move(ctx context.Context) error {
	o.moving.Lock()
	defer o.moving.Unlock()
	if o.moved.Load() {
		return nil
	}
	if err := o.confirmOwner(ctx, ownerAgeStrict); err != nil {
		return err
	}
	// After this the state has the claim, and every upload to the disks that it will ever have.
	if err := o.node.Barrier(ctx); err != nil {
		return err
	}
	// Sync would get to it only when the files are gone, and a recovery would count them as lost.
	if err := o.noteBinding(); err != nil {
		return err
	}
	var failure error
	for i, start := 0, rand.IntN(256); i < 256 && !isInconclusive(ctx, failure); i++ {
		hashes, err := o.disk.list(byte(start + i))
		if err == nil {
			err = fetchAll(ctx, hashes, o.moveFile)
		}
		failure = cmp.Or(err, failure)
	}
	if err := cmp.Or(failure, ctx.Err()); err != nil {
		return err
	}
	o.log.Info("moved this node's chunks to the bucket", "chunk_store", o.bucket.String())
	o.left.Store(0) // what remains is damaged, and counts as lost
	o.moved.Store(true)
	return nil
}

func (o *bucketBackend) moveFile(ctx context.Context, hash manifest.Hash) error {
	needed, err := o.needsFile(ctx, hash)
	if needed {
		err = o.fetch(ctx, hash)
	}
	if err != nil && !errors.Is(err, ErrCollected) {
		return err
	}
	err = o.disk.remove(hash)
	if err == nil {
		o.left.Add(-1)
	}
	return err
}

// needsFile trusts an object of the right size, since the server checked it on its way in.
func (o *bucketBackend) needsFile(ctx context.Context, hash manifest.Hash) (bool, error) {
	sweep, stored, err := o.recorded(hash)
	if err != nil || !stored {
		return false, err
	}
	file, err := os.Stat(o.disk.path(hash))
	if err != nil {
		return false, err
	}
	size, err := o.bucket.Size(ctx, objectName(hash, sweep))
	return errors.Is(err, fs.ErrNotExist) || err == nil && size != file.Size(), err
}

// checkRemoval has the leaving node finish its move. Then it holds no chunk.
func (o *bucketBackend) checkRemoval(ctx context.Context, leaving cluster.Peer, _ []cluster.Peer) string {
	if found := o.askEach(ctx, []cluster.Peer{leaving}, "/move")[0]; found.Error != "" {
		return "it has chunks that are not in the bucket yet: " + found.Error
	}
	return ""
}
