package fsm

import (
	"bytes"
	"context"
	"fmt"
	"slices"

	"github.com/cockroachdb/pebble/v2"
)

// reclaimStep is about how much one step rewrites. Pebble's own compactions wait meanwhile, but
// each step also rewrites its first levels.
const reclaimStep = 256 << 20

// Reclaim rewrites the files that hold messages, to give back the space of those that were archived.
// Pebble would get to them only when further writes pushed it to. It calls rest after each step.
func (s *Store) Reclaim(ctx context.Context, rest func()) error {
	for _, table := range [...]table{tableMessage, tableMessagePiece} {
		for keys := table.key().all(); bytes.Compare(keys.lower, keys.upper) < 0; rest() {
			end, err := s.compactStart(ctx, keys)
			if err != nil {
				return fmt.Errorf("compact state: %w", err)
			}
			keys.lower = end
		}
	}
	return nil
}

// compactStart compacts the start of a span, and returns where it stopped.
func (s *Store) compactStart(ctx context.Context, keys span) (key, error) {
	g, err := s.acquire()
	if err != nil {
		return nil, err
	}
	defer s.release(g)
	levels, err := g.db.SSTables(pebble.WithKeyRangeFilter(keys.lower, keys.upper))
	if err != nil {
		return nil, err
	}
	var size uint64
	for _, file := range levels[len(levels)-1] {
		if size >= reclaimStep {
			keys.upper = slices.Clone(file.Smallest.UserKey)
			break
		}
		size += file.Size
	}
	return keys.upper, g.compact(ctx, keys)
}
