package chaos

import (
	"cmp"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

// talk is a context that is corrected and summarised. Its log has each message as "seq:id ",
// and spoiled has "version:seq " for each change that conflicts with a summary from that seq on.
type talk struct {
	version, seq, through uint64
	// body is the first seq that a summary may end at, or 0.
	body                  uint64
	summary, log, spoiled string
}

func pairs(list string, each func(number uint64, rest string)) {
	for pair := range strings.FieldsSeq(list) {
		var number uint64
		var rest string
		_, _ = fmt.Sscanf(pair, "%d:%s", &number, &rest)
		each(number, rest)
	}
}

// mapped returns the log with each id changed, or left out if it becomes "".
func (s talk) mapped(change func(seq uint64, id string) string) (log string) {
	pairs(s.log, func(seq uint64, id string) {
		if id = change(seq, id); id != "" {
			log += fmt.Sprintf("%d:%s ", seq, id)
		}
	})
	return log
}

func (s talk) step(r request) (talk, response) {
	refusal := func(status int, version uint64) (talk, response) {
		return s, response{status: status, content: content{version: version}}
	}
	switch {
	case r.kind == readWindow:
		told := content{version: s.version, window: s.summary}
		pairs(s.log, func(seq uint64, id string) {
			if seq > s.through {
				told.window += id + " "
			}
		})
		return s, response{status: http.StatusOK, content: told}
	case r.guarded && r.ifVersion != s.version, r.kind == summarize && s.conflicts(r):
		return refusal(http.StatusConflict, s.version)
	case r.kind == summarize && (r.atSeq < max(s.through, s.body) || s.body == 0), r.kind != remove && r.kind != replace && r.atSeq > s.seq:
		return refusal(http.StatusBadRequest, 0)
	case (r.kind == remove || r.kind == replace) && !strings.Contains(" "+s.log, fmt.Sprintf(" %d:", r.atSeq)):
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
	spoils := r.atSeq
	if r.kind == summarize {
		s.summary, s.through, spoils = r.messages, r.atSeq, 0
	}
	s.log = s.mapped(func(seq uint64, id string) string {
		if r.kind == rewind && seq > r.atSeq || (r.kind == remove || r.kind == replace) && seq == r.atSeq {
			return strings.TrimSpace(r.messages)
		}
		return id
	})
	if r.kind == rewind {
		spoils++
		if r.atSeq < max(s.through, s.body) {
			s.summary, s.through, s.body = "", 0, 0
			pairs(s.log, func(seq uint64, _ string) { s.body = cmp.Or(s.body, seq) })
		}
	}
	s.spoiled += fmt.Sprintf("%d:%d ", s.version, spoils)
	return s
}

// openTalk makes the round's talk. Without a budget, that succeeds only once the cluster is upgraded.
func (c *client) openTalk(n *tc.Node, round int) bool {
	if c.talking <= round && n.Do(http.MethodPut, fmt.Sprint(talks, round), "{}").Status == http.StatusOK {
		c.talking = round + 1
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
