package chaos

import (
	"cmp"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"testing"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

// talk is a context that is corrected and summarised. Its log has each message as "seq:id ", and
// summaries has "through:id " for each that a rewind can bring back, and last for the current
// one. spoiled has "version:seq " for each change that conflicts with a summary from that seq on.
type talk struct {
	version, seq uint64
	// body is the first seq that a summary may end at, or 0.
	body uint64
	// corrected is the lowest seq that was replaced or removed since the last summary, or 0.
	corrected               uint64
	log, summaries, spoiled string
}

// removed is the id of a message that was removed.
const removed = "-"

func pairs(list string, each func(number uint64, rest string)) {
	for pair := range strings.FieldsSeq(list) {
		var number uint64
		var rest string
		_, _ = fmt.Sscanf(pair, "%d:%s", &number, &rest)
		each(number, rest)
	}
}

// mapped returns a list with each id changed, or left out if it becomes "".
func mapped(list string, change func(number uint64, id string) string) (changed string) {
	pairs(list, func(number uint64, id string) {
		if id = change(number, id); id != "" {
			changed += fmt.Sprintf("%d:%s ", number, id)
		}
	})
	return changed
}

func upTo(list string, last uint64) string {
	return mapped(list, func(number uint64, id string) string {
		if number > last {
			return ""
		}
		return id
	})
}

// summary returns the current one.
func (s talk) summary() (through uint64, window string) {
	pairs(s.summaries, func(seq uint64, id string) { through, window = seq, id+" " })
	return through, window
}

// firstFrom returns the first seq, from one on, of a message that is in the log, or else 0.
func (s talk) firstFrom(from uint64) (first uint64) {
	pairs(s.log, func(seq uint64, id string) {
		if seq >= from && id != removed {
			first = cmp.Or(first, seq)
		}
	})
	return first
}

func (s talk) step(r request) (talk, response) {
	refusal := func(status int, version uint64) (talk, response) {
		return s, response{status: status, content: content{version: version}}
	}
	through, summary := s.summary()
	switch {
	case r.kind == readWindow:
		told := content{version: s.version, window: summary}
		pairs(s.log, func(seq uint64, id string) {
			if seq > through && id != removed {
				told.window += id + " "
			}
		})
		return s, response{status: http.StatusOK, content: told}
	case r.guarded && r.ifVersion != s.version, r.kind == summarize && s.conflicts(r):
		return refusal(http.StatusConflict, s.version)
	case r.kind == summarize && (r.atSeq < cmp.Or(through, s.body) || s.body == 0), r.kind != remove && r.kind != replace && r.atSeq > s.seq:
		return refusal(http.StatusBadRequest, 0)
	case (r.kind == remove || r.kind == replace) && s.firstFrom(r.atSeq) != r.atSeq:
		return refusal(http.StatusNotFound, 0)
	}
	s.version++
	if r.kind != appendMessage {
		return s.correct(r), response{status: http.StatusOK, content: content{version: s.version}}
	}
	s.seq++
	s.log += fmt.Sprintf("%d:%s", s.seq, r.messages)
	s.body = cmp.Or(s.body, s.seq)
	return s, response{status: http.StatusCreated, content: content{version: s.version, seq: s.seq}}
}

func (s talk) conflicts(r request) (found bool) {
	pairs(s.spoiled, func(version uint64, from string) {
		seq, _ := strconv.ParseUint(from, 10, 64)
		found = found || version > r.basedOn && seq <= r.atSeq
	})
	return found
}

func (s talk) correct(r request) talk {
	through, _ := s.summary()
	spoils := r.atSeq
	switch r.kind {
	case summarize:
		s.summaries = upTo(s.summaries, r.atSeq-1)
		if s.corrected > 0 && s.corrected <= through {
			s.summaries = ""
		}
		s.summaries += fmt.Sprintf("%d:%s", r.atSeq, r.messages)
		s.corrected, spoils = 0, 0
	case rewind:
		s = s.rewind(r.atSeq)
		spoils++
	default:
		s.log = mapped(s.log, func(seq uint64, id string) string {
			if seq == r.atSeq {
				return cmp.Or(strings.TrimSpace(r.messages), removed)
			}
			return id
		})
		s.corrected = min(r.atSeq, cmp.Or(s.corrected, r.atSeq))
		if through == 0 && s.firstFrom(s.body) == 0 {
			s.body = 0
		}
	}
	s.spoiled += fmt.Sprintf("%d:%d ", s.version, spoils)
	return s
}

// rewind keeps a summary that ends in the gap which an earlier rewind left.
func (s talk) rewind(to uint64) talk {
	through, _ := s.summary()
	for to > 0 && to < through && !strings.Contains(" "+s.log, fmt.Sprintf(" %d:", to+1)) {
		to++
	}
	s.log, s.summaries = upTo(s.log, to), upTo(s.summaries, to)
	if s.summaries == "" && to < max(through, s.body) {
		s.body = s.firstFrom(0)
	}
	return s
}

// openTalk makes the round's talk. Without a budget, that succeeds only once the cluster is upgraded.
func (c *client) openTalk(n *tc.Node, round int) bool {
	if c.talking <= round && n.Do(http.MethodPut, fmt.Sprint(talks, round), "{}").Status == http.StatusOK {
		c.talking = round + 1
		c.known = append(c.known, fmt.Sprint(talks, round))
	}
	return c.talking > round
}

func (c *client) chooseForTalk(path string) request {
	r := request{kind: appendMessage, path: path, messages: c.newID() + " ", guarded: c.rng.IntN(5) == 0, ifVersion: c.versions[path]}
	kinds := []kind{rewind, remove, replace, summarize}
	if i := c.rng.IntN(14); i >= 10 {
		return request{kind: readWindow, path: path}
	} else if i < len(kinds) && c.seqs[path] > 0 {
		r.kind, r.atSeq, r.basedOn = kinds[i], c.seqs[path]-c.rng.Uint64N(min(c.seqs[path], 3)), c.versions[path]
	}
	if r.kind == rewind || r.kind == remove {
		r.messages = ""
	}
	return r
}

// A wrong model would fail the chaos run only now and then. Without faults or other clients, it fails here.
func TestTheModelOfATalkAgreesWithANode(t *testing.T) {
	n := tc.Start(t, tc.Options{Size: 1}).Nodes[0]
	c := newClient(newHistory(""), 0, 1, nil)
	for round := range 100 {
		tc.Eventually(t, "a talk", func() error { return tc.Want(c.openTalk(n, round), "refused") })
		var model talk
		var steps []string
		for range 60 {
			r := c.chooseForTalk(fmt.Sprint(talks, round))
			_, got := c.sendToContext(n, r)
			c.learn(r, got)
			steps = append(steps, fmt.Sprintf("%s → %s", r, got))
			var want response
			if model, want = model.step(r); got != want {
				t.Fatalf("the model has %s after\n%s", want, strings.Join(steps, "\n"))
			}
		}
	}
}
