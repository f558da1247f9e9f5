package fsm

import (
	"fmt"

	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/contexts/turns"
	"github.com/rookery-store/rookery/internal/contexts/window"
)

// A draft is a context that nobody can see yet. A fork or an import builds one
// over many log entries, so that other writes pass in between, and then gives it
// its id. One that is given up expires like any context.
const draftTTL Millis = 10 * 60 * 1000

// StepKind says what a Step adds. The values are part of the format.
type StepKind uint8

// The kinds of step. Without outlines there are only the first three, and summaries directly
// follow their compaction.
const (
	MessageStep StepKind = iota
	CompactionStep
	SummaryStep
	// GapStep stands for a message that has since been taken back or removed.
	GapStep
	// PrefixStep is a Summarize.
	PrefixStep
	RewindStep
	ReplaceStep
	RemoveStep
)

// Step is one message or compaction of a context's history, on its way into a draft.
type Step struct {
	Kind    StepKind   `cbor:"1,keyasint,omitempty"`
	Message NewMessage `cbor:"2,keyasint"`
	At      Millis     `cbor:"3,keyasint,omitempty"`
	// Dropped keeps the message out of the window.
	Dropped bool `cbor:"4,keyasint,omitempty"`
	// With outlines, Pos is where a summary goes, and Replaces is as in turns.Entry.
	Pos      turns.Pos `cbor:"5,keyasint,omitempty"`
	Replaces turns.Pos `cbor:"6,keyasint,omitempty"`
	// Seq is as in a change.
	Seq uint64 `cbor:"7,keyasint,omitempty"`
}

func stepsSize(steps []Step) (size int) {
	const aroundMessage = 52
	for i := range steps {
		size += aroundMessage + steps[i].Message.size()
	}
	return size
}

// ExtendDraft adds steps to a draft.
type ExtendDraft struct {
	// Draft is random.
	Draft uint64 `cbor:"1,keyasint"`
	// Begun is false for the first command of a draft, which creates it.
	Begun  bool          `cbor:"2,keyasint,omitempty"`
	Policy window.Policy `cbor:"3,keyasint"`
	// Enforce runs the policy after each message, as an append does.
	Enforce bool   `cbor:"4,keyasint,omitempty"`
	Steps   []Step `cbor:"5,keyasint"`
	// Format is the draft's Context.Format. With one, and without Enforce, the steps only
	// store messages, and FinishDraft says where the window is.
	Format string `cbor:"6,keyasint,omitempty"`
}

func draftKey(id uint64) key { return tableDraft.key().number(id) }

func (ExtendDraft) kind() kind { return kindExtendDraft }

func (cmd ExtendDraft) size() int {
	const policy = 256
	return policy + textsSize(cmd.Policy.SkipKinds) + stepsSize(cmd.Steps)
}

func (cmd ExtendDraft) apply(t *txn) (Done, *Refusal) { //nolint:unparam // Command sets the signature
	c, refusal := cmd.extend(t)
	if refusal != nil {
		return Done{}, refusal
	}
	c.UpdatedAt = t.Now
	if !cmd.Begun {
		t.setTTL(draftKey(cmd.Draft), &c, draftTTL)
	}
	put(t, draftKey(cmd.Draft), c)
	return Done{}, nil
}

func (cmd ExtendDraft) extend(t *txn) (Context, *Refusal) {
	c, found := get[Context](&t.reader, draftKey(cmd.Draft))
	if found != cmd.Begun {
		return c, refuse(Incomplete, "the copy was interrupted; the write was not applied")
	}
	if cmd.Format != "" {
		if !found {
			c = Context{Serial: t.nextSerial(), Policy: cmd.Policy, Format: cmd.Format}
			c.Policy.ByCount = cmd.Format == partsFormat && !cmd.Policy.Trims()
		}
		for i := range cmd.Steps {
			t.addOutlinedStep(&c, &cmd.Steps[i], cmd.Enforce)
		}
		return c, nil
	}

	// Reads work out a message's seq from its position, which a stray summary would shift.
	afterCompaction := c.Version > c.LastSeq && c.LastSeq == c.CompactedSeq
	for _, step := range cmd.Steps {
		if step.Kind == SummaryStep && !afterCompaction {
			return c, refuse(Conflict, "a summary must directly follow its compaction")
		}
		afterCompaction = step.Kind != MessageStep
	}
	if !found {
		c = Context{Serial: t.nextSerial(), Policy: cmd.Policy}
	}
	entries := t.windowStore(&c)
	for _, step := range cmd.Steps {
		add := c.Window.Add
		if step.Dropped {
			add = c.Window.Pass
		}
		switch step.Kind {
		case CompactionStep:
			entries.flush()
			t.clearWindow(&c)
		case SummaryStep:
			add(entries, 0, step.Message.Traits)
			t.keepSummary(&c, step.At, &step.Message)
		case MessageStep:
			t.logMessage(&c, step.At, &step.Message)
			add(entries, c.LastSeq, step.Message.Traits)
			if cmd.Enforce {
				c.Window.Enforce(entries, c.Policy)
			}
		default:
			t.check(fmt.Errorf("step %d is unknown: %w", step.Kind, dataformat.ErrNewer))
		}
	}
	entries.flush()
	return c, nil
}

