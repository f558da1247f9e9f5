package chunks

import (
	"cmp"
	"context"
	"errors"
	"io/fs"

	"golang.org/x/sync/errgroup"
)

func (b *bucketBackend) sweep(ctx context.Context) error {
	b.sweeping.Lock()
	defer b.sweeping.Unlock()
	number := b.node.State().Sweeps()
	if number <= b.swept {
		return nil
	}
	if err := b.confirmOwner(ctx, ownerAgeStrict); err != nil {
		return err
	}
	deletes, ctx := errgroup.WithContext(ctx)
	deletes.SetLimit(taskRequests)
	listErr := b.bucket.List(ctx, objectDir, func(name string) error {
		hash, sweep, ours := parseObjectName(name)
		if !ours || sweep >= number {
			return nil
		}
		current, stored, err := b.recorded(hash)
		if err != nil || stored && current == sweep {
			return err
		}
		deletes.Go(func() error {
			if stored {
				// Without the recorded object, this is the one that open falls back on.
				if _, err := b.bucket.Size(ctx, objectName(hash, current)); errors.Is(err, fs.ErrNotExist) {
					return nil
				} else if err != nil {
					return err
				}
			}
			return b.delete(ctx, name)
		})
		return nil
	})
	err := cmp.Or(deletes.Wait(), listErr)
	if err == nil {
		b.swept = number
	}
	return err
}

// delete removes a chunk's object, if the prefix is still this cluster's alone.
func (b *bucketBackend) delete(ctx context.Context, name string) error {
	if err := b.confirmOwner(ctx, ownerAgeStrict); err != nil {
		return err
	}
	if err := b.confirmNoCopy(ctx); err != nil {
		return err
	}
	return b.bucket.Delete(ctx, name)
}
