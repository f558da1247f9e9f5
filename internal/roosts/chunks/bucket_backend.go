package chunks

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/semaphore"

	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/internal/roosts/bucket"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

const (
	objectDir = "chunks/"
	// A task has up to taskRequests requests in flight, and all uploads together uploadRequests.
	taskRequests   = 16
	uploadRequests = 64
)

// bucketBackend keeps each chunk as one object in a bucket.
//
// A delete that got no answer can still take effect at any time, so no name that
// was ever deleted may be counted on again. An object's name therefore ends in the
// number of the latest sweep when it was uploaded, and the state keeps that number.
// Once sweep n has begun, no lower number can be recorded: an object that has one
// and is not in the state never will be, and any node may delete it.
type bucketBackend struct {
	*Store
	bucket    *bucket.Bucket
	owner     ownership
	marks     marks
	uploading *semaphore.Weighted

	// moving allows one pass over the local files at a time. left counts them, and
	// moved is set once a pass has got through.
	moving sync.Mutex
	left   atomic.Int64
	moved  atomic.Bool

	sweeping sync.Mutex
	swept    uint64 // guarded by sweeping
}

func newBucketBackend(s *Store, in *bucket.Bucket) (*bucketBackend, error) {
	b := &bucketBackend{
		Store:     s,
		bucket:    in,
		marks:     marks{answered: map[uint64]bool{}},
		uploading: semaphore.NewWeighted(uploadRequests),
	}
	s.handleTask("/move", func(ctx context.Context) (Findings, error) { return Findings{}, b.move(ctx) })
	return b, b.countFiles()
}

func objectName(hash manifest.Hash, sweep uint64) string {
	return fmt.Sprint(objectDir, hash, ".", sweep)
}

func parseObjectName(name string) (hash manifest.Hash, sweep uint64, ok bool) {
	digits, number, _ := strings.Cut(strings.TrimPrefix(name, objectDir), ".")
	hash, _ = manifest.ParseHash(digits)
	sweep, _ = strconv.ParseUint(number, 10, 64)
	return hash, sweep, objectName(hash, sweep) == name
}

// nameOf returns the object of a recorded chunk, or fs.ErrNotExist.
func (b *bucketBackend) nameOf(hash manifest.Hash) (string, error) {
	sweep, stored, err := b.recorded(hash)
	if err == nil && !stored {
		err = fs.ErrNotExist
	}
	return objectName(hash, sweep), err
}

// open falls back on an object of the chunk from another sweep. A replica that lags,
// or was recovered from one that did, may not know of the upload that replaced its own.
func (b *bucketBackend) open(ctx context.Context, hash manifest.Hash) (io.ReadSeekCloser, error) {
	recorded, err := b.nameOf(hash)
	if err != nil {
		return nil, err
	}
	content, err := b.download(ctx, recorded, hash)
	if !errors.Is(err, fs.ErrNotExist) {
		return content, err
	}
	var others []string
	err = b.bucket.List(ctx, fmt.Sprint(objectDir, hash, "."), func(name string) error {
		others = append(others, name)
		return nil
	})
	if err != nil {
		return nil, err
	}
	for _, name := range others {
		if content, err := b.download(ctx, name, hash); err == nil || isInconclusive(ctx, err) {
			return content, err
		}
	}
	// In the wrong bucket, every chunk would seem lost.
	switch err := b.confirmOwner(ctx, ownerAgeStrict); {
	case err == nil:
		return nil, fs.ErrNotExist
	case isInconclusive(ctx, err):
		return nil, err
	default:
		return nil, b.bucket.Unavailable(err.Error())
	}
}

// download copies an object to a file, since none of it may be served unchecked.
func (b *bucketBackend) download(ctx context.Context, name string, hash manifest.Hash) (io.ReadSeekCloser, error) {
	var content tempFile
	err := b.bucket.Get(ctx, name, func(object io.Reader) (err error) {
		content, _, err = b.disk.spool(hash, object)
		return err
	})
	switch {
	case err == nil:
		return content, nil
	case errors.Is(err, fs.ErrNotExist), isBadContent(err), isInconclusive(ctx, err):
		return nil, err
	}
	return nil, b.bucket.Unavailable("this node cannot hold a copy to check: " + err.Error())
}

// has assumes that the object is there. Asking would cost a backup one request for each
// chunk.
func (*bucketBackend) has(manifest.Hash) bool { return true }

func (b *bucketBackend) replace(ctx context.Context, hash manifest.Hash, content io.Reader) error {
	name, err := b.nameOf(hash)
	if err != nil {
		return err
	}
	checked, _, err := b.disk.spool(hash, content)
	if err != nil {
		return err
	}
	defer checked.Close()
	if err := b.confirmOwner(ctx, ownerAgeRelaxed); err != nil {
		return err
	}
	return b.bucket.Put(ctx, name, checked)
}

// sources are the nodes that may have files from before the bucket, this one first.
func (b *bucketBackend) sources() []string {
	others, _ := b.node.Voters()
	return append([]string{b.node.Dir().Identity().Instance}, others...)
}

func (b *bucketBackend) replicas() []cluster.Peer {
	return slices.DeleteFunc(b.node.Members(), func(p cluster.Peer) bool { return p.ID != b.node.ID() })
}

// isResponsible is false until the files have moved, or a scrub would count each as a
// repair.
func (b *bucketBackend) isResponsible() bool { return b.node.Leads() && b.moved.Load() }
