package fsm_test

import (
	"fmt"
	"strconv"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/contexts/message"
)

// format is the Context.Format of a command.
func (q request) format() string {
	if q.has("outlined") {
		return "parts"
	}
	return ""
}

// outline changes messages with traits into ones with outlines.
func outline(messages []fsm.NewMessage) []fsm.NewMessage {
	for i, m := range messages {
		messages[i] = fsm.NewMessage{Body: m.Body, Outline: new(message.Parts.OutlineStored([]byte(m.Body), 0))}
	}
	return messages
}

func correction(q request) (proposal, bool) {
	if q.verb != "rewind" && q.verb != "edit" && q.verb != "summarize" {
		return proposal{}, false
	}
	id := q.words[0]
	seq, err := strconv.ParseUint(q.words[1], 10, 64)
	check(q.tb, err)
	rest := q
	rest.words = q.words[1:]
	messages := outline(rest.messages())
	show := func(c fsm.Corrected) string { return fmt.Sprintf("version=%d in_summary=%t", c.Version, c.InSummary) }
	switch q.verb {
	case "rewind":
		return propose(q, fsm.Rewind{ID: id, ToSeq: seq, IfVersion: q.ifVersion()}, show), true
	case "edit":
		cmd := fsm.Correct{ID: id, Seq: seq, Format: "parts", IfVersion: q.ifVersion()}
		if len(messages) > 0 {
			cmd.Message = &messages[0]
		}
		return propose(q, cmd, show), true
	}
	cmd := fsm.Summarize{ID: id, Summary: messages, Through: seq, BasedOn: q.number("based", 0), Format: "parts", IfVersion: q.ifVersion()}
	return propose(q, cmd, func(c fsm.Compacted) string { return fmt.Sprint("version=", c.Version) }), true
}

func querySummariesDue(d *driver, v *fsm.View, _ request) (string, error) {
	ids, err := v.SummariesDue(d.now, 100)
	return fmt.Sprint(ids), err
}
