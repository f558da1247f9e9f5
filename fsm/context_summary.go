package fsm

import (
	"cmp"
	"fmt"

	"github.com/rookery-store/rookery/internal/contexts/message"
	"github.com/rookery-store/rookery/internal/contexts/turns"
)

// Summarize puts a summary in the place of the window's messages up to a seq, apart from the head.
type Summarize struct {
	ID      string       `cbor:"1,keyasint"`
	Summary []NewMessage `cbor:"2,keyasint"`
	Through uint64       `cbor:"3,keyasint"`
	// BasedOn is the version that was summarised.
	BasedOn   uint64  `cbor:"4,keyasint"`
	IfVersion *uint64 `cbor:"5,keyasint,omitempty"`
	// Format is as in Append.
	Format string `cbor:"6,keyasint,omitempty"`
	// Serial, unless it is 0, is that of the context that was summarised.
	Serial uint64 `cbor:"7,keyasint,omitempty"`
	// SplitsExchange is what the sender found with View.SplitsExchange. It is refused here, so
	// that a conflict, or the result of an earlier try, comes first.
	SplitsExchange bool `cbor:"8,keyasint,omitempty"`
}

func (Summarize) kind() kind { return kindSummarize }

func (cmd Summarize) size() int { return len(cmd.ID) + len(cmd.Format) + messagesSize(cmd.Summary) }

func (cmd Summarize) apply(t *txn) (Compacted, *Refusal) {
	c, refusal := t.outlinedContext(cmd.ID, cmd.IfVersion)
	if refusal == nil {
		refusal = cmp.Or(c.checkFormat(cmd.ID, cmd.Format), cmd.conflict(t, &c), cmd.fault(&c))
	}
	if refusal != nil {
		return Compacted{}, refusal
	}
	// Earlier compactions stay for a rewind, unless they may repeat text that has been corrected.
	keepBefore := max(c.Turns.Kept(), turns.At(cmd.Through))
	if t.wasCoveredCorrected(&c) {
		keepBefore = c.Turns.Kept()
	}
	t.dropReplacement(&c, keepBefore)
	c.CompactedSeq = cmd.Through
	first := c.Turns.Summarize(cmd.Through, len(cmd.Summary))
	for i, m := range cmd.Summary {
		e := turns.Entry{Outline: *m.Outline, Pos: first + turns.Pos(i)}
		t.putEntry(&c, &e)
		t.putMessage(&c, c.messageKey(e.Pos), t.Now, &m)
	}
	c.Turns.Recount(t.entries(&c), c.Policy)
	t.logChange(&c, change{PrefixStep, cmd.Through})
	c.SummaryFailure = SummaryFailure{}
	t.setSummaryDue(cmd.ID, &c, 0) // so that it waits behind the others, if it needs another
	t.saveContext(cmd.ID, &c)
	return Compacted{Version: c.Version}, nil
}

func (cmd Summarize) conflict(t *txn, c *Context) *Refusal {
	conflict := func(cause string) *Refusal {
		return &Refusal{Reason: VersionChanged, Message: cause + "; read the window, and summarise again", CurrentVersion: c.Version}
	}
	if cmd.BasedOn > c.Version || cmd.Serial != 0 && cmd.Serial != c.Serial {
		return conflict(fmt.Sprintf("based_on_version is %d, but the context is at version %d", cmd.BasedOn, c.Version))
	}
	appended := c.Version - cmd.BasedOn
	for k := range t.scan(c.key(tableCompaction).from(cmd.BasedOn+1), ascending) {
		appended--
		ch, found := get[change](&t.reader, c.key(tableChange).number(k.lastNumber()))
		switch {
		case !found || ch.Kind == PrefixStep:
			return conflict(fmt.Sprintf("the context was compacted at version %d", k.lastNumber()))
		case cmd.isSpoiltBy(t, c, ch):
			return conflict(fmt.Sprintf("a message up to through_seq was corrected at version %d", k.lastNumber()))
		}
	}
	if !c.Turns.HasRepeats {
		return nil
	}
	for e := range t.entries(c).Ascend(turns.At(c.LastSeq-appended+1), turns.End) {
		if e.Replaces > 0 && c.Turns.IsCovered(e.Replaces.LastSeq(), cmd.Through) {
			return conflict(fmt.Sprintf("message %d has taken the place of one up to through_seq", e.Pos.Seq()))
		}
	}
	return nil
}

func (cmd Summarize) isSpoiltBy(t *txn, c *Context, ch change) bool {
	if ch.Kind == RewindStep {
		// What was taken back may have had the place of an earlier message.
		return ch.Seq < cmd.Through || c.Turns.HasRepeats
	}
	e, found := t.entries(c).Get(turns.At(ch.Seq))
	return ch.Seq <= cmd.Through || found && e.Place().LastSeq() <= cmd.Through
}

