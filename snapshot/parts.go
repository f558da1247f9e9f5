package snapshot

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// readAhead is how many parts are fetched while one is sent. A bucket takes longer
// to begin a small one than to send it.
const readAhead = 8

// Part is one file of a backup: of the state, or a chunk.
type Part struct {
	Name string
	Size int64
	Hash manifest.Hash
}

// PartSource returns the checked content of a part. Calls may overlap.
type PartSource func(context.Context, Part) (io.ReadCloser, error)

// Assemble writes the backup whose parts have been kept one by one.
func Assemble(ctx context.Context, w io.Writer, parts []Part, open PartSource) error {
	return newArchiveWriter(w, backupMagic).finishWith(ctx, parts, open)
}

// finishWith adds the parts, and ends the archive.
func (a *archiveWriter) finishWith(ctx context.Context, parts []Part, open PartSource) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var failure error
	for next := range fetchParts(ctx, parts, open) {
		got := <-next
		if failure == nil && got.err != nil {
			failure = fmt.Errorf("%s: %w", got.Name, got.err)
		} else if failure == nil {
			failure = a.add(got.Name, got.Size, got.content)
		}
		if got.err == nil {
			got.content.Close()
		}
		if failure != nil {
			cancel() // and go on, to close what has been fetched
		}
	}
	if err := cmp.Or(failure, ctx.Err()); err != nil {
		return err
	}
	return a.finish()
}

type fetched struct {
	Part
	content io.ReadCloser
	err     error
}

// fetchParts gives a channel for each part, in order, until ctx ends. The caller must read them all.
func fetchParts(ctx context.Context, parts []Part, open PartSource) <-chan chan fetched {
	queue := make(chan chan fetched, readAhead)
	go func() {
		defer close(queue)
		for _, part := range parts {
			if ctx.Err() != nil {
				return
			}
			next := make(chan fetched, 1)
			queue <- next
			go func() {
				content, err := open(ctx, part)
				next <- fetched{part, content, err}
			}()
		}
	}()
	return queue
}
