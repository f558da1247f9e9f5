package chaos

import (
	"fmt"
	"net/http"
	"strings"
)

// compaction stands in a log where a message has its id.
const compaction = "|"

// content is what a context holds. The window and the log are ids, each
// followed by a space, and the log has one for each version.
type content struct {
	version, seq uint64
	window, log  string
}

func (c content) String() string {
	return fmt.Sprintf("version %d, seq %d, window [%s], log [%s]", c.version, c.seq, c.window, c.log)
}

func (c content) with(messages string) content {
	count := uint64(strings.Count(messages, " "))
	return content{c.version + count, c.seq + count, c.window + messages, c.log + messages}
}

// position is the part that the answer to a write tells.
func (c content) position() content { return content{version: c.version, seq: c.seq} }

// conversation is a context as the documentation describes it.
type conversation struct {
	exists bool
	content
}

func (s conversation) step(r request) (conversation, response) {
	status, told := http.StatusOK, content{version: s.version}
	switch forks := r.kind == fork || r.kind == forkAt; {
	case r.kind == create:
		s.exists, told = true, s.position()
	case forks && s.exists:
		status, told = http.StatusConflict, content{}
	case forks:
		s = conversation{true, r.copied}
		status, told = http.StatusCreated, s.position()
	case !s.exists:
		status = http.StatusNotFound
	case r.kind == readWindow:
		told.window = s.window
	case r.kind == export:
		told = s.content
	case r.kind == purge:
		s, status, told = conversation{}, http.StatusNoContent, content{}
	case r.guarded && r.ifVersion != s.version:
		status = http.StatusConflict
	case r.kind == compact:
		s.content = content{s.version + 1, s.seq, r.messages, s.log + compaction + " "}
		told.version = s.version
	default:
		s.content = s.with(r.messages)
		status, told = http.StatusCreated, s.position()
	}
	return s, response{status: status, content: told}
}
