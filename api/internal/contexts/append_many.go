package contexts

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"sync"

	"github.com/go-json-experiment/json"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/request/access"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/request/rawjson"
)

const (
	maxAppends = 1000
	idField    = "context_id"
	keyField   = "idempotency_key"
	// maxResultsBytes is as far as windows are added to an answer.
	maxResultsBytes = 4 << 20
)

// oneOfMany is an append within a request to many contexts.
type oneOfMany struct {
	doc         *input.Document
	cmd         fsm.Append
	idempotency *fsm.Idempotency
	wantsWindow bool
	held        string
	err         error
	// isParsed is false for one that takes the way of a request of its own, and is not pending.
	isParsed bool
	pending  cluster.Pending[fsm.Appended]
}

type oneAppended struct {
	Status int `json:"status"`
	appendedBody
	Replayed bool `json:"replayed,omitzero"`
}

// appendToMany begins every append before it waits for any, so that they share log entries.
// Those to one context keep their order.
func (w *writer) appendToMany(c *call.Call) error {
	doc, err := c.Body(call.MessageBody)
	if err != nil {
		return err
	}
	if c.Req.Header.Get("Idempotency-Key") != "" {
		return call.Invalid.With("Idempotency-Key would be ignored; give each append its own " + keyField)
	}
	if guard := doc.Get(ifVersion); guard.IsSet() {
		guard.Refuse("would be ignored; give each append its own")
	}
	var appends []oneOfMany
	for field := range doc.Get("appends").Elements() {
		if len(appends) == maxAppends {
			doc.Get("appends").Refuse(fmt.Sprintf("must have at most %d appends", maxAppends))
			break
		}
		appends = append(appends, parseOneOfMany(c, field, len(appends) == 0))
	}
	if err := cmp.Or(doc.Err(), c.MayWrite()); err != nil {
		return err
	}
	w.beginAll(c, appends)

	results := resultsPool.Get().(*results)
	defer resultsPool.Put(results)
	results.text = append(results.text[:0], `{"results":[`...)
	for i := range appends {
		if err := w.addResult(c, results, &appends[i]); err != nil {
			return err
		}
		results.text = append(results.text, ',')
	}
	c.W.Header().Del(call.ReplayedHeader)
	return c.Send(http.StatusOK, call.JSONType, append(bytes.TrimSuffix(results.text, []byte(",")), "]}\n"...))
}

// results is the answer so far. As a writer, it refuses to grow past maxResultsBytes.
type results struct {
	text     []byte
	buffered *bufio.Writer
}

var resultsPool = sync.Pool{New: func() any { return new(results) }}

func (r *results) Write(p []byte) (int, error) {
	if len(r.text)+len(p) > maxResultsBytes {
		return 0, errPageFull
	}
	r.text = append(r.text, p...)
	return len(p), nil
}

var errArchived = errors.New("the other appends would wait for the bucket")

func (w *writer) addResult(c *call.Call, to *results, a *oneOfMany) error {
	c.W.Header().Del(call.ReplayedHeader)
	body, err := w.finishOne(c, a)
	if err != nil {
		text, err := json.Marshal(c.FailPart(err))
		to.text = append(to.text, text...)
		return err
	}
	result := oneAppended{http.StatusCreated, body, c.W.Header().Get(call.ReplayedHeader) != ""}
	if start := len(to.text); a.wantsWindow && c.CaughtUp {
		if to.buffered == nil {
			to.buffered = bufio.NewWriter(to)
		}
		err := call.WriteObject(to.buffered, result, func(out *bufio.Writer) error {
			return c.Read(func(view *fsm.View) error {
				view.BeforeLoading(func(int64) error { return errArchived })
				return writeWindowField(c, view, out, a.cmd.ID, 0, body.Version, a.held)
			})
		})
		if err == nil && to.buffered.Flush() == nil {
			return nil
		}
		to.text, to.buffered = to.text[:start], nil
	}
	text, err := json.Marshal(result)
	to.text = append(to.text, text...)
	return err
}

