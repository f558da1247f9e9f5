package chunks

import (
	"context"
	"errors"

	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

func (r *diskBackend) sweep(ctx context.Context) error {
	r.sweeping.Lock()
	defer r.sweeping.Unlock()
	number := r.node.State().Sweeps()
	if err := r.guard.spare(number, nil); err != nil {
		return err
	}
	for first := 0; first < 256 && r.guard.pending(number); first++ {
		hashes, err := r.disk.list(byte(first))
		if err != nil {
			return err
		}
		for _, hash := range hashes {
			if err := errors.Join(ctx.Err(), r.guard.unlessGuarded(number, hash, func() error {
				return r.removeUnlessStored(hash)
			})); err != nil {
				return err
			}
		}
	}
	r.guard.finish(number)
	return nil
}

// removeUnlessStored reads the state again right before the removal, because catchUp
// trusts a file that it has seen for a recorded chunk.
func (r *diskBackend) removeUnlessStored(hash manifest.Hash) error {
	if _, stored, err := r.recorded(hash); err != nil || stored {
		return err
	}
	return r.disk.remove(hash)
}
