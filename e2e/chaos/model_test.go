package chaos

import (
	"fmt"
	"hash/maphash"
	"strings"

	"github.com/anishathalye/porcupine"
)

// The paths of objects start with one of these.
const (
	// A permanent context is never purged, so its log tells what became of its appends.
	permanent = "/v1/contexts/c"
	// A scratch context is created, purged and forked into, over and over.
	scratch = "/v1/contexts/s"
	// A child is made by one fork, and then only read.
	children = "/v1/contexts/f"
	// A talk is corrected and summarised.
	talks  = "/v1/contexts/t"
	roosts = "/api/roosts/r"
)

func isRoost(path string) bool { return strings.HasPrefix(path, roosts) }

type kind string

const (
	appendMessage kind = "append"
	appendBatch   kind = "batch"
	compact       kind = "compact"
	create        kind = "create"
	purge         kind = "purge"
	fork          kind = "fork"
	forkAt        kind = "fork at seq"
	readWindow    kind = "read window"
	export        kind = "export"
	rewind        kind = "rewind"
	remove        kind = "remove"
	replace       kind = "replace"
	summarize     kind = "summarize"
	publish       kind = "publish"
	rollback      kind = "rollback"
	readRoost     kind = "read roost"
)

// underFaults has all but export, which comes after them.
var underFaults = []kind{
	appendMessage, appendBatch, compact, create, purge, fork, forkAt, readWindow, rewind, remove, replace, summarize, publish, rollback, readRoost,
}

func (k kind) isRead() bool { return k == readWindow || k == export || k == readRoost }

// request is what a client asked of one context or one roost.
type request struct {
	kind kind
	path string
	// messages are the ids to append, or to compact to, each followed by a space.
	messages string
	// letter is the version to publish or roll back to; none rolls back to the previous.
	letter byte

	// A fork makes path from parent. settle works out what it copied.
	parent string
	copied content
	// atSeq is that of a fork, a correction or a summary.
	atSeq, basedOn uint64

	guarded   bool
	ifVersion uint64
	expected  byte
	// key is an idempotency key from 1, or 0.
	key int
}

// response is what it was told. A status of 0 means that it never learnt.
type response struct {
	status int
	content

	current, previous byte
	number            int
	replayed          bool
}

type state[S any] interface {
	comparable
	step(request) (S, response)
}

func modelOf(path string) porcupine.Model {
	if isRoost(path) {
		return newModel(roost{current: none, previous: none})
	}
	if strings.HasPrefix(path, talks) {
		return newModel(talk{})
	}
	return newModel(conversation{exists: strings.HasPrefix(path, permanent)})
}

// An operation whose outcome is unknown ends after all others, so the checker
// may place it anywhere after its start: last of all is the same as never.
func newModel[S state[S]](initial S) porcupine.Model {
	hashSeed := maphash.MakeSeed()
	return porcupine.Model{
		Init: func() any { return initial },
		Step: func(before, input, output any) (bool, any) {
			after, want := before.(S).step(input.(request))
			if got := output.(response); got.status != 0 && got != want {
				return false, nil
			}
			return true, after
		},
		Hash:              func(s any) uint64 { return maphash.Comparable(hashSeed, s.(S)) },
		DescribeOperation: func(input, output any) string { return fmt.Sprintf("%s → %s", input, output) },
	}
}

func (r request) String() string {
	text := strings.TrimRight(fmt.Sprintf("%s %s%s%c", r.kind, r.parent, r.messages, r.letter), "\x00 ")
	if r.guarded && r.expected == 0 {
		text += fmt.Sprint(" if ", r.ifVersion)
	} else if r.guarded {
		text += fmt.Sprintf(" if %c", r.expected)
	}
	if r.atSeq > 0 {
		text += fmt.Sprint(" at ", r.atSeq)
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
	return fmt.Sprintf("%d %s", r.status, r.content)
}
