package chunks

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"iter"

	"golang.org/x/sync/errgroup"

	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// The chunks of the archive differ from those of sites. Each has random bytes in it, so none is
// ever uploaded twice, and one that the state has forgotten can be deleted without a sweep.

// UploadUnique puts chunks in the bucket, and then has record tell the state. After an
// error, only a sweep that begins later is sure to delete what it has left.
func (s *Store) UploadUnique(ctx context.Context, contents iter.Seq2[manifest.Hash, []byte], record func(sweeps uint64) error) error {
	b, ok := s.backend.(*bucketBackend)
	if !ok {
		return errors.New("this node has no bucket")
	}
	if err := b.confirmOwner(ctx, ownerAgeRelaxed); err != nil {
		return err
	}
	sweeps := s.node.State().Sweeps()
	puts, putting := errgroup.WithContext(ctx)
	puts.SetLimit(taskRequests)
	for hash, content := range contents {
		puts.Go(func() error { return b.bucket.Put(putting, objectName(hash, sweeps), bytes.NewReader(content)) })
		if putting.Err() != nil {
			break
		}
	}
	if err := cmp.Or(puts.Wait(), ctx.Err()); err != nil {
		return err
	}
	if err := record(sweeps); err != nil {
		return err
	}
	return b.leaveMark(ctx)
}

// DeleteUnique deletes those of some such chunks that the state has forgotten.
func (s *Store) DeleteUnique(ctx context.Context, chunks []fsm.StoredChunk) error {
	b, ok := s.backend.(*bucketBackend)
	if !ok { // as after a restore to the disks
		_, _, err := cluster.Submit(ctx, s.node, fsm.BeginSweep{}, nil)
		return err
	}
	if err := s.node.Barrier(ctx); err != nil {
		return err
	}
	deletes, ctx := errgroup.WithContext(ctx)
	deletes.SetLimit(taskRequests)
	for _, chunk := range chunks {
		deletes.Go(func() error {
			if _, stored, err := s.recorded(chunk.Hash); err != nil || stored {
				return err
			}
			s.lost.remove(chunk.Hash)
			// An operator mends a segment under sweep 0, not knowing the recorded one.
			if err := b.delete(ctx, objectName(chunk.Hash, 0)); err != nil || chunk.Sweep == 0 {
				return err
			}
			return b.delete(ctx, objectName(chunk.Hash, chunk.Sweep))
		})
	}
	return deletes.Wait()
}
