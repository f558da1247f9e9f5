package chunks

import (
	"context"
	"io"

	"golang.org/x/sync/errgroup"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/roosts/bucket"
)

// Sink puts the chunks of a backup where a restored node will look for them.
type Sink struct {
	disk   *Disk
	bucket *bucket.Bucket
	puts   *errgroup.Group
	ctx    context.Context
}

// NewSink returns a Sink into a bucket, or onto the disk if that is nil.
func NewSink(ctx context.Context, disk *Disk, into *bucket.Bucket) *Sink {
	s := &Sink{disk: disk, bucket: into}
	s.puts, s.ctx = errgroup.WithContext(ctx)
	s.puts.SetLimit(taskRequests)
	return s
}

// Put checks a chunk. It is durable once Wait has returned nil.
func (s *Sink) Put(chunk fsm.StoredChunk, content io.Reader) error {
	if s.bucket == nil {
		_, err := s.disk.putAll(One(chunk.Hash, content), nil)
		return err
	}
	checked, _, err := s.disk.spool(chunk.Hash, content)
	if err != nil {
		return err
	}
	s.puts.Go(func() error {
		defer checked.Close()
		return s.bucket.Put(s.ctx, objectName(chunk.Hash, chunk.Sweep), checked)
	})
	return context.Cause(s.ctx)
}

// Wait ends the use of the Sink.
func (s *Sink) Wait() error { return s.puts.Wait() }
