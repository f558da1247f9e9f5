package chaos

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"
	"time"

	"github.com/anishathalye/porcupine"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

type client struct {
	*history
	id    int
	nodes []*tc.Node
	rng   *rand.Rand
	sent  int
	// ready is the number of rounds whose permanent context this client knows to exist.
	ready int
	// talking is the same for the talks.
	talking int
	// known has the paths of those that it has made. It comes back to some, which may be archived by then.
	known []string
	// The latest that it has seen, by path, for its guards.
	versions, seqs map[string]uint64
	current        byte
}

func newClient(h *history, id int, seed uint64, nodes []*tc.Node) *client {
	return &client{
		history: h, id: id, nodes: nodes, rng: rand.New(rand.NewPCG(seed, uint64(id+1))),
		versions: map[string]uint64{}, seqs: map[string]uint64{}, current: none,
	}
}

func (c *client) run(ctx context.Context) {
	for ; ctx.Err() == nil; time.Sleep(time.Duration(c.rng.IntN(10)) * time.Millisecond) {
		n, round := c.nodes[c.rng.IntN(len(c.nodes))], c.round()
		if c.ready <= round {
			// Not a part of the history: it never changes the version or the window.
			if n.Do(http.MethodPut, fmt.Sprint(permanent, round), config).Status != http.StatusOK {
				continue
			}
			c.ready, c.current = round+1, none
			c.known = append(c.known, fmt.Sprint(permanent, round))
		}
		r := c.choose(round)
		if c.rng.IntN(6) == 0 && c.openTalk(n, round) {
			r = c.chooseForTalk(fmt.Sprint(talks, round))
		}
		if c.rng.IntN(40) == 0 {
			r = c.chooseForEarlier()
		}
		if c.admit(r) {
			c.do(n, r)
		}
	}
}

func (c *client) choose(round int) request {
	switch n := c.rng.IntN(100); {
	case n < 45:
		return c.chooseForContext(fmt.Sprint(permanent, round))
	case n < 62:
		return c.chooseForScratch(round)
	case n < 65:
		return request{kind: readWindow, path: c.newestChild()}
	}
	r := c.chooseForRoost(round)
	r.path = fmt.Sprint(roosts, round)
	return r
}

func (c *client) chooseForEarlier() request {
	path := c.known[len(c.known)-1-c.rng.IntN(min(len(c.known), 60))]
	if strings.HasPrefix(path, talks) {
		return c.chooseForTalk(path)
	}
	return c.chooseForContext(path)
}

func (c *client) newID() string {
	c.sent++
	return fmt.Sprint(c.id, ".", c.sent)
}

func (c *client) chooseForContext(path string) request {
	r := request{kind: appendMessage, path: path, messages: c.newID() + " ", guarded: c.rng.IntN(3) == 0, ifVersion: c.versions[path]}
	switch n := c.rng.IntN(100); {
	case n < 35:
		return request{kind: readWindow, path: path}
	case n < 40:
		return request{kind: fork, path: children + c.newID(), parent: path}
	case n < 50:
		r.kind = compact
	case n < 65:
		r.kind = appendBatch
		for range 1 + c.rng.IntN(3) {
			r.messages += c.newID() + " "
		}
	}
	return r
}

func (c *client) chooseForScratch(round int) request {
	path, parent := fmt.Sprint(scratch, round), fmt.Sprint(permanent, round)
	switch n := c.rng.IntN(100); {
	case n < 12:
		return request{kind: purge, path: path}
	case n < 24:
		return request{kind: create, path: path}
	case n < 36:
		return request{kind: forkAt, path: path, parent: parent, atSeq: c.seqs[parent]}
	}
	return c.chooseForContext(path)
}

func (c *client) chooseForRoost(round int) request {
	switch c.rng.IntN(3) {
	case 0:
		return request{kind: readRoost}
	case 1:
		return chooseMove(c.rng, c.current, 0)
	}
	// All clients draw the same request for a key, and now and then another.
	key := 1 + c.rng.IntN(keys)
	shared := rand.New(rand.NewPCG(uint64(round), uint64(key+keys*(c.rng.IntN(8)/7))))
	return chooseMove(shared, letters[shared.IntN(len(letters))], key)
}

func chooseMove(rng *rand.Rand, expected byte, key int) request {
	r := request{kind: publish, letter: letters[rng.IntN(len(letters))], key: key}
	if rng.IntN(3) == 0 {
		r.kind = rollback
		if rng.IntN(2) == 0 {
			r.letter = none
		}
	}
	if rng.IntN(3) == 0 {
		r.guarded, r.expected = true, expected
	}
	return r
}

// do sends a request that has been admitted.
func (c *client) do(n *tc.Node, r request) tc.Reply {
	send := c.sendToContext
	if isRoost(r.path) {
		send = c.sendToRoost
	}
	op := porcupine.Operation{ClientId: c.id, Input: r, Call: int64(time.Since(c.start))}
	reply, answer := send(n, r)
	op.Output, op.Return = answer, int64(time.Since(c.start))
	c.add(op, reply)
	c.learn(r, answer)
	return reply
}

func (c *client) learn(r request, answer response) {
	if answer.version > 0 {
		c.versions[r.path] = answer.version
	}
	if answer.seq > 0 {
		c.seqs[r.path] = answer.seq
	}
	if answer.current != 0 {
		c.current = answer.current
	}
}
