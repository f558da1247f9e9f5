package fsm

import "slices"

// Totals is what the state counts for its operators. All replicas count alike.
type Totals struct {
	// Chunks and ChunkBytes count a chunk once for each site that has it.
	Chunks     uint64 `cbor:"1,keyasint,omitempty"`
	ChunkBytes uint64 `cbor:"2,keyasint,omitempty"`
	// Entered counts the rollouts that have reached each of Stages.
	Entered [len(Stages)]uint64 `cbor:"3,keyasint"`
}

// Stages lists the stages of a rollout. The order is part of the format.
var Stages = [...]Stage{Scheduled, Canary, Fleet, Complete, Aborted}

func (t *txn) enter(r *Rollout, stage Stage) {
	r.Stage = stage
	t.Totals.Entered[slices.Index(Stages[:], stage)]++
	if stage.over() && need[Roost](&t.reader, r.Roost.key()).Keep > 0 {
		t.tidyAt(t.Now, r.RoostSerial, r.Roost.key()) // its version may now be pruned
	}
}

// Totals returns the totals as of the last entry applied.
func (s *Store) Totals() Totals {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.meta.Totals
}

// DiskBytes returns the size of the state's files, or 0 once it is closed.
func (s *Store) DiskBytes() uint64 {
	g, err := s.acquire()
	if err != nil {
		return 0
	}
	defer s.release(g)
	return g.db.Metrics().DiskSpaceUsage()
}
