package chunks

import (
	"context"
	"errors"

	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

func (d *diskBackend) sweep(ctx context.Context) error {
	d.sweeping.Lock()
	defer d.sweeping.Unlock()
	number := d.node.State().Sweeps()
	if err := d.guard.spare(number, nil); err != nil {
		return err
	}
	for first := 0; first < 256 && d.guard.pending(number); first++ {
		hashes, err := d.disk.list(byte(first))
		if err != nil {
			return err
		}
		for _, hash := range hashes {
			if err := errors.Join(ctx.Err(), d.guard.unlessGuarded(number, hash, func() error {
				return d.removeUnlessStored(hash)
			})); err != nil {
				return err
			}
		}
	}
	d.guard.finish(number)
	return nil
}

// removeUnlessStored reads the state again right before the removal, because catchUp
// trusts a file that it has seen for a recorded chunk.
func (d *diskBackend) removeUnlessStored(hash manifest.Hash) error {
	if _, stored, err := d.recorded(hash); err != nil || stored {
		return err
	}
	return d.disk.remove(hash)
}
