package fsm

import (
	"encoding/binary"
	"fmt"
	"iter"

	"github.com/rookery-store/rookery/internal/base/borrow"
	"github.com/rookery-store/rookery/internal/base/bulk"
)

// A large command travels as fragments, each in an ordinary log entry, and then
// an entry that says to put them together. Raft and bbolt copy an entry several
// times, so this bounds their memory, and other writes pass between fragments.
const (
	fragmentSize = 512 << 10
	// fragmentLifetime is far longer than a sender tries for.
	fragmentLifetime Millis = 10 * 60 * 1000
)

// Split returns the commands to apply first, in order, and the one to apply in
// place of command. id must be random. A small command is returned as it is.
func Split(id uint64, command []byte) (fragments iter.Seq[[]byte], last []byte) {
	if len(command) <= 2*fragmentSize {
		return func(func([]byte) bool) {}, command
	}
	fragments = func(yield func([]byte) bool) {
		for offset := 0; offset < len(command); offset += fragmentSize {
			part := command[offset:min(offset+fragmentSize, len(command))]
			if !yield(Encode(fragment{ID: id, Offset: uint64(offset), Data: part}, nil)) {
				return
			}
		}
	}
	last = binary.BigEndian.AppendUint64([]byte{byte(kindAssemble)}, id)
	return fragments, binary.BigEndian.AppendUint32(last, uint32(len(command)))
}

func parseAssemble(command []byte) (id uint64, size int, ok bool) {
	if len(command) != 1+8+4 || kind(command[0]) != kindAssemble {
		return 0, 0, false
	}
	return binary.BigEndian.Uint64(command[1:]), int(binary.BigEndian.Uint32(command[9:])), true
}

// maxAssembled is well above the largest command that the API can make.
const maxAssembled = 256 << 20

// weight returns about how many bytes applying a batch writes.
func weight(batch []byte) int {
	total := len(batch)
	commands, _ := splitFrames(batch[min(batchHeaderSize, len(batch)):]) // Apply reports damage
	for _, command := range commands {
		_, size, _ := parseAssemble(command)
		total += size
	}
	return min(total, maxAssembled)
}

type fragment struct {
	ID     uint64       `cbor:"1,keyasint"`
	Offset uint64       `cbor:"2,keyasint"`
	Data   borrow.Bytes `cbor:"3,keyasint"`
}

func (fragment) kind() kind { return kindFragment }

func (f fragment) apply(t *txn) (Done, *Refusal) {
	if f.Offset == 0 {
		t.expireFragments()
	}
	put(t, tableFragmentTime.key().number(f.ID), uint64(t.Now))
	t.set(tableFragment.key().number(f.ID).number(f.Offset), f.Data)
	return Done{}, nil
}

// expireFragments deletes what senders have given up.
func (t *txn) expireFragments() {
	for k, data := range t.scan(tableFragmentTime.key().all(), ascending) {
		if Millis(decode[uint64](&t.reader, data))+fragmentLifetime < t.Now {
			t.deleteFragments(k.lastNumber())
		}
	}
}

// fragmentsDue returns when expireFragments next has something to delete, or 0.
func (r *reader) fragmentsDue() (due Millis) {
	for at := range records[uint64](r, tableFragmentTime.key().all(), ascending) {
		if expires := Millis(at) + fragmentLifetime + 1; due == 0 || expires < due {
			due = expires
		}
	}
	return due
}

func (t *txn) deleteFragments(id uint64) {
	t.deleteAll(tableFragment.key().number(id).all())
	t.delete(tableFragmentTime.key().number(id))
}

// assemble returns the command, or nil if some of it has expired.
func (t *txn) assemble(id uint64, size int) []byte {
	if size > maxAssembled {
		t.check(fmt.Errorf("%w: a command of %d bytes", errMalformed, size))
		return nil
	}
	var command []byte
	for k, part := range t.scan(tableFragment.key().number(id).all(), ascending) {
		if k.lastNumber() != uint64(len(command)) {
			break
		}
		command = append(bulk.Grow(command, max(0, size-len(command))), part...)
	}
	t.deleteFragments(id)
	if len(command) != size {
		return nil
	}
	return command
}
