package turns

import (
	"cmp"
	"encoding/binary"
	"slices"
	"strconv"

	"github.com/rookery-store/rookery/internal/contexts/window"
)

// maxParts bounds the memory of a read. A message counts as one more than its parts.
const maxParts = 500_000

// Rules say what a format's provider asks of a window.
type Rules struct {
	// Adjacent says that results must directly follow their calls.
	Adjacent bool
	// Merges says that the model's messages in a row count as one.
	Merges bool
	// Closes says how a call without a result is closed.
	Closes Closing
	// LinksReasoning says that reasoning and the item after it are each refused without the other.
	LinksReasoning bool
	// Alternates says that some models refuse two user messages in a row.
	Alternates bool
	// ReplacesByID says that a message takes the place of an earlier one with the same id.
	ReplacesByID bool
}

// Closing is a way to mend a call that got no result.
type Closing uint8

// The ways.
const (
	ByLeavingOut Closing = iota
	// ByMessage adds a message for each call, and ByPart a part to one message for them all.
	ByMessage
	ByPart
)

// Action is what a read does to a part.
type Action uint8

// The actions.
const (
	Keep Action = iota
	Drop
	// Clear puts a placeholder for a result's output, and Shorten some of it with a marker.
	Clear
	Shorten
)

// Edit is an Action, and what the part costs after it.
type Edit struct {
	Action Action
	Tokens uint64
}

// Item is one message of a read.
type Item struct {
	// Pos is where the stored message is.
	Pos    Pos
	Tokens uint64
	// Edits is nil, or has one for each of Parts.
	Edits []Edit
	Parts []Part
	// Failed lists calls that the message is to answer with an error.
	Failed []Part
	// Made says that the message is not stored, and has only those errors, or without any is the
	// model's reply to them. Pos is that of a call.
	Made bool
	// Unlinked says that the reasoning which led to the message is gone.
	Unlinked bool
}

// IsAltered reports whether the message differs from what was stored.
func (item *Item) IsAltered() bool {
	return item.Made || item.Edits != nil || item.Failed != nil || item.Unlinked
}

// AppendIdentity appends all that decides the item's text, given the stored message.
func (item *Item) AppendIdentity(dst []byte) []byte {
	dst = binary.AppendUvarint(binary.AppendUvarint(dst, uint64(item.Pos)), item.Tokens)
	dst = strconv.AppendBool(strconv.AppendBool(strconv.AppendBool(dst, item.IsAltered()), item.Made), item.Unlinked)
	dst = binary.AppendUvarint(dst, uint64(len(item.Edits)))
	for _, edit := range item.Edits {
		dst = binary.AppendUvarint(append(dst, byte(edit.Action)), edit.Tokens)
	}
	if item.Failed != nil {
		dst, _ = (&Outline{Parts: item.Failed}).AppendBinary(append(dst, '!')) // it never fails
	}
	return append(dst, ';')
}

// Selection is what a read of a window returns.
type Selection struct {
	Items   []Item
	Tokens  uint64
	Omitted uint64
	// OpenCalls has the id of each call that awaits its result, or the tool's name if it has no id.
	OpenCalls []string
}

// Select returns the messages of the stored window that fit the policy's budget. It exceeds
// that only for the head, the task and the newest round.
func (s *State) Select(r Reader, p window.Policy, rules Rules) Selection {
	var head []slot
	for e := range s.head(r) {
		head = append(head, newSlot(e))
	}
	b, loaded := s.load(r, p)
	var sel Selection
	if !p.ByCount {
		b.slots, sel.Omitted = dropOrphans(head, b.slots)
	}
	b.slots, sel.OpenCalls = mend(b.slots, rules)
	b.head = slices.DeleteFunc(head, slot.isGone)
	if carried, found := s.at(r, s.Cursors.Carry); found {
		b.carried = instructionsOf(carried)
	}
	sel.Omitted += s.Count - min(s.Count, loaded+uint64(len(b.head)))

	stored := countStored(b.head) + countStored(b.slots)
	chosen := s.fit(&b, p)
	sel.Omitted += stored - min(stored, countStored(chosen))
	sel.Items = make([]Item, len(chosen))
	for i := range chosen {
		sel.Items[i] = chosen[i].Item
		sel.Tokens += chosen[i].Tokens
	}
	return sel
}

