package fsm_test

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// driver turns lines of text into commands and queries, and their results into text.
type driver struct {
	*replica
	bodies map[string]manifest.Manifest
	// names stand in for the hashes of chunks and bodies in the output.
	names map[string]string
	// copies holds what the verb copy has read, as one command.
	copies map[string]fsm.FinishDraft
}

func newDriver(tb testing.TB) *driver { return newDriverAt(tb, dataformat.Max) }

func newDriverAt(tb testing.TB, format int) *driver {
	d := &driver{replica: newReplica(tb), bodies: map[string]manifest.Manifest{}, names: map[string]string{}, copies: map[string]fsm.FinishDraft{}}
	if format > 1 {
		d.upgrade(format)
	}
	return d
}

// request is a parsed line: a verb, words, --options, and JSON to the end of the line.
type request struct {
	tb         testing.TB
	verb, json string
	words      []string
	options    map[string]string
}

func (d *driver) parse(line string) request {
	q := request{tb: d.tb, options: map[string]string{}}
	if before, object, ok := strings.Cut(line, " {"); ok {
		line, q.json = before, "{"+object
	}
	fields := strings.Fields(line)
	q.verb = fields[0]
	for _, field := range fields[1:] {
		if option, ok := strings.CutPrefix(field, "--"); ok {
			name, value, _ := strings.Cut(option, "=")
			q.options[name] = value
		} else {
			q.words = append(q.words, field)
		}
	}
	return q
}

func (q request) has(option string) bool {
	_, ok := q.options[option]
	return ok
}

func (q request) text(option string) *string {
	if value, ok := q.options[option]; ok {
		return &value
	}
	return nil
}

func (q request) number(option string, otherwise uint64) uint64 {
	if !q.has(option) {
		return otherwise
	}
	n, err := strconv.ParseUint(q.options[option], 10, 64)
	check(q.tb, err)
	return n
}

func list(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == ',' })
}

// proposal is an encoded command and the way to show its outcome.
type proposal struct {
	command []byte
	show    func(outcome []byte) string
}

// ownerOfKey returns the context that a command's idempotency record goes with, if any.
func ownerOfKey(verb, firstWord string) string {
	if slices.Contains([]string{"append", "compact", "finish", "rewind", "edit", "summarize"}, verb) {
		return firstWord
	}
	return ""
}

func propose[R fsm.Result](q request, cmd fsm.Command[R], show func(R) string) proposal {
	var idempotency *fsm.Idempotency
	if q.has("key") {
		idempotency = &fsm.Idempotency{
			Scope:   sha256.Sum256([]byte(q.verb + " " + q.words[0] + " " + q.options["key"])),
			Body:    sha256.Sum256(fmt.Append(nil, q.words, q.options, q.json)),
			Context: ownerOfKey(q.verb, q.words[0]),
		}
	}
	return proposal{fsm.Encode(cmd, idempotency), func(outcome []byte) string {
		result, replayed, err := fsm.Decode[R](outcome)
		switch {
		case err != nil:
			return showRefusal(q.tb, err)
		case replayed:
			return "replayed " + show(result)
		}
		return show(result)
	}}
}

func (d *driver) proposal(q request) (proposal, bool) {
	if p, ok := contextCommand(q); ok {
		return p, true
	}
	if p, ok := correction(q); ok {
		return p, true
	}
	if p, ok := d.draftCommand(q); ok {
		return p, true
	}
	if p, ok := d.rolloutCommand(q); ok {
		return p, true
	}
	if p, ok := d.storageCommand(q); ok {
		return p, true
	}
	return d.roostCommand(q)
}

func (d *driver) run(line string) string {
	q := d.parse(line)
	switch q.verb {
	case "clock":
		offset, err := time.ParseDuration(q.words[0])
		check(d.tb, err)
		d.now = epoch + fsm.Millis(offset.Milliseconds())
		return ""
	case "restart":
		d.restartOn(d.fs)
		return ""
	case "body":
		d.defineBody(q)
		return ""
	case "reports":
		return d.reportAll(q)
	case "sessions":
		for i := range q.number("count", 1) {
			d.commit(fsm.EncodeBatch(1, q.number("from", 1)+i, 1, nil))
		}
		return ""
	}
	if p, ok := d.proposal(q); ok {
		return d.send(q, p)
	}
	return d.query(q)
}

