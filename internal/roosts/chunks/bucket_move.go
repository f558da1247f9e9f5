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

func (b *bucketBackend) countFiles() error {
	var count int
	for first := range 256 {
		hashes, err := b.disk.list(byte(first))
		if err != nil {
			return err
		}
		count += len(hashes)
	}
	b.left.Store(int64(count))
	b.moved.Store(count == 0)
	return nil
}

func (b *bucketBackend) behind() uint64 { return uint64(b.left.Load()) }

func (b *bucketBackend) catchUp(ctx context.Context) error {
	err := b.confirmOwner(ctx, ownerCheckInterval)
	if err == nil {
		err = cmp.Or(b.keepMarks(ctx), b.move(ctx))
	}
	if err != nil {
		wait.For(ctx, time.Second) // requests cost money
	}
	return err
}

// move sends the files from before the bucket there, and deletes them. Each node
// starts anywhere and skips what the others have sent, so they share the work.
func (b *bucketBackend) move(ctx context.Context) error {
	b.moving.Lock()
	defer b.moving.Unlock()
	if b.moved.Load() {
		return nil
	}
	if err := b.confirmOwner(ctx, ownerAgeStrict); err != nil {
		return err
	}
	// After this the state has the claim, and every upload to the disks that it will ever have.
	if err := b.node.Barrier(ctx); err != nil {
		return err
	}
	// Sync would get to it only when the files are gone, and a recovery would count them as lost.
	if err := b.noteBinding(); err != nil {
		return err
	}
	var failure error
	for i, start := 0, rand.IntN(256); i < 256 && !isInconclusive(ctx, failure); i++ {
		hashes, err := b.disk.list(byte(start + i))
		if err == nil {
			err = fetchAll(ctx, hashes, b.moveFile)
		}
		failure = cmp.Or(err, failure)
	}
	if err := cmp.Or(failure, ctx.Err()); err != nil {
		return err
	}
	b.log.Info("moved this node's chunks to the bucket", "chunk_store", b.bucket.String())
	b.left.Store(0) // what remains is damaged, and counts as lost
	b.moved.Store(true)
	return nil
}

func (b *bucketBackend) moveFile(ctx context.Context, hash manifest.Hash) error {
	needed, err := b.needsFile(ctx, hash)
	if needed {
		err = b.fetch(ctx, hash)
	}
	if err != nil && !errors.Is(err, ErrCollected) {
		return err
	}
	err = b.disk.remove(hash)
	if err == nil {
		b.left.Add(-1)
	}
	return err
}

// needsFile trusts an object of the right size, since the server checked it on its way in.
func (b *bucketBackend) needsFile(ctx context.Context, hash manifest.Hash) (bool, error) {
	sweep, stored, err := b.recorded(hash)
	if err != nil || !stored {
		return false, err
	}
	file, err := os.Stat(b.disk.path(hash))
	if err != nil {
		return false, err
	}
	size, err := b.bucket.Size(ctx, objectName(hash, sweep))
	return errors.Is(err, fs.ErrNotExist) || err == nil && size != file.Size(), err
}

// checkRemoval has the leaving node finish its move. Then it holds no chunk.
func (b *bucketBackend) checkRemoval(ctx context.Context, leaving cluster.Peer, _ []cluster.Peer) string {
	if found := b.askEach(ctx, []cluster.Peer{leaving}, "/move")[0]; found.Error != "" {
		return "it has chunks that are not in the bucket yet: " + found.Error
	}
	return ""
}
