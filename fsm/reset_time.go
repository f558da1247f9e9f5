package fsm

import (
	"bytes"
	"slices"

	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

const (
	// resetKeys is how many keys one ResetTime looks at.
	resetKeys = 4096
	// longestHold is more than a backup asks for at a time.
	longestHold Millis = 60 * 60 * 1000
)

// ResetTime sets the state's time back to that of its log entry, after a clock that
// was ahead has dragged it along. Whatever was counted from a time that is now in
// the future is counted from the present instead, so nothing expires early. Times
// that are only shown, such as a message's, stay as they are.
type ResetTime struct {
	// Cursor is empty at first, and then the one that the last result had.
	Cursor []byte `cbor:"1,keyasint,omitempty"`
}

// TimeReset is the state's time before and after a ResetTime.
type TimeReset struct {
	From Millis `cbor:"1,keyasint"`
	To   Millis `cbor:"2,keyasint"`
	// Cursor is empty once every deadline has been looked at.
	Cursor []byte `cbor:"3,keyasint,omitempty"`
}

// deadlineTables lists, in the order of their keys, the tables with times that
// something waits for.
var deadlineTables = [...]struct {
	table table
	reset func(t *txn, k key, value []byte)
}{
	{tableIdempotencyExpiry, (*txn).resetIdempotency},
	{tableFragmentTime, func(t *txn, k key, value []byte) { t.capTime(k, value, t.Now) }},
	{tableContextDue, (*txn).resetContext},
	{tableRoostDue, (*txn).resetRoost},
	{tableReleaseDue, (*txn).resetRelease},
	{tableChunk, (*txn).resetChunk},
	{tableHold, func(t *txn, k key, value []byte) { t.capTime(k, value, t.Now+longestHold) }},
	{tableRolloutDue, (*txn).resetRollout},
}

func (ResetTime) kind() kind { return kindResetTime }

func (cmd ResetTime) apply(t *txn) (TimeReset, *Refusal) {
	result := TimeReset{From: t.Now, To: t.clock}
	t.Now = t.clock
	start, seen := t.work, 0
	for _, deadlines := range deadlineTables {
		keys := deadlines.table.key().all()
		if bytes.Compare(cmd.Cursor, keys.upper) >= 0 {
			continue
		}
		if bytes.Compare(cmd.Cursor, keys.lower) > 0 {
			keys.lower = cmd.Cursor
		}
		for k, value := range t.scan(keys, ascending) {
			if seen == resetKeys || t.spentSince(start) {
				result.Cursor = slices.Clone(k)
				return result, nil
			}
			seen++
			deadlines.reset(t, k, value)
		}
	}
	return result, nil
}

func (t *txn) capTime(k key, value []byte, latest Millis) {
	if Millis(decode[uint64](&t.reader, value)) > latest {
		put(t, k, uint64(latest))
	}
}

func (t *txn) resetIdempotency(due key, prefix []byte) {
	latest := t.Now + idempotencyLifetime
	scope := manifest.Hash(due[dueTimeEnd:])
	if due.dueTime() <= latest {
		return
	}
	t.delete(due)
	k := key(slices.Clone(prefix)).hash(scope)
	if first, found := get[idempotencyRecord](&t.reader, k); found {
		first.Expires = latest
		put(t, k, first)
		t.scheduleExpiry(prefix, scope, latest)
	}
}

func (t *txn) resetContext(_ key, k []byte) {
	c := mustGet[Context](&t.reader, k)
	if c.UpdatedAt <= t.Now && c.Due <= t.Now+c.TTL {
		return
	}
	c.UpdatedAt = min(c.UpdatedAt, t.Now)
	t.setContextDue(k, &c, c.UpdatedAt+c.TTL)
	if table(k[0]) == tableContext {
		t.listByTime(string(k[1:]), &c)
	}
	put(t, k, c)
	t.noteChange(k)
}

func (t *txn) resetRoost(due key, k []byte) {
	if due.dueTime() <= t.Now {
		return
	}
	t.delete(due)
	t.scheduleCleanup(t.Now, due.lastNumber(), k)
	if roost, _ := get[Roost](&t.reader, k); roost.DeletedAt > 0 && table(k[0]) == tableRoost {
		roost.DeletedAt = min(roost.DeletedAt, t.Now)
		put(t, k, roost)
		t.scheduleCleanup(roost.DeletedAt+TombstoneLifetime, roost.Serial, k)
	}
}

func (t *txn) resetRelease(due key, value []byte) {
	if due.dueTime() > t.Now {
		t.delete(due)
		t.set(tableReleaseDue.key().number(uint64(t.Now)).number(due.lastNumber()), value)
	}
}

func (t *txn) resetChunk(k key, value []byte) {
	if chunk := decode[chunkRecord](&t.reader, value); chunk.UsedAt > t.Now {
		chunk.UsedAt = t.Now
		put(t, k, chunk)
	}
}

// resetRollout leaves a scheduled one at the time that its client chose.
func (t *txn) resetRollout(_ key, k []byte) {
	if r := mustGet[Rollout](&t.reader, k); r.Stage != Scheduled && r.DueAt > t.Now+r.WaveTime {
		t.saveRollout(&r, t.Now+r.WaveTime)
	}
}