// expect runs a script line, and compares the start of its output.
func (d *driver) expect(line, want string) {
	d.tb.Helper()
	if got := d.run(line); !strings.HasPrefix(got, want) {
		d.tb.Fatalf("%.100s\n got: %.300s\nwant: %s", line, got, want)
	}
}

func (d *driver) send(q request, p proposal) string {
	batch := d.batch(p.command)
	if q.has("session") {
		batch = fsm.EncodeBatch(1, q.number("session", 0), q.number("batch", 1), [][]byte{p.command})
	}
	outcomes := d.commit(batch)
	if len(outcomes) == 0 {
		return "no outcome"
	}
	return d.named(p.show(outcomes[0]))
}

func (d *driver) query(q request) string {
	v := d.view()
	defer v.Close()
	query, ok := queries[q.verb]
	if !ok {
		d.tb.Fatalf("unknown verb %q", q.verb)
	}
	text, err := query(d, v, q)
	if err != nil {
		text = showRefusal(d.tb, err)
	}
	return d.named(text)
}

var queries = map[string]func(*driver, *fsm.View, request) (string, error){
	"get": queryContext, "tail": queryTail, "window": queryWindow,
	"contexts": queryContexts, "messages": queryMessages, "events": queryEvents, "copy": queryCopy, "keys": queryKeys, "unsummarized": querySummariesDue,
	"roost": queryRoost, "roosts": queryRoosts, "version": queryVersion, "versions": queryVersions,
	"files": queryFiles, "diff": queryDiff, "has": queryChunk, "chunks": queryChunks, "referrers": queryReferrers,
	"plan": queryPlan, "rollout": queryRollout, "rollouts": queryRollouts, "assigned": queryAssigned, "due": queryDue,
	"usage": queryUsage, "garbage": queryGarbage, "stored": queryStored, "tables": queryTables,
}

var reasons = map[fsm.Reason]string{
	fsm.NotFound: "NotFound", fsm.Conflict: "Conflict", fsm.VersionChanged: "VersionChanged",
	fsm.Tombstoned: "Tombstoned", fsm.MetadataTooLarge: "MetadataTooLarge", fsm.VersionNotFound: "VersionNotFound",
	fsm.PointerMoved: "PointerMoved", fsm.RollbackNoOp: "RollbackNoOp", fsm.ChunksMissing: "ChunksMissing",
	fsm.ChunkSizeDiffers: "ChunkSizeDiffers", fsm.IdempotencyMismatch: "IdempotencyMismatch", fsm.NothingToDeploy: "NothingToDeploy",
	fsm.Incomplete: "Incomplete", fsm.Pruned: "Pruned", fsm.QuotaExceeded: "QuotaExceeded", fsm.Swept: "Swept", fsm.Held: "Held",
	fsm.Deferred: "Deferred", fsm.WrongFormat: "WrongFormat", fsm.NeedsOutlines: "NeedsOutlines", fsm.Invalid: "Invalid",
}

func showRefusal(tb testing.TB, err error) string {
	refusal, ok := errors.AsType[*fsm.Refusal](err)
	if !ok {
		tb.Fatal(err)
	}
	text := "refused " + reasons[refusal.Reason]
	switch refusal.Reason {
	case fsm.VersionChanged:
		text += fmt.Sprintf(" current=%d", refusal.CurrentVersion)
	case fsm.PointerMoved:
		text += " current=" + refusal.CurrentID
	case fsm.ChunksMissing, fsm.ChunkSizeDiffers:
		text += fmt.Sprint(" ", refusal.Chunks)
	}
	return text + ": " + refusal.Message
}

func showDone(fsm.Done) string { return "ok" }

func showTime(at fsm.Millis) string {
	if at == 0 {
		return "-"
	}
	return (time.Duration(at-epoch) * time.Millisecond).String()
}
