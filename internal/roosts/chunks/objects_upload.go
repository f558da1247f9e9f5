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

// stagedObjects is an upload in temporary files, none of which is sent until all are checked.
type stagedObjects struct {
	home *objects
	staged
}

func (o *objects) receive(ctx context.Context, offers Offers, admit func([]manifest.Chunk) error) (arrival, error) {
	batch, err := o.disk.stage(offers, (*os.File).Close)
	if err == nil {
		err = admit(batch.list)
	}
	// Only now: a client that is still sending might not see the refusal.
	if err == nil {
		err = o.confirm(ctx, recent)
	}
	if err != nil {
		batch.release()
		return nil, err
	}
	return stagedObjects{o, batch}, nil
}

func (u stagedObjects) chunks() []manifest.Chunk { return u.list }

// secure writes also the objects that are there: that is how a damaged one is replaced.
func (u stagedObjects) secure(ctx context.Context, cmd fsm.RecordChunks) error {
	puts, ctx := errgroup.WithContext(ctx)
	puts.SetLimit(taskRequests)
	for i, chunk := range u.list {
		puts.Go(func() error {
			if err := u.home.uploading.Acquire(ctx, 1); err != nil {
				return err
			}
			defer u.home.uploading.Release(1)
			f, err := os.Open(u.paths[i])
			if err != nil {
				return err
			}
			defer f.Close()
			return u.home.bucket.Put(ctx, objectName(chunk.Hash, cmd.Sweeps), f)
		})
	}
	return puts.Wait()
}

func (u stagedObjects) recorded(ctx context.Context) error {
	if err := u.home.leaveMark(ctx); err != nil {
		return fmt.Errorf("%w; %w", err, cluster.ErrOutcomeUnknown)
	}
	return nil
}
