package fsm

import (
	"bytes"
	"context"
	"fmt"
	"slices"

	"github.com/cockroachdb/pebble/v2"
)

// Reclaim rewrites the files that hold messages, to give back the space of those that were archived.
// Pebble would get to them only when further writes pushed it to. It calls rest after each step.
func (s *Store) Reclaim(ctx context.Context, rest func()) error {
	for _, table := range [...]table{tableMessage, tableMessagePiece} {
		for keys := table.key().all(); bytes.Compare(keys.lower, keys.upper) < 0; rest() {
			end, err := s.compactFirstFile(ctx, keys)
			if err != nil {
				return fmt.Errorf("compact state: %w", err)
			}
			keys.lower = end
		}
	}
	return nil
}

// compactFirstFile compacts the part of a span that the first of its oldest files covers, and returns the end of that.
func (s *Store) compactFirstFile(ctx context.Context, keys span) (key, error) {
	g, err := s.acquire()
	if err != nil {
		return nil, err
	}
	defer s.release(g)
	levels, err := g.db.SSTables(pebble.WithKeyRangeFilter(keys.lower, keys.upper))
	if err != nil {
		return nil, err
	}
	if oldest := levels[len(levels)-1]; len(oldest) > 1 {
		keys.upper = slices.Concat(oldest[0].Largest.UserKey, []byte{0})
	}
	return keys.upper, g.compact(ctx, keys)
}
