package fsm_test

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/contexts/message"
	"github.com/rookery-store/rookery/internal/contexts/window"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/request/rawjson"
)

func contextCommand(q request) (proposal, bool) {
	switch q.verb {
	case "put":
		policy := q.policy()
		cmd := fsm.PutContext{ID: q.words[0], Policy: policy, PolicyConfig: fmt.Appendf(nil, `{"limit":%d}`, policy.Limit)}
		if q.has("ttl") {
			cmd.TTL = q.millis(q.options["ttl"])
		}
		if q.json != "" {
			cmd.Metadata = []byte(q.json)
		}
		return propose(q, cmd, showContext), true
	case "patch":
		return propose(q, fsm.PatchMetadata{ID: q.words[0], Patch: []byte(q.json)}, showContext), true
	case "delete":
		return propose(q, fsm.DeleteContext{ID: q.words[0]}, showDone), true
	case "continue":
		return propose(q, fsm.ContinueCut{ID: q.words[0]}, func(c fsm.Context) string { return fmt.Sprint("cutting=", c.Window.Cutting) }), true
	case "fail":
		return propose(q, fsm.FailSummary{ID: q.words[0], Serial: q.number("serial", 1), Cause: "no answer", Pause: q.millis(q.words[1])}, showDone), true
	case "purge":
		return propose(q, fsm.PurgeContext{ID: q.words[0]}, showDone), true
	case "append":
		return propose(q, fsm.Append{ID: q.words[0], Messages: q.messages(), Format: q.format(), IfVersion: q.ifVersion()}, func(a fsm.Appended) string {
			return fmt.Sprintf("seq=%d version=%d tokens=%d", a.Seq, a.Version, a.Tokens)
		}), true
	case "compact":
		return propose(q, fsm.Compact{ID: q.words[0], Replacement: q.messages(), Format: q.format(), IfVersion: q.ifVersion()}, func(c fsm.Compacted) string {
			return fmt.Sprintf("version=%d", c.Version)
		}), true
	}
	return proposal{}, false
}

func (q request) policy() window.Policy {
	ratio, err := strconv.ParseFloat(cmp.Or(q.options["ratio"], "0.7"), 64)
	check(q.tb, err)
	p := window.Policy{
		Budget: q.number("budget", 1000), Ratio: ratio, Strategy: window.Manual, Limit: q.number("limit", 200),
		SkipKinds: list(cmp.Or(q.options["skip"], "tool,reasoning")), Always: q.has("always"), KeepSystem: !q.has("drop-system"),
	}
	if len(q.words) > 1 {
		p.Strategy = window.Strategy(q.words[1])
	}
	if p.Trims() {
		p.Target, p.KeepResults = 0.4, q.number("keep-results", 3)
	}
	p.KeepText = q.has("keep-text")
	return p
}

func (q request) ifVersion() *uint64 {
	if !q.has("if") {
		return nil
	}
	return new(q.number("if", 0))
}

func (q request) messages() []fsm.NewMessage {
	if q.json != "" {
		return []fsm.NewMessage{parseMessage(q.tb, q.json)}
	}
	var messages []fsm.NewMessage
	for _, word := range q.words[1:] {
		messages = append(messages, parseMessage(q.tb, expand(word)))
	}
	if q.has("outlined") {
		return outline(messages)
	}
	return messages
}

func parseMessage(tb testing.TB, text string) fsm.NewMessage {
	doc, err := input.Parse([]byte(text), "")
	check(tb, err)
	body, traits := message.Parse(*doc.Field, nil)
	check(tb, doc.Err())
	return fsm.NewMessage{Body: body, Traits: traits}
}

var shorthands = map[string]struct{ role, partType string }{
	"system": {"system", "text"}, "developer": {"developer", "text"},
	"u": {"user", "text"}, "a": {"assistant", "text"},
	"think": {"assistant", "reasoning"}, "image": {"user", "image"},
	"call": {"assistant", "tool_call"}, "result": {"tool", "tool_result"}, "wide": {"assistant", "wide"},
}

