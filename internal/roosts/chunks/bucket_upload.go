package chunks

import (
	"context"
	"fmt"
	"os"

	"golang.org/x/sync/errgroup"

	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// objectUpload is an upload in temporary files, none of which is sent until all are checked.
type objectUpload struct {
	backend *bucketBackend
	staged
}

func (b *bucketBackend) receive(ctx context.Context, offers Offers, admit func([]manifest.Chunk) error) (pendingUpload, error) {
	files, err := b.disk.stage(offers, (*os.File).Close)
	if err == nil {
		err = admit(files.list)
	}
	// Only now: a client that is still sending might not see the refusal.
	if err == nil {
		err = b.confirmOwner(ctx, ownerAgeRelaxed)
	}
	if err != nil {
		files.release()
		return nil, err
	}
	return objectUpload{b, files}, nil
}

func (u objectUpload) chunks() []manifest.Chunk { return u.list }

// makeDurable writes also the objects that are there: that is how a damaged one is replaced.
func (u objectUpload) makeDurable(ctx context.Context, cmd fsm.RecordChunks) error {
	puts, ctx := errgroup.WithContext(ctx)
	puts.SetLimit(taskRequests)
	for i, chunk := range u.list {
		puts.Go(func() error {
			if err := u.backend.uploading.Acquire(ctx, 1); err != nil {
				return err
			}
			defer u.backend.uploading.Release(1)
			f, err := os.Open(u.paths[i])
			if err != nil {
				return err
			}
			defer f.Close()
			return u.backend.bucket.Put(ctx, objectName(chunk.Hash, cmd.Sweeps), f)
		})
	}
	return puts.Wait()
}

func (u objectUpload) afterRecord(ctx context.Context) error {
	if err := u.backend.leaveMark(ctx); err != nil {
		return fmt.Errorf("%w; %w", err, cluster.ErrOutcomeUnknown)
	}
	return nil
}
