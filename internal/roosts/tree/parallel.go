package tree

import (
	"bytes"
	"context"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// workers bounds memory too: each holds one chunk.
const workers = 8

// each runs work for the indexes below count, several at a time and roughly in
// order, and stops at the first error. buf is the worker's own.
func each(ctx context.Context, count int, work func(ctx context.Context, i int, buf *bytes.Buffer) error) error {
	group, ctx := errgroup.WithContext(ctx)
	var next atomic.Int64
	for range min(workers, count) {
		group.Go(func() error {
			var buf bytes.Buffer
			for i := int(next.Add(1)) - 1; i < count && ctx.Err() == nil; i = int(next.Add(1)) - 1 {
				if err := work(ctx, i, &buf); err != nil {
					return err
				}
			}
			return ctx.Err()
		})
	}
	return group.Wait()
}

// sized returns size bytes of a worker's buffer.
func sized(buf *bytes.Buffer, size int64) []byte {
	buf.Reset()
	buf.Grow(int(size))
	return buf.AvailableBuffer()[:size]
}
