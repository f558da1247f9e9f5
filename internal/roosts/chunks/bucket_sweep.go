package chunks

import (
	"cmp"
	"context"
	"errors"
	"io/fs"

	"golang.org/x/sync/errgroup"
)

func (o *bucketBackend) sweep(ctx context.Context) error {
	o.sweeping.Lock()
	defer o.sweeping.Unlock()
	number := o.node.State().Sweeps()
	if number <= o.swept {
		return nil
	}
	if err := o.confirmOwner(ctx, ownerAgeStrict); err != nil {
		return err
	}
	deletes, ctx := errgroup.WithContext(ctx)
	deletes.SetLimit(taskRequests)
	listErr := o.bucket.List(ctx, objectDir, func(name string) error {
		hash, sweep, ours := parseObjectName(name)
		if !ours || sweep >= number {
			return nil
		}
		current, stored, err := o.recorded(hash)
		if err != nil || stored && current == sweep {
			return err
		}
		deletes.Go(func() error {
			if stored {
				// Without the recorded object, this is the one that open falls back on.
				if _, err := o.bucket.Size(ctx, objectName(hash, current)); errors.Is(err, fs.ErrNotExist) {
					return nil
				} else if err != nil {
					return err
				}
			}
			if err := o.confirmOwner(ctx, ownerAgeStrict); err != nil { // a long sweep may outlast the claim
				return err
			}
			if err := o.confirmNoCopy(ctx); err != nil {
				return err
			}
			return o.bucket.Delete(ctx, name)
		})
		return nil
	})
	err := cmp.Or(deletes.Wait(), listErr)
	if err == nil {
		o.swept = number
	}
	return err
}
