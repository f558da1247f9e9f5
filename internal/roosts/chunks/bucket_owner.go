package chunks

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"
	"time"

	"golang.org/x/sync/singleflight"

	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/roosts/bucket"
)

// How long ago the bucket may last have named this cluster as the owner: before a delete
// (strict) and before an upload (relaxed). catchUp checks at every interval, so an
// upload seldom has to.
const (
	ownerAgeStrict     = time.Second
	ownerCheckInterval = 5 * time.Second
	ownerAgeRelaxed    = 15 * time.Second
)

// ownership holds when the bucket last answered, and when it last named this cluster. A
// failure is not remembered, so that requests work as soon as the bucket does.
type ownership struct {
	answered, confirmed atomic.Pointer[time.Time]
	asking              singleflight.Group
}

func within(at *time.Time, age time.Duration) bool { return at != nil && time.Since(*at) < age }

// confirmOwner fails unless the bucket has named this cluster within some time, or does so now.
func (b *bucketBackend) confirmOwner(ctx context.Context, age time.Duration) error {
	if within(b.owner.confirmed.Load(), age) {
		return nil
	}
	answer := b.owner.asking.DoChan("", func() (any, error) {
		err := b.claim(context.WithoutCancel(ctx)) // every step has a limit of its own
		if err == nil {
			b.owner.confirmed.Store(new(time.Now()))
			b.bucketDown.Store(false)
		} else if errors.Is(err, bucket.ErrUnavailable) {
			b.owner.confirmed.Store(nil)
			b.bucketDown.Store(true)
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

// reachable fails if the bucket does not answer. A read needs no more, whoever owns the
// prefix.
func (b *bucketBackend) reachable(ctx context.Context) error {
	if within(b.owner.answered.Load(), ownerAgeStrict) {
		return nil
	}
	asked := time.Now()
	if err := b.confirmOwner(ctx, 0); err != nil && !within(b.owner.answered.Load(), time.Since(asked)) {
		return err
	}
	return nil
}

// claim makes the prefix and the state name each other. The state is bound only once
// the bucket has taken a write, so that until then a wrong flag can be taken back.
func (b *bucketBackend) claim(ctx context.Context) error {
	owner, err := b.bucket.Owner(ctx)
	if err != nil {
		return err
	}
	b.owner.answered.Store(new(time.Now()))
	name := b.bucket.String()
	if bound, err := b.bucketOf(b.clusterID()); err != nil || bound == name && owner == (bucket.Owner{Cluster: b.clusterID(), Store: name}) {
		return err
	}

	// A quorum shows that the cluster has the flag, and that it is not what is left of a lost one.
	if err := b.node.Barrier(ctx); err != nil {
		return err
	}
	bound, err := b.bucketOf(b.clusterID())
	if err != nil {
		return err
	}
	// A restored or recovered node has the name only in its identity.
	latest := cmp.Or(bound, b.node.Dir().Identity().ChunkStore)
	if latest != "" && latest != name && owner.Store != latest {
		return b.bucket.Unavailable("the chunks are in " + latest + "; to move them, copy every object under that prefix")
	}
	if owner == (bucket.Owner{}) {
		owner, err = b.claimUnowned(ctx, latest == name)
		if err != nil {
			return err
		}
	}
	if owner.Cluster != b.clusterID() {
		return b.bucket.OwnedBy(owner)
	}
	if bound != name {
		if _, _, err := cluster.Submit(ctx, b.node, fsm.UseChunkStore{Cluster: owner.Cluster, Name: name}, nil); err != nil {
			return err
		}
	}
	if owner.Store != name {
		return b.bucket.Reclaim(ctx, owner.Cluster)
	}
	return nil
}

// claimUnowned leaves alone a prefix with chunks that are not this cluster's to
// inherit: an empty cluster that was formed by mistake would sweep them all.
func (b *bucketBackend) claimUnowned(ctx context.Context, inherits bool) (bucket.Owner, error) {
	if !inherits {
		inUse := b.bucket.Unavailable("it has chunks and no owner; use an empty prefix, or fill this one with rookery restore --chunk-store")
		err := b.bucket.List(ctx, objectDir, func(name string) error {
			if _, _, ours := parseObjectName(name); ours {
				return inUse
			}
			return nil
		})
		if err != nil {
			// Another node may have claimed it, and begun to fill it, since this one looked.
			if owner, _ := b.bucket.Owner(ctx); owner != (bucket.Owner{}) {
				return owner, nil
			}
			return bucket.Owner{}, err
		}
	}
	return b.bucket.Claim(ctx, b.clusterID())
}
