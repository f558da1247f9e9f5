package chaos

import (
	"fmt"
	"net/http"
	"strings"

	"github.com/anishathalye/porcupine"
)

type kind string

const (
	appendMessage kind = "append"
	compact       kind = "compact"
	readWindow    kind = "read window"
	publish       kind = "publish"
	rollback      kind = "rollback"
	readRoost     kind = "read roost"
)

func (k kind) isRead() bool { return k == readWindow || k == readRoost }

const (
	// A version is known by a letter. none is the letter of no version.
	letters = "abcdefgh"
	none    = '-'
	keys    = 12
)

// request is what a client asked of one context or one roost.
type request struct {
	kind kind
	// message is the id of the message to append, or to compact to.
	message string
	// letter is the version to publish or roll back to; none rolls back to the previous.
	letter byte

	guarded   bool
	ifVersion uint64
	expected  byte
	// key is an idempotency key from 1, or 0.
	key int
}

// response is what it was told. A status of 0 means that it never learnt.
type response struct {
	status       int
	version, seq uint64
	window       string

	current, previous byte
	number            int
	replayed          bool
}

// state is a context or a roost, as the documentation describes them.
type state struct {
	version, seq uint64
	window       string

	history           string
	current, previous byte
	published, rolled [keys + 1]record
}

type record struct {
	request  request
	response response
}

func (s state) stepContext(r request) (state, response) {
	switch {
	case r.kind == readWindow:
		return s, response{status: http.StatusOK, version: s.version, window: s.window}
	case r.guarded && r.ifVersion != s.version:
		return s, response{status: http.StatusConflict, version: s.version}
	case r.kind == compact:
		s.version, s.window = s.version+1, r.message+" "
		return s, response{status: http.StatusOK, version: s.version}
	}
	s.version, s.seq, s.window = s.version+1, s.seq+1, s.window+r.message+" "
	return s, response{status: http.StatusCreated, version: s.version, seq: s.seq}
}

func (s state) stepRoost(r request) (state, response) {
	records := func(s *state) *record {
		if r.kind == publish {
			return &s.published[r.key]
		}
		return &s.rolled[r.key]
	}
	if first := *records(&s); first.response.status != 0 {
		if first.request != r {
			return s, response{status: http.StatusUnprocessableEntity}
		}
		first.response.replayed = true
		return s, first.response
	}
	s, answer := s.move(r)
	if r.key > 0 && answer.status < 300 {
		*records(&s) = record{r, answer}
	}
	return s, answer
}

func (s state) move(r request) (state, response) {
	status, target := http.StatusOK, r.letter
	if r.kind == rollback && target == none {
		target = s.previous
	}
	known := strings.IndexByte(s.history, target) >= 0
	switch {
	case s.history == "" && r.kind != publish:
		return s, response{status: http.StatusNotFound}
	case r.kind == readRoost:
		return s, response{status: status, current: s.current, previous: s.previous}
	case r.kind == publish && target == s.current:
	case r.guarded && r.expected != s.current:
		return s, response{status: http.StatusConflict, current: s.current}
	case r.kind == rollback && !known:
		return s, response{status: http.StatusNotFound}
	case target == s.current:
		return s, response{status: http.StatusBadRequest}
	default:
		if !known {
			status, s.history = http.StatusCreated, s.history+string(target)
		}
		s.current, s.previous = target, s.current
	}
	return s, response{status: status, current: s.current, previous: s.previous, number: strings.IndexByte(s.history, s.current) + 1}
}

// An operation whose outcome is unknown ends after all others, so the checker
// may place it anywhere after its start: last of all is the same as never.
var model = porcupine.Model{
	Init: func() any { return state{current: none, previous: none} },
	Step: func(before, input, output any) (bool, any) {
		s, r, got := before.(state), input.(request), output.(response)
		step := s.stepRoost
		if r.kind == appendMessage || r.kind == compact || r.kind == readWindow {
			step = s.stepContext
		}
		after, want := step(r)
		return got.status == 0 || got == want, after
	},
	DescribeOperation: func(input, output any) string { return fmt.Sprintf("%s → %s", input, output) },
	DescribeState: func(described any) string {
		s := described.(state)
		return fmt.Sprintf("version %d, window %s, history %q, current %c, previous %c", s.version, s.window, s.history, s.current, s.previous)
	},
}

func (r request) String() string {
	text := strings.TrimRight(fmt.Sprintf("%s %s%c", r.kind, r.message, r.letter), "\x00 ")
	if r.guarded && r.expected == 0 {
		text += fmt.Sprint(" if ", r.ifVersion)
	} else if r.guarded {
		text += fmt.Sprintf(" if %c", r.expected)
	}
	if r.key > 0 {
		text += fmt.Sprint(" key ", r.key)
	}
	return text
}

func (r response) String() string {
	switch {
	case r.status == 0:
		return "unknown"
	case r.current != 0:
		return fmt.Sprintf("%d current %c previous %c replayed %t", r.status, r.current, max(r.previous, none), r.replayed)
	}
	return fmt.Sprintf("%d version %d %s", r.status, r.version, r.window)
}
