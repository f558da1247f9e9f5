package chaos

import (
	"fmt"
	"net/http"
	"strings"
)

const (
	// A version is known by a letter. none is the letter of no version.
	letters = "abcdefgh"
	none    = '-'
	keys    = 12
)

// roost is a roost as the documentation describes it.
type roost struct {
	history           string
	current, previous byte
	published, rolled [keys + 1]record
}

// record is the first success with an idempotency key.
type record struct {
	status, number                      int
	letter, expected, current, previous byte
}

func (s roost) String() string {
	return fmt.Sprintf("history %q, current %c, previous %c", s.history, s.current, s.previous)
}

func (s roost) step(r request) (roost, response) {
	first := &s.rolled[r.key]
	if r.kind == publish {
		first = &s.published[r.key]
	}
	if first.status != 0 {
		if first.letter != r.letter || first.expected != r.expected {
			return s, response{status: http.StatusUnprocessableEntity}
		}
		return s, response{status: first.status, current: first.current, previous: first.previous, number: first.number, replayed: true}
	}
	var answer response
	s, answer = s.move(r)
	if r.key > 0 && answer.status < 300 {
		*first = record{answer.status, answer.number, r.letter, r.expected, answer.current, answer.previous}
	}
	return s, answer
}

func (s roost) move(r request) (roost, response) {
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
