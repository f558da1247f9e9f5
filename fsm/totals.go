package fsm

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

// Totals returns the totals as of the last entry applied.
func (s *Store) Totals() Totals {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.meta.Totals
}
