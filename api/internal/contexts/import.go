package contexts

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"hash"
	"io"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/contexts/message"
	"github.com/rookery-store/rookery/internal/contexts/turns"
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
	lastSummary    turns.Pos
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
	if err == nil && cmd.Last.Format != "" {
		err = c.Node.RequireFormat(c.Req.Context(), outlinesFormat)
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
	format := doc.Get("format")
	if format.Uint(1, call.MaxSafeInteger) > outlinedExport {
		format.Refuse(fmt.Sprintf("is %s, and this release reads up to %d; upgrade this node", format.Raw, outlinedExport))
	}
	doc.Get("token_budget").Uint(1, message.MaxTokens)
	cmd.Last.Policy, cmd.PolicyConfig = parsePolicy(doc)
	name := cmp.Or(parseFormat(doc), message.Parts.Name)
	if format.Uint(1, outlinedExport) == outlinedExport {
		cmd.Last.Format = name
		cmd.Cursors = parseCursors(doc)
	} else if name != message.Parts.Name || cmd.Last.Policy.Trims() {
		format.Refuse("is 1, which has neither that message_format nor that policy; import it unchanged, and then PUT the context")
	}
	// The first release kept keep_text in a config, and ignored it.
	cmd.Last.Policy.KeepText = cmd.Last.Policy.KeepText && cmd.Last.Format != ""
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

func parseCursors(doc *input.Document) (cursors turns.Cursors) {
	window := doc.Get("window")
	lastSeq := doc.Get("last_seq").Uint(0, call.MaxSafeInteger)
	if json.Unmarshal(window.Object().Raw, &cursors) != nil || !cursors.AreInOrder(lastSeq) {
		window.Refuse("is not as an export has it")
	}
	return cursors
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
