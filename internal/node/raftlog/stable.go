package raftlog

import (
	"errors"
	"fmt"
	"slices"

	raftboltdb "github.com/hashicorp/raft-boltdb/v2"
)

// The keys of the stable store: all that Raft keeps beside its log.
const (
	currentTermKey   = "CurrentTerm"
	voteTermKey      = "LastVoteTerm"
	voteCandidateKey = "LastVoteCand"
)

var stableKeys = []string{currentTermKey, voteTermKey, voteCandidateKey}

// unknownCandidate is no node's address.
var unknownCandidate = []byte("?")

// Get returns a value of the stable store.
//
// Raft stores a vote's term and then its candidate. A crash in between leaves the
// new term with an earlier candidate, whom Raft would grant that term's vote without
// looking at its log. The file cannot show whether that happened. So a vote from
// before this process started goes to nobody, which at worst costs an election.
func (s *Store) Get(key []byte) ([]byte, error) {
	if string(key) == voteCandidateKey && !s.voted.Load() {
		return unknownCandidate, nil
	}
	bolt, done := s.use()
	defer done()
	return bolt.Get(key)
}

// GetUint64 returns a number of the stable store.
func (s *Store) GetUint64(key []byte) (uint64, error) {
	bolt, done := s.use()
	defer done()
	return bolt.GetUint64(key)
}

// Set stores a value durably.
func (s *Store) Set(key, value []byte) error {
	err := s.setStable(key, func(bolt boltLog) error { return bolt.Set(key, value) })
	if string(key) == voteCandidateKey {
		s.voted.Store(true)
	}
	return err
}

// SetUint64 stores a number durably.
func (s *Store) SetUint64(key []byte, value uint64) error {
	// Raft stores its term again as it starts, where a write must not hang.
	if s.holds(key, value) {
		return s.flush()
	}
	return s.setStable(key, func(bolt boltLog) error { return bolt.SetUint64(key, value) })
}

// holds reports whether a number is stored already. A missing one counts as 0, as in
// Raft.
func (s *Store) holds(key []byte, value uint64) bool {
	old, err := s.GetUint64(key)
	return old == value && (err == nil || errors.Is(err, raftboltdb.ErrKeyNotFound))
}

func (s *Store) setStable(key []byte, set func(boltLog) error) error {
	if !slices.Contains(stableKeys, string(key)) {
		return fmt.Errorf("a rewrite of the log would lose the unknown key %q", key)
	}
	s.writeOrHang(func() error { return s.write(set) })
	return nil
}

// SetTerm sets the term that Raft starts a cluster from.
func (s *Store) SetTerm(term uint64) error {
	if err := s.flush(); err != nil || s.holds([]byte(currentTermKey), term) {
		return err
	}
	return s.write(func(bolt boltLog) error { return bolt.SetUint64([]byte(currentTermKey), term) })
}
