package fsm

import (
	"encoding/binary"
	"fmt"
	"slices"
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
	Number   uint64 `cbor:"1,keyasint"`
	Index    uint64 `cbor:"2,keyasint"`
	Outcomes []byte `cbor:"3,keyasint"`
}

// EncodeBatch packs encoded commands into the data of one log entry.
func EncodeBatch(sessionID, number uint64, commands [][]byte) []byte {
	size := batchHeaderSize
	for _, command := range commands {
		size += binary.MaxVarintLen32 + len(command)
	}
	data := append(make([]byte, 0, size), Format)
	data = binary.BigEndian.AppendUint64(data, sessionID)
	data = binary.BigEndian.AppendUint64(data, number)
	for _, command := range commands {
		data = appendFrame(data, command)
	}
	return data
}

// BatchFormat returns the format that a node must be able to read to apply a batch.
func BatchFormat(batch []byte) int {
	if len(batch) == 0 {
		return 0
	}
	return int(batch[0])
}

// SplitOutcomes returns the outcome of each command, from what Apply returned
// for their batch.
func SplitOutcomes(outcomes []byte) ([][]byte, error) { return splitFrames(outcomes) }

func (t *txn) applyBatch(data []byte) []byte {
	if t.fail(checkFormatByte("a batch of commands", data)); t.err != nil {
		return nil
	}
	if len(data) < batchHeaderSize {
		t.fail(fmt.Errorf("%w: a batch is cut short", ErrCorrupt))
		return nil
	}
	sessionKey := tableSession.key().number(binary.BigEndian.Uint64(data[1:]))
	number := binary.BigEndian.Uint64(data[9:])

	switch last, known := get[session](&t.reader, sessionKey); {
	case !known:
		t.makeRoomForSession()
	case number == last.Number:
		return last.Outcomes
	case number < last.Number:
		return nil // its sender has given it up and moved on
	}

	commands, err := splitFrames(data[batchHeaderSize:])
	t.fail(err)
	var outcomes []byte
	for _, command := range commands {
		outcomes = appendFrame(outcomes, t.execute(command))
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
