package chunks

import (
	"context"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

const syncPage = 1024

// catchUp goes through all the chunks at every start, and then follows the new ones.
func (d *diskBackend) catchUp(ctx context.Context) error {
	if !d.caughtUp.Load() {
		// Before that, this node may not even know who the other voters are.
		if err := d.node.Barrier(ctx); err != nil {
			return err
		}
	}
	for {
		var page []fsm.RecordedChunk
		err := d.read(func(view *fsm.View) (err error) {
			page, err = view.ChunksAfter(d.synced.Load(), syncPage)
			return err
		})
		if err != nil {
			return err
		}
		if len(page) == 0 {
			break
		}
		hashes := make([]manifest.Hash, len(page))
		for i, chunk := range page {
			hashes[i] = chunk.Hash
		}
		if err := fetchAll(ctx, hashes, d.Ensure); err != nil {
			return err
		}
		d.synced.Store(page[len(page)-1].Serial)
		if len(page) < syncPage {
			break
		}
	}
	d.caughtUp.Store(true)
	return nil
}

func (d *diskBackend) behind() (count uint64) {
	_ = d.read(func(view *fsm.View) (err error) { // a store that fails stops the node
		count, err = view.CountChunksAfter(d.synced.Load())
		return err
	})
	return count
}
