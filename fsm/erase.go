package fsm

import (
	"context"
	"fmt"
	"math"
)

// Purges tells how many contexts have ever been purged, and the log index of the last.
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
// changes nothing that a View can see, and spares what an open one still can.
func (s *Store) Erase(ctx context.Context, done uint64) error {
	v, err := s.View()
	if err != nil {
		return err
	}
	spans := v.r.purgedSince(done)
	g := v.generation
	g.users.Add(1)
	defer s.release(g)
	if v.Close(); v.r.err != nil {
		return v.r.err
	}
	for _, keys := range spans {
		if err := g.db.Compact(ctx, keys.lower, keys.upper, false); err != nil {
			return fmt.Errorf("compact state: %w", err)
		}
	}
	return nil
}

func (r *reader) purgedSince(done uint64) []span {
	// Ids, results and large commands pass through these.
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
		serial := need[uint64](r, purgeKey(number))
		add(serial, serial)
	}
	return spans
}
