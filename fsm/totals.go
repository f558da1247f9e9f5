package fsm

// Totals is what the state counts for its operators. All replicas count alike.
type Totals struct {
	// Chunks and ChunkBytes count a chunk once for each site that has it.
	Chunks     uint64 `cbor:"1,keyasint,omitempty"`
	ChunkBytes uint64 `cbor:"2,keyasint,omitempty"`
	// Entered counts the rollouts that have reached each of Stages.
	Entered [len(Stages)]uint64 `cbor:"3,keyasint"`
	Archive ArchiveTotals       `cbor:"4,keyasint,omitzero"`
}

// ArchiveTotals counts the segments and their bytes, and the messages of those that are not retired.
type ArchiveTotals struct {
	Segments uint64 `cbor:"1,keyasint,omitempty"`
	Bytes    uint64 `cbor:"2,keyasint,omitempty"`
	Messages uint64 `cbor:"3,keyasint,omitempty"`
	// Freed is the bytes of all the bodies that have ever left the state. It never falls.
	Freed uint64 `cbor:"4,keyasint,omitempty"`
}

// Stages lists the stages of a rollout. The order is part of the format.
var Stages = [...]Stage{Scheduled, Canary, Fleet, Complete, Aborted}

// Totals returns the totals as of the last entry applied.
func (s *Store) Totals() Totals {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.meta.Totals
}
