package fsm

import (
	"bytes"
	"encoding/binary"

	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// A table is the first byte of a key. These values are part of the format.
//
// A context or roost has a serial number, and its data is keyed by that and not
// by its name. Keys stay short, and no name can be a prefix of another's data.
type table byte

const (
	tableMeta              table = 0x01 // → meta
	tableSession           table = 0x02 // session → session
	tableIdempotency       table = 0x03 // scope → idempotencyRecord
	tableIdempotencyExpiry table = 0x04 // time, scope → the start of the record's key
	tableFragment          table = 0x05 // id, offset → bytes of a command
	tableFragmentTime      table = 0x06 // id → when its latest fragment came
	tableDraft             table = 0x07 // id → Context
	tableContextDue        table = 0x08 // time, context → the context's or draft's key as bytes
	tablePurge             table = 0x09 // number of a purge → context
	tableByMetadata        table = 0x0a // hash of a field and its value, id → nothing
	tableByTime            table = 0x0b // Context.Listed counted down, id → nothing
	tableSummaryDue        table = 0x0c // time, context → its id as bytes
	tableReview            table = 0x0d // context → Review

	tableContext            table = 0x10 // id → Context
	tableContextSetup       table = 0x11 // context → contextSetup
	tableWindow             table = 0x12 // context, position → window.Entry
	tableCallID             table = 0x13 // context, hash of a call id → position
	tableCall               table = 0x14 // context, position → window.Entry
	tableCompaction         table = 0x15 // context, version that is no append → the last seq then
	tableSummary            table = 0x16 // context, position → message
	tableMessage            table = 0x17 // context, seq → message
	tableContextIdempotency table = 0x18 // context, scope → idempotencyRecord
	tableMessagePiece       table = 0x19 // context, table of the message, its number, piece → bytes
	tablePolicyConfig       table = 0x1a // context → a long config as bytes
	tableEntryDetail        table = 0x1b // context, position → window.Entry with the Types and Needs of a split one
	tableEntry              table = 0x1c // context, position → turns.Entry
	tableEntryID            table = 0x1d // context, the entry's ID, position → nothing
	tableReplacement        table = 0x1e // context, position → message of a compaction, as tableSummary with turns.Pos
	tableChange             table = 0x1f // context, version → change

	tableRoost       table = 0x20 // site, id → Roost
	tableRoostOrder  table = 0x21 // site, roost → its id as bytes
	tableVersion     table = 0x22 // roost, number → Version
	tableVersionID   table = 0x23 // roost, id → number
	tableFileIndex   table = 0x24 // roost, number, piece → spans of files
	tableBody        table = 0x25 // roost, number, piece → bytes of the body
	tableUses        table = 0x26 // roost, number, piece → hashes of its chunks
	tableRoostDue    table = 0x27 // time, roost → the roost's key as bytes
	tableRoostPurge  table = 0x28 // roost → Roost, while what it had is being deleted
	tableReleaseDue  table = 0x29 // time, version → release
	tableTargets     table = 0x2a // roost → a long list of targets
	tableExtractPath table = 0x2b // roost, hash → a long path as bytes

	tableChunk      table = 0x30 // hash, site → chunkRecord
	tableChunkOrder table = 0x31 // serial → hash as bytes
	tableReferrer   table = 0x32 // hash, site, serial → Referrer
	tableMount      table = 0x33 // to roost, from roost, hash → serial of the Referrer
	tableStored     table = 0x34 // hash that any site has → StoredChunk.Sweep as a varint, or nothing for 0
	tableSite       table = 0x35 // site → Usage
	tableHold       table = 0x36 // id → when it ends
	tableChunkStore table = 0x37 // nothing → UseChunkStore
	tableSegment    table = 0x38 // context, segment → Segment; it outlasts a purge until its chunks are forgotten
	tableRetired    table = 0x39 // 1 if it erases or else 0, time, segment → context

	tableRollout         table = 0x40 // roost, version number → Rollout
	tableRolloutOrder    table = 0x41 // roost, rollout → version number
	tableRolloutLatest   table = 0x42 // roost → version number of the last rollout to start
	tableRolloutDue      table = 0x43 // time, rollout → the rollout's key as bytes
	tableMachine         table = 0x44 // rollout, machine → Machine
	tableMachineVersions table = 0x45 // site, machine, roost id → machineVersions

	tableAPIKey     table = 0x50 // id → APIKey
	tableCredential table = 0x51 // hash of a value → credential
)

// contextTables hold all that belongs to a context but its record.
var contextTables = [...]table{
	tableContextSetup, tableWindow, tableCallID, tableCall, tableCompaction, tableSummary, tableMessage, tableContextIdempotency,
	tableMessagePiece, tablePolicyConfig, tableEntryDetail, tableEntry, tableEntryID, tableReplacement, tableChange,
}

// key builds a key. Each method may reuse the receiver's memory, so a key is
// extended only once.
type key []byte

func (t table) key() key { return append(make(key, 0, 64), byte(t)) }

func (k key) number(n uint64) key { return binary.BigEndian.AppendUint64(k, n) }

func (k key) hash(h manifest.Hash) key { return append(k, h[:]...) }

// name adds text that more may follow.
func (k key) name(text string) key { return appendFrame(k, text) }

// last adds text that ends the key, and sorts as the text does.
func (k key) last(text string) key { return append(k, text...) }

func (k key) lastNumber() uint64 { return binary.BigEndian.Uint64(k[len(k)-8:]) }

// serialEnd is where the serial ends in a key of a context's data.
const serialEnd = 1 + 8

// dueTimeEnd is where the time ends in a key that starts with one.
const dueTimeEnd = 1 + 8

func (k key) dueTime() Millis { return Millis(k[:dueTimeEnd].lastNumber()) }

// end returns the first key after all those that start with k.
func (k key) end() key {
	end := bytes.Clone(k)
	for end[len(end)-1] == 0xff {
		end = end[:len(end)-1]
	}
	end[len(end)-1]++
	return end
}

// span is the keys from lower up to, and not including, upper.
type span struct{ lower, upper key }

// all returns the keys that start with k.
func (k key) all() span { return span{k, k.end()} }

// from returns the keys that follow k with a number of n or more.
func (k key) from(n uint64) span { return span{key(bytes.Clone(k)).number(n), k.end()} }

// before returns the keys that follow k with a number below n; 0 means all.
func (k key) before(n uint64) span {
	if n == 0 {
		return k.all()
	}
	return span{k, key(bytes.Clone(k)).number(n)}
}
