package chaos

import (
	"context"
	"crypto/sha256"
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"sync"
	"time"

	"github.com/anishathalye/porcupine"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

// perObject is how many operations go to one context and roost before the
// clients move on. The check is exponential in unknown outcomes per object.
const perObject = 400

// versionBody is in canonical form, so its hash is its id.
func versionBody(letter byte) string {
	return fmt.Sprintf(`{"config":{},"files":[{"chunks":[],"path":"%c","size":0}],"mediaType":"application/vnd.owlette.version.v1+json","schemaVersion":2}`, letter)
}

func idOf(letter byte) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(versionBody(letter)))) }

var letterOf = func() map[string]byte {
	ids := map[string]byte{"": none}
	for _, letter := range []byte(letters) {
		ids[idOf(letter)] = letter
	}
	return ids
}()

// history is what all clients asked and were told, by the path of the object.
type history struct {
	start time.Time
	// readQuery is added to the query of reads.
	readQuery string

	mu               sync.Mutex
	objects          map[string][]porcupine.Operation
	counts           map[kind]int
	total            int
	unknown, refused int
}

func (h *history) object() int {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.total / perObject
}

func (h *history) add(path string, op porcupine.Operation, reply tc.Reply) {
	h.mu.Lock()
	defer h.mu.Unlock()
	r := op.Input.(request)
	if reply.Status == 0 || reply.Status == http.StatusServiceUnavailable {
		// A write that was said not to be applied is left out, so the check fails if it was.
		if r.kind.isRead() || reply.NotApplied() {
			h.refused++
			return
		}
		h.unknown++
		op.Output, op.Return = response{}, math.MaxInt64/2
	}
	h.objects[path] = append(h.objects[path], op)
	h.counts[r.kind]++
	h.total++
}

type client struct {
	*history
	id    int
	nodes []*tc.Node
	rng   *rand.Rand
	sent  int
	// ready is the number of objects that this client knows to exist.
	ready int
	// The latest that it has seen, for its guards.
	version uint64
	current byte
}

func (c *client) run(ctx context.Context) {
	for ; ctx.Err() == nil; time.Sleep(time.Duration(c.rng.IntN(10)) * time.Millisecond) {
		n, object := c.nodes[c.rng.IntN(len(c.nodes))], c.object()
		if c.ready <= object {
			// Not a part of the history: it never changes the version or the window.
			if n.Do(http.MethodPut, fmt.Sprint("/v1/contexts/c", object), `{"token_budget":1000000}`).Status != http.StatusOK {
				continue
			}
			c.ready, c.version, c.current = object+1, 0, none
		}
		c.do(n, object, c.choose(object))
	}
}

func (c *client) choose(object int) request {
	c.sent++
	message, guarded := fmt.Sprint(c.id, ".", c.sent), c.rng.IntN(3) == 0
	switch n := c.rng.IntN(100); {
	case n < 30:
		return request{kind: appendMessage, message: message, guarded: guarded, ifVersion: c.version}
	case n < 35:
		return request{kind: compact, message: message, guarded: guarded, ifVersion: c.version}
	case n < 55:
		return request{kind: readWindow}
	case n < 70:
		return request{kind: readRoost}
	case n < 85:
		return chooseMove(c.rng, c.current, 0)
	}
	// All clients draw the same request for a key, and now and then another.
	key := 1 + c.rng.IntN(keys)
	shared := rand.New(rand.NewPCG(uint64(object), uint64(key+keys*(c.rng.IntN(8)/7))))
	return chooseMove(shared, letters[shared.IntN(len(letters))], key)
}

func chooseMove(rng *rand.Rand, expected byte, key int) request {
	r := request{kind: publish, letter: letters[rng.IntN(len(letters))], key: key}
	if rng.IntN(3) == 0 {
		if r.kind = rollback; rng.IntN(2) == 0 {
			r.letter = none
		}
	}
	if rng.IntN(3) == 0 {
		r.guarded, r.expected = true, expected
	}
	return r
}

func (c *client) do(n *tc.Node, object int, r request) tc.Reply {
	path, send := fmt.Sprint("/api/roosts/r", object), c.sendToRoost
	if r.kind == appendMessage || r.kind == compact || r.kind == readWindow {
		path, send = fmt.Sprint("/v1/contexts/c", object), c.sendToContext
	}
	op := porcupine.Operation{ClientId: c.id, Input: r, Call: int64(time.Since(c.start))}
	reply, answer := send(n, path, r)
	op.Output, op.Return = answer, int64(time.Since(c.start))
	c.add(path, op, reply)
	return reply
}

func (c *client) sendToContext(n *tc.Node, path string, r request) (reply tc.Reply, answer response) {
	guard := ""
	if r.guarded {
		guard = fmt.Sprint(`,"if_version":`, r.ifVersion)
	}
	switch r.kind {
	case appendMessage:
		reply = n.Do(http.MethodPost, path+"/messages", tc.MessageBody(r.message, "text", guard))
	case compact:
		reply = n.Do(http.MethodPost, path+"/compact", fmt.Sprintf(`{"replacement":[{"id":%q,"role":"user","parts":[]}]%s}`, r.message, guard))
	default:
		reply = n.Do(http.MethodGet, path+"/context?"+c.readQuery, "")
	}
	answer = response{status: reply.Status, version: reply.Version + reply.CurrentVersion, seq: reply.Seq}
	for _, m := range reply.Messages {
		answer.window += m.ID + " "
	}
	c.version = max(c.version, answer.version)
	return reply, answer
}

func (c *client) sendToRoost(n *tc.Node, path string, r request) (reply tc.Reply, answer response) {
	body := `{"siteId":"site"`
	if r.guarded && r.expected == none {
		body += `,"expectedCurrentVersionId":null`
	} else if r.guarded {
		body += fmt.Sprintf(`,"expectedCurrentVersionId":%q`, idOf(r.expected))
	}
	var header []string
	if r.key > 0 {
		header = []string{"Idempotency-Key", fmt.Sprint(r.key)}
	}
	switch {
	case r.kind == publish:
		reply = n.Do(http.MethodPost, path+"/versions", body+`,"version":`+versionBody(r.letter)+"}", header...)
	case r.kind == rollback && r.letter == none:
		reply = n.Do(http.MethodPost, path+"/rollback", body+"}", header...)
	case r.kind == rollback:
		reply = n.Do(http.MethodPost, path+"/rollback", fmt.Sprintf(`%s,"targetVersion":%q}`, body, idOf(r.letter)), header...)
	default:
		reply = n.Do(http.MethodGet, path+"?siteId=site&"+c.readQuery, "")
	}

	answer = response{status: reply.Status, replayed: reply.Header.Get("Idempotent-Replayed") == "true"}
	switch reply.Status {
	case http.StatusOK, http.StatusCreated:
		answer.current, answer.previous = letterOf[reply.CurrentVersionID], letterOf[reply.PreviousVersionID]
		answer.number = int(reply.VersionNumber + reply.CurrentVersionNumber)
	case http.StatusConflict:
		answer.current = letterOf[reply.CurrentID]
	}
	if answer.current != 0 {
		c.current = answer.current
	}
	return reply, answer
}
