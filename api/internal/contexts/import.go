package contexts

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"
	"slices"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/request/input"
)

const (
	// importBody is no real limit: only one record is held at a time.
	importBody   = 1 << 50
	importRecord = 32 << 20
)

// counts is how much of a history there is.
type counts struct{ version, seq, summaries uint64 }

// importer reads an export into a draft.
type importer struct {
	records *input.Sequence
	// digest covers the records read so far.
	digest         hash.Hash
	draft          *draft
	promised, read counts
	lastKind       fsm.StepKind
}

func importContext(c *call.Call) error {
	id, idErr := contextID(c)
	idempotency, onceErr := c.Idempotency(id, nil)
	if err := cmp.Or(idErr, onceErr); err != nil {
		return err
	}
	body, _, err := c.OpenBody(importBody)
	if err != nil {
		return err
	}
	im := &importer{digest: sha256.New()}
	im.records = input.NewSequence(body, c.Charset(), func(size int) error {
		switch {
		case size > importRecord:
			c.W.Header().Set("Connection", "close")
			return call.PayloadTooLarge.With(fmt.Sprintf("the record at line %d is larger than %d MiB", im.records.Line, importRecord>>20))
		case im.draft == nil:
			return c.ReserveAtLeast(int64(size))
		}
		return im.draft.reserve(size)
	})

	cmd, err := im.readHeader(id)
	if err == nil {
		err = c.Node.Barrier(c.Req.Context())
	}
	if err == nil {
		err = c.ReadLocal(func(view *fsm.View) (err error) {
			im.draft, err = newDraft(c, view, cmd)
			return err
		})
	}
	if err != nil {
		return im.locate(err)
	}
	defer im.draft.close()
	for err == nil {
		err = im.readStep()
	}
	if !errors.Is(err, io.EOF) {
		return im.locate(err)
	}
	if im.read != im.promised {
		return call.Invalid.With(fmt.Sprintf("the export is incomplete: its first line gives version %d, last_seq %d and %d summaries, and it ends with %d, %d and %d",
			im.promised.version, im.promised.seq, im.promised.summaries, im.read.version, im.read.seq, im.read.summaries))
	}
	if idempotency != nil {
		im.digest.Sum(idempotency.Body[:0])
	}
	return im.draft.finish(idempotency)
}

func (im *importer) locate(err error) error {
	if bad, ok := errors.AsType[*input.Error](err); ok && im.records.Line > 0 {
		return call.Invalid.With(fmt.Sprintf("the record at line %d: %s", im.records.Line, bad))
	}
	return err
}

func (im *importer) next() (*input.Document, error) {
	doc, err := im.records.Next()
	if err == nil {
		im.digest.Write(doc.Raw)
	}
	return doc, err
}

func (im *importer) readHeader(id string) (fsm.FinishDraft, error) {
	cmd := fsm.FinishDraft{ID: id}
	doc, err := im.next()
	if errors.Is(err, io.EOF) {
		return cmd, call.Invalid.With("the body is empty; send an export")
	} else if err != nil {
		return cmd, err
	}
	if kind := doc.Get("type"); !kind.Raw.Is("context") {
		kind.Refuse(`must be "context": an export starts with that record`)
	}
	if format := doc.Get("format"); format.Uint(1, call.MaxSafeInteger) > exportFormat {
		format.Refuse(fmt.Sprintf("is %s, and this release reads up to %d; upgrade this node", format.Raw, exportFormat))
	}
	cmd.Last.Policy, cmd.PolicyConfig = parsePolicy(doc)
	cmd.Metadata = doc.Get("metadata").Object().Raw
	cmd.TTL = parseTTL(doc)
	cmd.CreatedAt = parseInstant(doc.Get("created_at"))
	status := doc.Get("status")
	cmd.Tombstoned = status.Raw.Is(statusTombstoned)
	if !cmd.Tombstoned && !status.Raw.Is(statusActive) {
		status.Refuse("must be active or tombstoned")
	}
	count := func(name string) uint64 { return doc.Get(name).Uint(0, call.MaxSafeInteger) }
	im.promised = counts{count("version"), count("last_seq"), count("summaries")}
	if err := doc.Err(); err != nil {
		return cmd, err
	}
	if refusal := fsm.CheckMetadataSize(cmd.Metadata); refusal != nil {
		return cmd, refusal // before the history is copied in vain
	}
	return cmd, nil
}

func (im *importer) readStep() error {
	doc, err := im.next()
	if err != nil {
		return err
	}
	kind := slices.IndexFunc(eventTypes[:], doc.Get("type").Raw.Is)
	step := fsm.Step{Kind: fsm.StepKind(kind)}
	switch {
	case doc.Get("type").Raw.Is("context"):
		doc.Get("type").Refuse("is context again; a file holds one context")
	case kind < 0:
		doc.Get("type").Refuse("must be message, compaction or summary, not " + input.Quote(doc.Get("type").Text()))
	case step.Kind == fsm.MessageStep:
		im.read.version, im.read.seq = im.read.version+1, im.read.seq+1
		expect(doc.Get("seq"), im.read.seq)
	case step.Kind == fsm.CompactionStep:
		im.read.version, im.read.summaries = im.read.version+1, 0
	case im.lastKind == fsm.MessageStep:
		doc.Get("type").Refuse("is summary, which must directly follow its compaction")
	default:
		im.read.summaries++
	}
	expect(doc.Get("version"), im.read.version)
	im.lastKind = step.Kind
	if step.Kind != fsm.CompactionStep {
		m := doc.Get("message")
		step.Message = parseMessage(m)
		step.At = parseInstant(m.Object().Get("inserted_at"))
		step.Dropped = !doc.Get("in_window").Bool()
	}
	if err := doc.Err(); err != nil {
		return err
	}
	return im.draft.add(step)
}

func expect(f input.Field, want uint64) {
	if got := f.Uint(0, call.MaxSafeInteger); got != want {
		f.Refuse(fmt.Sprintf("is %d where %d comes next; a record is missing, repeated or out of order", got, want))
	}
}

func parseInstant(f input.Field) fsm.Millis {
	at := call.ParseTime(f)
	if at <= 0 {
		f.Refuse("must be a time after 1970")
	}
	return at
}