func countStored(slots []slot) (count uint64) {
	for i := range slots {
		if !slots[i].Made && !slots[i].isCarried {
			count++
		}
	}
	return count
}

// candidates are the messages that a read chooses from.
type candidates struct {
	head []slot
	// carried is the instructions at Carry alone, for when the rest of that message is cut.
	carried []slot
	// slots is the summary, the task and the rest.
	slots []slot
	// whole says that the rest begins where the stored window's does, and may open a window there.
	whole bool
}

// load reads back from the newest message until no more could fit. It also returns how many
// of the stored window's messages it has read.
func (s *State) load(r Reader, p window.Policy) (b candidates, count uint64) {
	if s.Cursors.Body == 0 {
		return b, 0
	}
	add := func(e Entry) {
		b.slots = append(b.slots, s.asStored(e, p))
		count += s.weigh(&e, p).count
	}
	b.slots = make([]slot, 0, min(s.Count, 256))
	b.whole = true
	var tokens uint64
	parts := 0
	for e := range s.places(r, r.Descend(s.Cursors.From, End)) {
		if last := len(b.slots) - 1; parts > maxParts || tokens > p.Budget && e.Role != Removed && b.slots[last].mayFollowCut(&e.Outline) {
			b.whole = false
			break
		}
		add(e)
		tokens += b.slots[len(b.slots)-1].leastTokens(p)
		parts += 1 + len(e.Parts)
	}

	task := s.Cursors.Task
	if !b.whole && s.Turn == 0 {
		task = cmp.Or(task, s.deletedOpener(r))
	} else if !b.whole {
		task = 0
		if oldest := b.slots[len(b.slots)-1].place; s.Turn < oldest && !s.inSummary(s.Turn) && !p.ByCount {
			task = s.Turn
		}
	}
	if e, found := s.at(r, task); found || e.Role == Removed {
		add(e)
	}
	rest := len(b.slots)
	for e := range s.summary(r) {
		add(e)
		b.slots[len(b.slots)-1].isSummary = true
	}
	slices.Reverse(b.slots[rest:])
	slices.Reverse(b.slots)
	return b, count
}

// deletedOpener returns the tombstone of a user message that the rest opened on, or 0.
func (s *State) deletedOpener(r Reader) Pos {
	for e := range s.places(r, r.Ascend(s.Cursors.From, End)) {
		if e.Trace() == OfUser {
			return e.Place()
		} else if e.Role != Removed {
			break
		}
	}
	return 0
}

// dropOrphans keeps what followed a deleted user message from opening the window. It returns
// the slots from the next user message on, and how many messages came before that.
func dropOrphans(head, slots []slot) (left []slot, dropped uint64) {
	wasUser := func(m slot) bool { return m.outline().Trace() == OfUser }
	first := slices.IndexFunc(slots, func(m slot) bool { return m.role != Removed })
	if first < 0 || slots[0].isSummary || !slices.ContainsFunc(head, wasUser) && !slices.ContainsFunc(slots[:first], wasUser) {
		return slots, 0
	}
	for ; len(slots) > 0 && slots[0].role != User; slots = slots[1:] {
		if !slots[0].isGone() {
			dropped++
		}
	}
	return slots, dropped
}

// asStored returns a message as the policy has left it.
func (s *State) asStored(e Entry, p window.Policy) slot {
	m := newSlot(e)
	skip := s.skipping(&e, p)
	for i := range e.Parts {
		switch {
		case skip == skipAll, skip == skipMatching && matches(&e.Parts[i], p.SkipKinds):
			m.edit(i, Drop, 0)
		case s.isCleared(&e, i):
			m.clear(i)
		}
	}
	return m
}

func instructionsOf(e Entry) []slot {
	m := newSlot(e)
	m.isCarried = true
	for i, part := range e.Parts {
		if part.Kind != Instructions {
			m.edit(i, Drop, 0)
		}
	}
	return slices.DeleteFunc([]slot{m}, slot.isGone)
}