// parseOneOfMany takes off an append what a request of its own has in the path, the query
// and the header. What is left is the body of a request
// to that context, so a key is the same on both routes.
func parseOneOfMany(c *call.Call, field input.Field, isCounted bool) (a oneOfMany) {
	if !field.Raw.IsObject() {
		field.Want("an object")
		return a
	}
	whole := input.Stored(field.Raw)
	a.cmd.ID = whole.Get(idField).Text()
	if fault := contextIDFault(a.cmd.ID); fault != "" {
		whole.Get(idField).Refuse(fault)
	}
	body := append(make([]byte, 0, len(field.Raw)), '{')
	for name, value := range whole.Fields() {
		if !name.Is(idField) && !name.Is(keyField) && !name.Is("window") && !name.Is("held_window") {
			body = rawjson.AppendField(body, name, value)
			a.err = cmp.Or(a.err, input.CheckGuardName(name.Text(), ifVersion))
			if input.Misspells(name.Text(), keyField) {
				whole.Get(name.Text()).Refuse("would be ignored, and a retry applied twice; send " + keyField)
			}
		}
	}
	a.doc = input.Stored(append(body, '}'))
	query := ""
	if window := whole.Get("window"); window.IsSet() && window.Bool() {
		a.wantsWindow, query = true, "window=true"
	}
	if held := whole.Get("held_window"); held.IsSet() {
		a.held = held.Text()
	}
	if key := whole.Get(keyField); key.IsSet() && a.err == nil {
		a.idempotency, a.err = c.IdempotencyAt(key.Text(), "/v1/contexts/"+a.cmd.ID+"/messages", query, a.cmd.ID, a.doc.Raw)
	}
	a.err = cmp.Or(whole.Err(), a.err)
	if need := access.OnContext(a.cmd.ID, access.Write); a.err == nil && !c.May(need) {
		a.err = call.Lacks(need)
	}
	if need := access.OnContext(a.cmd.ID, access.Read); a.err == nil && a.wantsWindow && !c.May(need) {
		a.err = call.Lacks(need)
	}
	if a.err == nil && !isCounted {
		a.err = c.LimitRate()
	}
	return a
}

// beginAll leaves to finishOne an append that does not suit its context's format as this node
// knows it, and all later ones to that context. Those that it begins for one context have one
// format, so if that is wrong, none passes another.
func (w *writer) beginAll(c *call.Call, appends []oneOfMany) {
	latest := make(map[string]*oneOfMany, len(appends))
	parts := 0
	for i := range appends {
		a := &appends[i]
		if a.err != nil {
			continue
		}
		var canBegin bool
		if before := latest[a.cmd.ID]; before != nil {
			a.cmd.Format, canBegin = before.cmd.Format, before.isParsed
		} else {
			a.cmd.Format, canBegin = w.formats.get(c, a.cmd.ID)
		}
		latest[a.cmd.ID] = a
		if !canBegin || parts >= maxRequestParts {
			continue
		}
		p := newParser(c, a.cmd.Format)
		a.cmd.IfVersion = parseIfVersion(a.doc)
		a.cmd.Messages = p.messages(a.doc, messagesToAppend(a.doc))
		parts += p.parts
		a.isParsed = a.doc.Err() == nil
	}
	// Apart from the parsing, or the batcher would set off with the first few.
	for i := range appends {
		if a := &appends[i]; a.isParsed {
			a.pending = cluster.Begin(c.Req.Context(), c.Node, a.cmd, a.idempotency, a.wantsWindow)
		}
	}
}

func (w *writer) finishOne(c *call.Call, a *oneOfMany) (appendedBody, error) {
	if a.err != nil {
		return appendedBody{}, a.err
	}
	if a.isParsed {
		appended, replayed, err := a.pending.Wait(c.Req.Context())
		if replayed {
			c.W.Header().Set(call.ReplayedHeader, "true")
		}
		if err == nil {
			c.CaughtUp = a.wantsWindow && a.pending.AwaitApplied(c.Req.Context()) == nil
			return w.finishAppend(c, a.doc, &a.cmd, appended), nil
		}
		if !isRefusal(err, fsm.WrongFormat) {
			return appendedBody{}, err
		}
	}
	// Without a quorum, each of them would wait for one in turn.
	if err := c.Node.Ready(); errors.Is(err, cluster.ErrNoQuorum) {
		return appendedBody{}, err
	}
	c.ReadsAfterWrite = a.wantsWindow
	return w.append(c, a.cmd.ID, input.Stored(a.doc.Raw), a.idempotency)
}