// wasCoveredCorrected reports whether, since the last compaction, a message that it covers was
// replaced or removed.
func (t *txn) wasCoveredCorrected(c *Context) bool {
	for k := range t.scan(c.key(tableCompaction).all(), descending) {
		ch, found := get[change](&t.reader, c.key(tableChange).number(k.lastNumber()))
		if !found || ch.Kind == PrefixStep {
			return false
		}
		if ch.Kind != RewindStep && ch.Seq <= c.CompactedSeq {
			return true
		}
	}
	return false
}

func (cmd Summarize) fault(c *Context) *Refusal {
	var cause string
	switch {
	case cmd.Through > c.LastSeq:
		cause = fmt.Sprintf("but the context's last seq is %d", c.LastSeq)
	case cmd.Through < c.CompactedSeq:
		cause = fmt.Sprintf("but the last compaction covers up to %d", c.CompactedSeq)
	case !c.Turns.CanSummarize(cmd.Through):
		cause = "and there is nothing up to it but the head, which stays"
	case cmd.SplitsExchange:
		cause = "which is inside a tool exchange; end the summary after the last result, or before the call and its reasoning"
	default:
		return nil
	}
	return refuse(Invalid, fmt.Sprintf("through_seq is %d, %s", cmd.Through, cause))
}

// SplitsExchange reports whether a summary up to a seq would end inside a tool exchange.
func (v *View) SplitsExchange(c Context, through uint64) (bool, error) {
	splits := through <= c.LastSeq && c.Turns.SplitsExchange(v.r.entries(&c), message.Lookup(c.Format).Rules, through)
	return splits, v.r.err
}

// LongestSummaryPause is the most that a FailSummary may put the next try off.
const LongestSummaryPause Millis = 5 * 60 * 1000

// SummaryFailure tells why the strategy summarize has not succeeded since it last did.
type SummaryFailure struct {
	Cause string `cbor:"1,keyasint,omitempty"`
	Count uint64 `cbor:"2,keyasint,omitempty"`
	At    Millis `cbor:"3,keyasint,omitempty"`
}

// FailSummary notes a failure of the strategy summarize, and when to try again.
type FailSummary struct {
	ID     string `cbor:"1,keyasint"`
	Serial uint64 `cbor:"2,keyasint"`
	// Cause is short, and has none of the conversation in it.
	Cause string `cbor:"3,keyasint"`
	Pause Millis `cbor:"4,keyasint"`
}

func (FailSummary) kind() kind { return kindFailSummary }

func (cmd FailSummary) apply(t *txn) (Done, *Refusal) { //nolint:unparam // Command sets the signature
	c, refusal := t.context(cmd.ID)
	if refusal == nil && c.Serial == cmd.Serial && c.SummaryDue > 0 {
		c.SummaryFailure = SummaryFailure{Cause: cmd.Cause, Count: c.SummaryFailure.Count + 1, At: t.Now}
		t.setSummaryDue(cmd.ID, &c, t.Now+min(cmd.Pause, LongestSummaryPause))
		t.storeContext(cmd.ID, &c)
	}
	return Done{}, refusal
}

// scheduleSummary keeps a context in tableSummaryDue for as long as it needs a summary.
func (t *txn) scheduleSummary(id string, c *Context) {
	switch needs := !c.Tombstoned && c.Turns.NeedsSummary(c.Policy); {
	case needs && c.SummaryDue == 0:
		t.setSummaryDue(id, c, t.Now)
	case !needs && c.SummaryDue > 0:
		t.setSummaryDue(id, c, 0)
		c.SummaryFailure = SummaryFailure{}
	}
}

func (t *txn) setSummaryDue(id string, c *Context, at Millis) {
	dueKey := func() key { return tableSummaryDue.key().number(uint64(c.SummaryDue)).number(c.Serial) }
	if c.SummaryDue > 0 {
		t.delete(dueKey())
	}
	c.SummaryDue = at
	if at > 0 {
		t.set(dueKey(), []byte(id))
	}
}

// SummariesDue returns the ids of up to limit contexts that are due for a summary, the longest
// waiting first. A time beyond any pause came from a wrong clock, and counts as due.
func (v *View) SummariesDue(now Millis, limit int) (ids []string, err error) {
	due := tableSummaryDue.key
	for _, times := range [...]span{due().before(uint64(now) + 1), due().from(uint64(now + 2*LongestSummaryPause))} {
		for _, id := range v.r.scan(times, ascending) {
			if len(ids) == limit {
				break
			}
			ids = append(ids, string(id))
		}
	}
	return ids, v.r.err
}

// ToSummarize is turns.State.ToSummarize for a context of this view.
func (v *View) ToSummarize(c Context, enough uint64) (messages []turns.Pos, through uint64, err error) {
	messages, through = c.Turns.ToSummarize(v.r.entries(&c), c.Policy, enough)
	return messages, through, v.r.err
}

// MessageAt calls use with the message at a position, if that is still there.
func (v *View) MessageAt(c Context, pos turns.Pos, use func(Message) error) (found bool, err error) {
	k := c.messageKey(pos)
	found = v.r.peek(k, func(data []byte) { v.r.emitMessage(k, data, use) })
	return found, v.r.err
}
