// Package window defines a context's policy, and cuts by count the windows of the
// format parts under the strategies manual, last_n and skip_parts. Package turns has all others.
//
// A window is an ordered set of small entries in a Store, plus a State of
// totals and cursors. The cursors let an append touch only the entries that it
// adds or drops, so its cost does not depend on the length of the window.
package window

import (
	"iter"
	"slices"
)

// Traits is all that the rules need to know about a message.
type Traits struct {
	Tokens uint64 `cbor:"1,keyasint,omitempty"`
	// System marks the roles system and developer.
	System bool `cbor:"2,keyasint,omitempty"`
	// OpensTurn marks a user message that is not a tool result.
	OpensTurn bool `cbor:"3,keyasint,omitempty"`
	// Types lists the distinct part types.
	Types []string `cbor:"4,keyasint,omitempty"`
	// Calls and Results hold the ids of tool calls, and of results whose call is
	// in another message. An id is empty where the part has none.
	Calls   []string `cbor:"5,keyasint,omitempty"`
	Results []string `cbor:"6,keyasint,omitempty"`
	// Reasoning marks a message of reasoning alone. The first data format lacks it.
	Reasoning bool `cbor:"7,keyasint,omitempty"`
}

// Entry is a message's place in the window.
type Entry struct {
	// Pos orders entries. It starts at 1 and is never reused within a context.
	Pos uint64 `cbor:"1,keyasint"`
	// Seq is 0 for a message that came from a compaction.
	Seq    uint64   `cbor:"2,keyasint,omitempty"`
	Tokens uint64   `cbor:"3,keyasint,omitempty"`
	System bool     `cbor:"4,keyasint,omitempty"`
	Types  []string `cbor:"5,keyasint,omitempty"`
	// Needs holds the positions of the calls that this entry answers, and
	// Answers counts the entries in the window that need this one. A cut
	// separates no pair exactly when the two balance on either side of it.
	Needs   []uint64 `cbor:"6,keyasint,omitempty"`
	Answers int      `cbor:"7,keyasint,omitempty"`
	// Orphan marks a result whose call the client never sent, or compacted away.
	Orphan bool `cbor:"8,keyasint,omitempty"`
	// Unnamed marks a call without an id, which any result may answer.
	Unnamed bool `cbor:"9,keyasint,omitempty"`
	// Split marks an entry whose Types and Needs are long. The Store keeps those
	// separately, so that counting an answer does not write them again.
	Split bool `cbor:"10,keyasint,omitempty"`
	// Follows marks what the reasoning in an earlier message led to. No cut falls directly before it.
	Follows bool `cbor:"11,keyasint,omitempty"`
}

// Reader reads the entries of one window.
type Reader interface {
	// Ascend yields the entries at or after a position, oldest first.
	Ascend(from uint64) iter.Seq[Entry]
	// Descend yields the same entries, newest first.
	Descend(from uint64) iter.Seq[Entry]
}

// Store holds the entries of one window. It may be changed while it is being
// iterated; the iteration does not see the change.
type Store interface {
	Reader
	// Get and Call may leave out the Types and Needs of a Split entry. Load adds them.
	Get(pos uint64) (Entry, bool)
	Load(Entry) Entry
	Put(Entry)
	Delete(pos uint64)
	// DeleteRange deletes the entries from one position up to, and not including, another.
	DeleteRange(from, to uint64)
	// AddCall remembers an entry as the latest call under each id. Call returns
	// it as it was then, even if it has left the window since.
	AddCall(call Entry, ids []string)
	Call(id string) (Entry, bool)
	// Limited reports whether the work for one message has limits, which the first
	// data format lacks. Spent reports that the command has written all that it may.
	Limited() bool
	Spent() bool
}

// State holds a window's totals and cursors. The zero State is an empty window.
type State struct {
	// Base is the last position before the latest compaction, and Last the newest.
	Base   uint64 `cbor:"1,keyasint,omitempty"`
	Last   uint64 `cbor:"2,keyasint,omitempty"`
	Count  uint64 `cbor:"3,keyasint,omitempty"`
	Tokens uint64 `cbor:"4,keyasint,omitempty"`
	// Head counts the entries before Body, which are all system messages; the
	// last of them is at HeadEnd. Scans start at Body to pass over dropped entries.
	Head    uint64 `cbor:"5,keyasint,omitempty"`
	HeadEnd uint64 `cbor:"6,keyasint,omitempty"`
	Body    uint64 `cbor:"7,keyasint,omitempty"`
	// Turn is the position of the user message that opened the turn in progress.
	Turn uint64 `cbor:"8,keyasint,omitempty"`
	// skip_parts last ran on the entries before SkipTo, and has nothing left to
	// drop before SkipFrom.
	SkipFrom uint64 `cbor:"9,keyasint,omitempty"`
	SkipTo   uint64 `cbor:"10,keyasint,omitempty"`
	// Cutting says that Enforce had too much to do, and has to be called again.
	Cutting bool `cbor:"11,keyasint,omitempty"`
	// Reasoned says that the newest message is reasoning, or a call that reasoning led to.
	Reasoned bool `cbor:"12,keyasint,omitempty"`
}

// Cleared returns the state of the window once the caller has deleted its entries.
func (s *State) Cleared() State {
	return State{Base: s.Last, Last: s.Last, Body: s.Last}
}

// Add puts a message at the end of the window, at position Last.
func (s *State) Add(store Store, seq uint64, t Traits) { s.add(store, seq, t, true) }

// Pass is for rebuilding a window: it notes a message that a policy has dropped.
// If that is a call, a result can still bring it back.
func (s *State) Pass(store Store, seq uint64, t Traits) { s.add(store, seq, t, false) }

func (s *State) add(store Store, seq uint64, t Traits, present bool) {
	s.Last++
	e := Entry{
		Pos:     s.Last,
		Seq:     seq,
		Tokens:  t.Tokens,
		System:  t.System,
		Types:   t.Types,
		Unnamed: slices.Contains(t.Calls, ""),
		Follows: s.Reasoned && !t.OpensTurn && !t.System && len(t.Results) == 0,
	}
	s.Reasoned = t.Reasoning || e.Follows && len(t.Calls) > 0
	s.pair(store, &e, t, present)
	if present {
		s.insert(store, e)
	}
	if t.OpensTurn {
		s.Turn = e.Pos
	}
	if len(t.Calls) > 0 {
		store.AddCall(e, append([]string{nearestCall}, t.Calls...))
	}
}

func (s *State) insert(store Store, e Entry) {
	store.Put(e)
	s.Count++
	s.Tokens += e.Tokens
}

func (s *State) drop(store Store, e Entry) {
	store.Delete(e.Pos)
	s.Count--
	s.Tokens -= e.Tokens
}

// findHead moves Body past the system messages that lead the window, or with
// keepSystem off puts them back in the body.
func (s *State) findHead(entries Reader, keepSystem bool) {
	if !keepSystem {
		if s.Head > 0 {
			s.forgetHead()
		}
		return
	}
	for e := range entries.Ascend(s.Body) {
		if !e.System {
			s.Body = e.Pos
			return
		}
		s.Head++
		s.HeadEnd, s.Body = e.Pos, e.Pos+1
	}
}

func (s *State) forgetHead() {
	s.Head, s.HeadEnd, s.Body = 0, 0, s.Base
}
