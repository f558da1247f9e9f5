package fsm

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/cockroachdb/pebble/v2"
)

// Purges tells how many times a context or draft has been purged or corrected, and the
// log index of the last.
type Purges struct {
	Count uint64 `cbor:"1,keyasint,omitempty"`
	Index uint64 `cbor:"2,keyasint,omitempty"`
}

// Purges returns the purges as of the last entry applied.
func (s *Store) Purges() Purges {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.meta.Purges
}

// Erase rewrites the files that hold contexts which were purged after the first
// done. Pebble would get to them only when further writes pushed it to. It
// changes nothing that a View can see, and waits for those that are open.
func (s *Store) Erase(ctx context.Context, done uint64) error {
	v, err := s.View()
	if err != nil {
		return err
	}
	spans := v.r.purgedSince(done)
	g := v.generation
	g.users.Add(1)
	defer s.release(g)
	v.Close()
	if v.r.err != nil {
		return v.r.err
	}
	if err := g.waitForOpenViews(ctx); err != nil {
		return err
	}
	for _, keys := range spans {
		if err := g.compact(ctx, keys); err != nil {
			return fmt.Errorf("compact state: %w", err)
		}
	}
	return nil
}

// waitForOpenViews waits for the views that are open now, because a compaction keeps
// all that one can see, be it a view of another context.
func (g *generation) waitForOpenViews(ctx context.Context) error {
	now, err := g.touch(tableMeta.key().all())
	for err == nil {
		if views := g.db.Metrics().Snapshots; views.Count == 0 || views.EarliestSeqNum > now {
			break
		}
		select {
		case <-time.After(50 * time.Millisecond):
		case <-ctx.Done():
			err = context.Cause(ctx)
		}
	}
	return err
}

// compact leaves no deleted or replaced value in a span. Pebble rewrites a file
// only to merge another into it, so one that was written while a view kept a
// value beside its deletion must be given something to merge with.
func (g *generation) compact(ctx context.Context, keys span) error {
	if err := g.db.Compact(ctx, keys.lower, keys.upper, false); err != nil {
		return err
	}
	levels, err := g.db.SSTables(pebble.WithKeyRangeFilter(keys.lower, keys.upper), pebble.WithProperties())
	if err != nil {
		return err
	}
	touched := false
	for _, file := range slices.Concat(levels...) {
		if file.Properties.SnapshotPinnedKeys > 0 {
			touched = true
			if _, err := g.touch(span{file.Smallest.UserKey, slices.Concat(file.Largest.UserKey, []byte{0})}); err != nil {
				return err
			}
		}
	}
	if !touched {
		return nil
	}
	return g.db.Compact(ctx, keys.lower, keys.upper, false)
}

// touch makes a write to a span that changes nothing. It deletes Pebble's range keys,
// which are separate from ordinary keys, and of which the state has none.
func (g *generation) touch(keys span) (pebble.SeqNum, error) {
	batch := g.db.NewBatch()
	defer batch.Close()
	err := batch.RangeKeyDelete(keys.lower, keys.upper, nil)
	if err == nil {
		err = batch.Commit(pebble.NoSync)
	}
	return batch.SeqNum(), err
}

func (r *reader) purgedSince(done uint64) []span {
	// These tables may hold a purged context's id, results or commands.
	spans := []span{tableSession.key().all(), {tableFragment.key(), tableContext.key().end()}}
	add := func(first, last uint64) {
		for _, table := range contextTables {
			spans = append(spans, span{table.key().number(first), table.key().number(last).end()})
		}
	}
	m, _ := get[meta](r, tableMeta.key())
	if m.Purges.Count > done+purgesKept {
		add(0, math.MaxUint64)
		return spans
	}
	for number := done + 1; number <= m.Purges.Count; number++ {
		serial := mustGet[uint64](r, purgeKey(number))
		add(serial, serial)
	}
	return spans
}