func (t *txn) addOutlinedStep(c *Context, step *Step, enforce bool) {
	switch step.Kind {
	case CompactionStep:
		t.clearWindow(c)
	case PrefixStep, RewindStep, ReplaceStep, RemoveStep:
		t.logChange(c, change{step.Kind, step.Seq})
	case SummaryStep:
		t.putMessage(c, c.messageKey(step.Pos), step.At, &step.Message)
		t.copyEntry(c, step.Pos, step, enforce)
	case MessageStep:
		t.logMessage(c, step.At, &step.Message)
		t.copyEntry(c, turns.At(c.LastSeq), step, enforce)
	case GapStep:
		c.LastSeq++
		c.Version++
		if step.Message.Outline != nil {
			t.copyEntry(c, turns.At(c.LastSeq), step, enforce)
		}
	default:
		t.check(fmt.Errorf("step %d is unknown: %w", step.Kind, dataformat.ErrNewer))
	}
}

func (t *txn) copyEntry(c *Context, pos turns.Pos, step *Step, enforce bool) {
	outline := step.Message.Outline
	if enforce {
		t.addEntry(c, pos, outline)
		c.Turns.Enforce(t.entries(c), c.Policy, outline)
		return
	}
	t.putEntry(c, &turns.Entry{Outline: *outline, Pos: pos, Replaces: step.Replaces})
	if step.Replaces == 0 {
		return
	}
	c.Turns.HasRepeats = true
	// A copy of a deleted message has no id, by which to find what took its place.
	if first, found := t.entries(c).Get(step.Replaces); found && first.Role == turns.Removed {
		first.ID = outline.ID
		t.putEntry(c, &first)
	}
}

// FinishDraft adds the last steps to a draft, and makes it a context.
type FinishDraft struct {
	Last         ExtendDraft `cbor:"1,keyasint"`
	ID           string      `cbor:"2,keyasint"`
	PolicyConfig []byte      `cbor:"3,keyasint"`
	Metadata     []byte      `cbor:"4,keyasint"`
	TTL          Millis      `cbor:"5,keyasint,omitempty"`
	Tombstoned   bool        `cbor:"6,keyasint,omitempty"`
	// CreatedAt is 0 for now.
	CreatedAt Millis `cbor:"7,keyasint,omitempty"`
	// Cursors is for a draft with a Format and without Enforce.
	Cursors turns.Cursors `cbor:"8,keyasint,omitzero"`
}

func (FinishDraft) kind() kind { return kindFinishDraft }

func (cmd FinishDraft) size() int {
	const cursors = 128
	return cursors + cmd.Last.size() + len(cmd.ID) + len(cmd.PolicyConfig) + len(cmd.Metadata)
}

// The result leaves out the metadata, which a session would keep past a purge.
func (cmd FinishDraft) apply(t *txn) (Context, *Refusal) {
	if t.has(contextKey(cmd.ID)) {
		return Context{}, refuse(Conflict, fmt.Sprintf("context %q exists already; choose another id, or purge it", cmd.ID))
	}
	if refusal := CheckMetadataSize(cmd.Metadata); refusal != nil {
		return Context{}, refusal
	}
	c, refusal := cmd.Last.extend(t)
	if refusal != nil {
		return Context{}, refusal
	}
	if cmd.Last.Begun {
		t.delete(draftKey(cmd.Last.Draft))
	}
	if c.Format != "" && !cmd.Last.Enforce {
		c.Turns.Cursors = cmd.Cursors
		t.findCompactedSeq(&c)
		c.Turns.Recount(t.entries(&c), c.Policy)
	}
	c.Tombstoned, c.CreatedAt = cmd.Tombstoned, cmd.CreatedAt
	if c.CreatedAt == 0 {
		c.CreatedAt = t.Now
	}
	t.setTTL(contextKey(cmd.ID), &c, cmd.TTL)
	t.indexMetadata(cmd.ID, nil, cmd.Metadata)
	return t.saveSetup(cmd.ID, c, contextSetup{PolicyConfig: cmd.PolicyConfig, Metadata: cmd.Metadata}).Context, nil
}

// DiscardDraft removes a draft, if it is still there.
type DiscardDraft struct {
	Draft uint64 `cbor:"1,keyasint"`
}

func (DiscardDraft) kind() kind { return kindDiscardDraft }

func (cmd DiscardDraft) apply(t *txn) (Done, *Refusal) { //nolint:unparam // Command sets the signature
	if c, found := get[Context](&t.reader, draftKey(cmd.Draft)); found {
		t.purge(draftKey(cmd.Draft), &c)
	}
	return Done{}, nil
}
