package client_test

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"testing"

	"github.com/rookery-store/rookery/client"
)

// say appends one batch, with a message for each text.
func say(t *testing.T, c *client.Client, id string, texts ...string) client.Appended {
	t.Helper()
	var batch []client.Message
	for _, text := range texts {
		m := client.TextMessage("user", text)
		m.TokenCount = new(int64(10))
		batch = append(batch, m)
	}
	appended, err := c.AppendBatch(t.Context(), id, batch, client.WriteOptions{})
	must(t, err)
	return appended
}

// losingReplies returns a client whose first request is applied, and not answered.
func losingReplies(t *testing.T) *client.Client {
	return connect(t, proxy(t, func(*http.Request, []byte) []byte { panic(http.ErrAbortHandler) }), nodeURL)
}

func TestABatchLandsWholeAndOnce(t *testing.T) {
	t.Parallel()
	c := connect(t, nodeURL)
	id, good := newContext(t, c), client.TextMessage("user", "hi")
	say(t, c, id, "a")
	equal(t, say(t, losingReplies(t), id, "b", "c"), client.Appended{FirstSeq: 2, Seq: 3, Version: 3, TokenEstimate: 20})
	for _, batch := range [][]client.Message{nil, {good, {}}} {
		_, err := c.AppendBatch(t.Context(), id, batch, client.WriteOptions{})
		wantKinds(t, err, client.ErrInvalid)
	}
	_, err := c.AppendBatch(t.Context(), id, []client.Message{good}, client.WriteOptions{IfVersion: new(int64(0))})
	wantKinds(t, err, client.ErrConflict)
	equal(t, len(collect(t, c.Messages(t.Context(), id, 0))), 3)
}

func TestTheLogIsReadInBothDirections(t *testing.T) {
	t.Parallel()
	c := connect(t, nodeURL)
	id := newContext(t, c)
	say(t, c, id, make([]string, 450)...)
	for _, after := range []int{0, 50, 449, 450} {
		messages := collect(t, c.Messages(t.Context(), id, int64(after)))
		equal(t, len(messages), 450-after)
		for i, m := range messages {
			equal(t, m.Seq, int64(after+i+1))
		}
	}
	tail, err := c.Tail(t.Context(), id, client.TailOptions{Limit: 2, BeforeSeq: 10})
	must(t, err)
	equal(t, tail, collect(t, c.Messages(t.Context(), id, 7))[:2])

	var last error
	for _, last = range c.Messages(t.Context(), "absent", 0) {
		continue
	}
	wantKinds(t, last, client.ErrNotFound)
}

func TestContextsAreListedAcrossPages(t *testing.T) {
	t.Parallel()
	c, prefix := connect(t, nodeURL), rand.Text()+" &/"
	var want []client.Context
	for i := range 103 {
		created, err := c.PutContext(t.Context(), fmt.Sprintf("%s%03d", prefix, i), client.ContextConfig{TokenBudget: 1, TTLSeconds: int64(i) * 3600})
		must(t, err)
		equal(t, created.TTLSeconds, int64(i)*3600)
		want = append(want, created)
	}
	equal(t, collect(t, c.Contexts(t.Context(), prefix)), want)
}

func TestPurgeTakesA404ForSuccessOnlyAfterAnUnknownOutcome(t *testing.T) {
	t.Parallel()
	c := connect(t, nodeURL)
	id := newContext(t, c)
	must(t, losingReplies(t).PurgeContext(t.Context(), id))
	wantKinds(t, c.PurgeContext(t.Context(), id), client.ErrNotFound)
	wantKinds(t, connect(t, deadURL(), newMock(t, notApplied).url, nodeURL).PurgeContext(t.Context(), id), client.ErrNotFound)
	wantKinds(t, connect(t, newMock(t, hangUp, noBackend).url).PurgeContext(t.Context(), id), client.ErrNotFound, client.ErrOutcomeUnknown)
}

func TestRawMessagesTravelWithTheirEntries(t *testing.T) {
	t.Parallel()
	c, ctx, id := connect(t, nodeURL), t.Context(), rand.Text()
	_, err := c.PutContext(ctx, id, client.ContextConfig{MessageFormat: "openai-chat"})
	must(t, err)
	const question, call = `{"content":"\u00e9<","role":"user","parts":1.10}`, `{"role":"assistant","tool_calls":[{"id":"a"}]}`
	_, err = c.AppendBatch(ctx, id, []client.Message{{Raw: []byte(question), TokenCount: new(int64(70))}, {Raw: []byte(call)}}, client.WriteOptions{})
	must(t, err)

	window, err := c.Window(ctx, id, client.WindowOptions{})
	must(t, err)
	equal(t, window.OpenCalls, []string{"a"})
	first := window.Messages[0]
	equal(t, first, client.Message{Raw: []byte(question), Seq: 1, TokenCount: new(int64(70)), InsertedAt: first.InsertedAt})
	equal(t, collect(t, c.Messages(ctx, id, 0)), window.Messages)
	for event, err := range c.Follow(ctx, id, client.FollowOptions{Cursor: new(int64(0))}) {
		must(t, err)
		equal(t, event.Message, first)
		break
	}
	_, err = c.Compact(ctx, id, window.Messages[:1], client.WriteOptions{})
	must(t, err)
	window, err = c.Window(ctx, id, client.WindowOptions{})
	must(t, err)
	equal(t, window.UsedTokens, 70)
}