// expand turns a word such as call:a+call:b/25 into a message whose id is its label.
func expand(word string) string {
	label, tokens, _ := strings.Cut(word, "/")
	var role string
	var parts []string
	for part := range strings.SplitSeq(label, "+") {
		name, id, _ := strings.Cut(part, ":")
		for i := 0; name == "wide" && i < 32; i++ {
			parts = append(parts, fmt.Sprintf(`{"type":"%0256d"}`, i))
		}
		short := shorthands[strings.TrimRight(name, "0123456789")]
		role = cmp.Or(role, short.role)
		parts = append(parts, fmt.Sprintf(`{"type":%q,"id":%q}`, short.partType, id))
	}
	return fmt.Sprintf(`{"id":%q,"role":%q,"parts":[%s],"token_count":%s}`, label, role, strings.Join(parts, ","), cmp.Or(tokens, "10"))
}

func showContext(info fsm.ContextInfo) string {
	c := info.Context
	text := fmt.Sprintf("%s config=%s budget=%d version=%d seq=%d created=%s updated=%s metadata=%s",
		c.Policy.Strategy, info.PolicyConfig, c.Policy.Budget, c.Version, c.LastSeq, showTime(c.CreatedAt), showTime(c.UpdatedAt), info.Metadata)
	if c.TTL > 0 {
		text += " ttl=" + showTime(epoch+c.TTL)
	}
	if c.Tombstoned {
		text += " tombstoned"
	}
	return text
}

func queryContext(_ *driver, v *fsm.View, q request) (string, error) {
	info, err := v.Context(q.words[0])
	return showContext(info), err
}

func label(m fsm.Message) string { return rawjson.Value(m.Body).Get("id").Text() }

func queryTail(_ *driver, v *fsm.View, q request) (string, error) {
	c, err := v.ContextRecord(q.words[0])
	if err != nil {
		return "", err
	}
	var rows []string
	err = v.Tail(c, q.number("before", 1<<60), q.number("offset", 0), q.number("limit", 100), func(m fsm.Message) error {
		row := showMessage(m)
		if q.has("raw") {
			row = string(m.Body)
		}
		rows = append(rows, row)
		return nil
	})
	return fmt.Sprint(rows), err
}

func queryWindow(_ *driver, v *fsm.View, q request) (string, error) {
	w, err := v.Window(q.words[0], q.number("budget", 0), q.ifVersion())
	if err != nil {
		return "", err
	}
	var labels []string
	var sum uint64
	err = v.WindowMessages(w, func(m fsm.Message) error {
		tokens, _ := rawjson.Value(m.Body).Get("token_count").Uint()
		labels, sum = append(labels, label(m)), sum+tokens
		return nil
	})
	if sum != w.UsedTokens {
		q.tb.Errorf("%v has %d tokens, but UsedTokens is %d", labels, sum, w.UsedTokens)
	}
	if info, _ := v.Context(q.words[0]); q.number("budget", 0) == 0 {
		if used, err := v.UsedTokens(info.Context); used != sum || err != nil {
			q.tb.Errorf("%v has %d tokens, but View.UsedTokens gives %d (%v)", labels, sum, used, err)
		}
	}
	return showWindow(labels, w), err
}

func showWindow(labels []string, w fsm.Window) string {
	text := fmt.Sprintf("%v version=%d used=%d", labels, w.Context.Version, w.UsedTokens)
	if w.Omitted > 0 {
		text += fmt.Sprintf(" omitted=%d", w.Omitted)
	}
	if w.Summary != (fsm.Range{}) {
		text += fmt.Sprintf(" summary=%d-%d", w.Summary.From, w.Summary.To)
	}
	if w.Live != (fsm.Range{}) {
		text += fmt.Sprintf(" live=%d-%d", w.Live.From, w.Live.To)
	}
	if w.NeedsCompaction {
		text += " needs_compaction"
	}
	return text
}
