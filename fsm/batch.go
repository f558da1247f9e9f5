package fsm

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/rookery-store/rookery/internal/base/borrow"
)

const (
	batchHeaderSize = 1 + 8 + 8 // format, session, number
	// maxSessions bounds the table of senders. A node opens a few sessions each
	// time it starts, so one is forgotten only hundreds of restarts after its last
	// batch. Counting needs no trust in clocks.
	maxSessions = 1024
)

// session remembers a sender's latest batch, so that a repeat has no effect and
// gets the same outcomes.
type session struct {
	Number uint64 `cbor:"1,keyasint"`
	Index  uint64 `cbor:"2,keyasint"`
	// Outcomes is valid only as long as the bytes that it was decoded from.
	Outcomes borrow.Bytes `cbor:"3,keyasint"`
}

// EncodeBatch packs encoded commands into the data of one log entry. format is the
// state's, as far as the sender knows, or the one that an Upgrade raises it to. A
// node that cannot read that format stops at the entry.
func EncodeBatch(format int, sessionID, number uint64, commands [][]byte) []byte {
	size := batchHeaderSize
	for _, command := range commands {
		size += binary.MaxVarintLen32 + len(command)
	}
	data := append(make([]byte, 0, size), byte(format))
	data = binary.BigEndian.AppendUint64(data, sessionID)
	data = binary.BigEndian.AppendUint64(data, number)
	for _, command := range commands {
		data = appendFrame(data, command)
	}
	return data
}

// SplitOutcomes returns the outcome of each command, from what Apply returned
// for their batch.
func SplitOutcomes(outcomes []byte) ([][]byte, error) { return splitFrames(outcomes) }

func (t *txn) applyBatch(data []byte) []byte {
	t.check(checkFormatByte("a batch of commands", data))
	if t.err != nil {
		return nil
	}
	if len(data) < batchHeaderSize {
		t.check(fmt.Errorf("%w: a batch is cut short", errMalformed))
		return nil
	}
	sessionKey := tableSession.key().number(binary.BigEndian.Uint64(data[1:]))
	number := binary.BigEndian.Uint64(data[9:])

	var last session
	known := t.peek(sessionKey, func(stored []byte) {
		last = decode[session](&t.reader, stored)
		if number == last.Number {
			last.Outcomes = slices.Clone(last.Outcomes)
		}
	})
	switch {
	case !known:
		t.makeRoomForSession()
	case number == last.Number:
		return last.Outcomes
	case number < last.Number:
		return nil // its sender has given it up and moved on
	}

	commands, err := splitFrames(data[batchHeaderSize:])
	t.check(err)
	var outcomes []byte
	limit := t.work + entryWorkBudget(data)
	for _, command := range commands {
		outcome := deferredOutcome
		if !t.bounded() || t.work+len(outcomes) <= limit {
			outcome = t.execute(command)
		}
		outcomes = appendFrame(outcomes, outcome)
	}
	put(t, sessionKey, session{Number: number, Index: t.Applied, Outcomes: outcomes})
	return outcomes
}

func (t *txn) makeRoomForSession() {
	var oldest key
	count, oldestIndex := 0, t.Applied
	for k, data := range t.scan(tableSession.key().all(), ascending) {
		count++
		if s := decode[session](&t.reader, data); s.Index < oldestIndex {
			oldest, oldestIndex = slices.Clone(k), s.Index
		}
	}
	if count >= maxSessions {
		t.delete(oldest)
	}
}

// HasBatch reports whether a session's batch, or a later one, has been applied.
func (v *View) HasBatch(sessionID, number uint64) (bool, error) {
	last, known := get[session](&v.r, tableSession.key().number(sessionID))
	return known && last.Number >= number, v.r.err
}

// CommandNames names the commands in a batch, for an operator.
func CommandNames(batch []byte) (names []string) {
	commands, err := splitFrames(batch[min(batchHeaderSize, len(batch)):])
	if err != nil {
		return []string{"unreadable"}
	}
	for _, command := range commands {
		names = append(names, commandName(command))
	}
	return names
}

func commandName(command []byte) string {
	if _, _, ok := parseAssemble(command); ok {
		return "large command"
	}
	if hasIdempotency(command) {
		_, command, _ = cutIdempotency(command) // nothing is left after an error
	}
	if len(command) == 0 {
		return "unreadable"
	}
	return cmp.Or(runners[kind(command[0])].name, "unknown")
}
