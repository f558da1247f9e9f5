package client_test

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"net/http"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/client"
)

func TestAContextsLife(t *testing.T) {
	t.Parallel()
	c, ctx, id := connect(t, nodeURL), t.Context(), rand.Text()+"/会 ?%"
	_, err := c.Context(ctx, id)
	wantKinds(t, err, client.ErrNotFound)
	cfg := client.ContextConfig{
		MessageFormat: "parts", TokenBudget: 100, TriggerRatio: 0.5, Metadata: json.RawMessage(`{"a":1}`),
		Policy: client.Policy{Strategy: "skip_parts", Config: client.PolicyConfig{Limit: 9, SkipKinds: []string{"x"}, Apply: "always", KeepSystem: new(false)}},
	}
	created, err := c.PutContext(ctx, id, cfg)
	must(t, err)
	equal(t, created.ID, id)
	equal(t, created.ContextConfig, cfg)
	patched, err := c.PatchMetadata(ctx, id, json.RawMessage(`{"a":null,"b":1.10}`))
	must(t, err)
	equal(t, string(patched.Metadata), `{"b":1.10}`)

	message := client.TextMessage("user", "hi")
	message.TokenCount = new(int64(20))
	for i, key := range []string{"a", "a", "b", "c"} {
		appended, err := c.Append(ctx, id, message, client.WriteOptions{IdempotencyKey: key})
		must(t, err)
		equal(t, appended, client.Appended{Seq: int64(max(i, 1)), Version: int64(max(i, 1)), TokenEstimate: 20})
	}
	tail, err := c.Tail(ctx, id, client.TailOptions{Limit: 1, Offset: 1})
	must(t, err)
	equal(t, []int64{int64(len(tail)), tail[0].Seq}, []int64{1, 2})
	window, err := c.Window(ctx, id, client.WindowOptions{BudgetTokens: 45})
	must(t, err)
	equal(t, []int64{window.Version, window.UsedTokens, window.OmittedMessages}, []int64{3, 40, 1})
	equal(t, window.NeedsCompaction, true)

	_, err = c.Compact(ctx, id, tail, client.WriteOptions{IfVersion: new(int64(2))})
	wantKinds(t, err, client.ErrConflict)
	refusal, _ := errors.AsType[*client.Error](err)
	version, err := c.Compact(ctx, id, tail, client.WriteOptions{IfVersion: &refusal.CurrentVersion})
	must(t, err)
	equal(t, version, 4)
	window, err = c.Window(ctx, id, client.WindowOptions{})
	must(t, err)
	equal(t, window.Segments, []client.Segment{{Type: "summary", FromSeq: 1, ToSeq: 3}})
	equal(t, window.Messages[0].Seq, 0)

	must(t, c.DeleteContext(ctx, id))
	deleted, err := c.Context(ctx, id)
	must(t, err)
	equal(t, deleted.Status, "tombstoned")
	_, err = c.Append(ctx, id, message, client.WriteOptions{})
	wantKinds(t, err, client.ErrConflict)
}

func TestAMessageComesBackByteForByte(t *testing.T) {
	t.Parallel()
	const text = `{"role":"user","parts":[{"z":1.10,"type":"text","text":"<\u00e9é\/>"}],"token_count":3,` +
		`"metadata":{"b":1e2,"a":-0},"id":9007199254740993,"\u0061":null}`
	var sent client.Message
	must(t, json.Unmarshal([]byte(text), &sent))
	again, err := sent.MarshalJSON()
	must(t, err)
	equal(t, string(again), text)

	c := connect(t, nodeURL)
	id := newContext(t, c)
	_, err = c.Append(t.Context(), id, sent, client.WriteOptions{})
	must(t, err)
	tail, err := c.Tail(t.Context(), id, client.TailOptions{})
	must(t, err)
	equal(t, tail[0].InsertedAt.IsZero(), false)
	sent.Seq, sent.InsertedAt = 1, tail[0].InsertedAt
	equal(t, tail, []client.Message{sent})

	for _, extra := range []string{`[]`, `{`, `{"role":"twice"}`} {
		sent.Extra = json.RawMessage(extra)
		_, err = c.Append(t.Context(), id, sent, client.WriteOptions{})
		wantKinds(t, err, client.ErrInvalid)
	}
}

func TestAPolicyIsReadHoweverAnotherClientWroteIt(t *testing.T) {
	t.Parallel()
	for policy, want := range map[string]client.PolicyConfig{
		`{"strategy":"last_n","config":{"limit":3.0,"skip_kinds":["a",1]}}`: {Limit: 3},
		`{"strategy":"manual","config":{"limit":"none","apply":true}}`:      {},
	} {
		id := rand.Text()
		req, err := http.NewRequest(http.MethodPut, nodeURL+"/v1/contexts/"+id, strings.NewReader(`{"token_budget":1,"policy":`+policy+`}`))
		must(t, err)
		resp, err := http.DefaultClient.Do(req)
		must(t, err)
		must(t, resp.Body.Close())
		read, err := connect(t, nodeURL).Context(t.Context(), id)
		must(t, err)
		equal(t, read.Policy.Config, want)
	}
}
