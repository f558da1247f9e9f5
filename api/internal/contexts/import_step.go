package contexts

import (
	"cmp"
	"slices"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/contexts/message"
	"github.com/rookery-store/rookery/internal/contexts/turns"
	"github.com/rookery-store/rookery/internal/request/input"
)

// readStep reads one record after the first.
func (im *importer) readStep() error {
	doc, err := im.next()
	if err != nil {
		return err
	}
	step := fsm.Step{Kind: im.readKind(doc)}
	if step.Kind != fsm.SummaryStep {
		im.read.version++
	}
	switch step.Kind {
	case fsm.MessageStep, fsm.GapStep:
		im.read.seq++
		expect(doc.Get("seq"), im.read.seq)
	case fsm.CompactionStep:
		im.read.summaries = 0
	case fsm.SummaryStep:
		im.read.summaries++
		step.Pos = im.readPosition(doc)
	case fsm.PrefixStep:
		step.Seq = doc.Get("through_seq").Uint(0, im.read.seq)
	case fsm.RewindStep:
		step.Seq = doc.Get("to_seq").Uint(0, im.read.seq)
	default:
		step.Seq = doc.Get("seq").Uint(1, im.read.seq)
	}
	expect(doc.Get("version"), im.read.version)
	im.lastKind = step.Kind

	if step.Kind == fsm.MessageStep || step.Kind == fsm.SummaryStep {
		im.readMessage(doc, &step)
	} else if removed := doc.Get("removed"); step.Kind == fsm.GapStep && removed.IsSet() {
		step.Message.Outline = new(turns.Tombstone(0, turns.Trace(removed.Text())))
	}
	if err := doc.Err(); err != nil {
		return err
	}
	return im.draft.add(step)
}

func (im *importer) readKind(doc *input.Document) fsm.StepKind {
	name := doc.Get("type")
	kinds, names := eventTypes[:], "message, compaction, summary, gap, rewind, message_replaced or message_removed"
	if im.draft.cmd.Last.Format == "" {
		kinds, names = eventTypes[:fsm.GapStep], "message, compaction or summary"
	}
	kind := slices.IndexFunc(kinds, name.Raw.Is)
	switch {
	case name.Raw.Is("context"):
		name.Refuse("is context again; a file holds one context")
	case kind < 0:
		name.Refuse("must be " + names + ", not " + input.Quote(name.Text()))
	case fsm.StepKind(kind) == fsm.CompactionStep && len(kinds) > int(fsm.PrefixStep) && doc.Get("through_seq").IsSet():
		return fsm.PrefixStep
	}
	return fsm.StepKind(max(kind, 0))
}

// readPosition reads where a summary goes. With outlines they come last, in order, and belong
// to the latest replacement or to a summary since.
func (im *importer) readPosition(doc *input.Document) turns.Pos {
	if im.draft.cmd.Last.Format == "" {
		if im.lastKind == fsm.MessageStep {
			doc.Get("type").Refuse("is summary, which must directly follow its compaction")
		}
		return 0
	}
	f := doc.Get("position")
	pos := turns.Pos(f.Uint(1, call.MaxSafeInteger))
	cursors := im.draft.cmd.Cursors
	isPlaced := cursors.Start <= pos && pos.LastSeq() <= max(cursors.Start, cursors.Summary).LastSeq()
	if pos <= im.lastSummary || pos.Seq() > 0 || !isPlaced || im.read.version != im.promised.version {
		f.Refuse("is not as an export has it; a record is repeated or out of order")
	}
	im.lastSummary = pos
	return pos
}

func (im *importer) readMessage(doc *input.Document, step *fsm.Step) {
	format := im.draft.cmd.Last.Format
	m := doc.Get("message")
	around := m.Object()
	var count *uint64
	if message.Lookup(format) != message.Parts {
		around = doc.Object
		if sent := doc.Get("token_count"); sent.IsSet() {
			count = new(sent.Uint(0, message.MaxTokens))
		}
	}
	step.Message = newParser(im.draft.call, format).message(m, count)
	step.At = parseInstant(around.Get("inserted_at"))
	if format == "" {
		step.Dropped = !doc.Get("in_window").Bool()
	} else if replaces := doc.Get("replaces"); replaces.IsSet() {
		step.Replaces = turns.Pos(replaces.Uint(1, uint64(cmp.Or(step.Pos, turns.At(im.read.seq)))-1))
	}
}
