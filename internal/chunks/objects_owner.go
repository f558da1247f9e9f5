package chunks

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"golang.org/x/sync/singleflight"

	"github.com/rookery-store/rookery/internal/bucket"
	"github.com/rookery-store/rookery/internal/datadir"
)

// How old the word may be that the prefix is this cluster's. catchUp asks once it is
// routine, so an upload seldom has to.
const (
	fresh   = time.Second
	routine = 5 * time.Second
	recent  = 15 * time.Second
)

// ownership is when the bucket last named this cluster as its owner. A no is not
// remembered, so that requests work as soon as the bucket does.
type ownership struct {
	confirmed atomic.Pointer[time.Time]
	asking    singleflight.Group
}

// confirm fails unless the bucket has named this cluster within some time, or does so now.
func (o *objects) confirm(ctx context.Context, within time.Duration) error {
	if at := o.owner.confirmed.Load(); at != nil && time.Since(*at) < within {
		return nil
	}
	answer := o.owner.asking.DoChan("", func() (any, error) {
		err := o.claim(context.WithoutCancel(ctx)) // every step has a limit of its own
		if err == nil {
			o.owner.confirmed.Store(new(time.Now()))
			o.bucketDown.Store(false)
		} else if errors.Is(err, bucket.ErrUnavailable) {
			o.owner.confirmed.Store(nil)
			o.bucketDown.Store(true)
		}
		return nil, err
	})
	select {
	case result := <-answer:
		return result.Err
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// claim takes the prefix if nobody has. The data directory is tied to the bucket
// only once that has worked, so that until then a wrong flag can be taken back.
func (o *objects) claim(ctx context.Context) error {
	if o.node.Dir().Identity().ChunkStore != o.bucket.String() || o.node.Dir().Identity().ClusterID == "" {
		// A quorum shows that the cluster, and not just this node, has the flag.
		if err := o.node.Barrier(ctx); err != nil {
			return err
		}
	}
	identity := o.node.Dir().Identity()
	owner, err := o.bucket.Owner(ctx)
	if err == nil && owner == "" {
		if identity.ChunkStore != "" && identity.ChunkStore != o.bucket.String() {
			return o.bucket.Unavailable("the chunks are in " + identity.ChunkStore + "; to move them, copy every object under that prefix")
		}
		if err = o.node.Barrier(ctx); err == nil { // what is left of a lost cluster must not claim it back
			owner, err = o.bucket.Claim(ctx, identity.ClusterID)
		}
	}
	switch {
	case err != nil:
		return err
	case owner != identity.ClusterID:
		return o.bucket.OwnedBy(owner)
	case identity.ChunkStore == o.bucket.String():
		return nil
	}
	return o.node.Dir().Update(func(id *datadir.Identity) { id.ChunkStore = o.bucket.String() })
}
