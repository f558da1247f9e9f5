package fsm_test

import (
	"fmt"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/request/input"
)

func says(m fsm.Message, kind string) bool { return strings.Contains(string(m.Body), `"`+kind+"-") }

// refusal says why the provider would refuse the messages.
func (a *agent) refusal(w fsm.Window, messages []fsm.Message) string {
	if len(messages) > 0 && says(messages[0], "head") {
		messages = messages[1:]
	}
	if len(messages) > 0 && !says(messages[0], "task") && !says(messages[0], "summary") {
		return "it does not open on a user message"
	}
	var waiting []string
	for i, m := range messages {
		text := string(m.Body)
		if !jsontext.Value(text).IsValid() || strings.Contains(text, `:[]`) && text != a.thought {
			return "a message is malformed or empty"
		}
		results := matchesOf(a.findResults, text)
		for _, id := range results {
			if !slices.Contains(waiting, id) {
				return "the result " + id + " has no call"
			}
			waiting = slices.DeleteFunc(waiting, func(other string) bool { return other == id })
		}
		mayWait := a.isLax && !says(m, "task") || (a.results == "" || a.isCorrected) && len(results) > 0 || i == len(messages)-1 && (len(results) > 0 || says(m, "note"))
		isClosing := len(results) > 0 && i == len(messages)-2 && says(messages[i+1], "note")
		if len(waiting) > 0 && !mayWait && !isClosing {
			return fmt.Sprint("the calls ", waiting, " have no result")
		}
		waiting = append(waiting, matchesOf(a.findCalls, text)...)
	}
	// Without a user message, a call that was abandoned is open again, and may be cut.
	if older := len(w.OpenCalls) - len(waiting); !slices.Equal(waiting, w.OpenCalls[max(older, 0):]) || older > 0 && !a.isCorrected {
		return fmt.Sprint("the open calls are ", w.OpenCalls, ", and it waits for ", waiting)
	}
	return ""
}

// loss says what the window lacks, or has too much of.
func (a *agent) loss(w fsm.Window, messages []fsm.Message) string {
	has := func(text string) bool {
		return text == "" || slices.ContainsFunc(messages, func(m fsm.Message) bool { return strings.Contains(string(m.Body), text) })
	}
	var tokens uint64
	tasks, answers := 0, 0
	for _, m := range messages {
		if m.Seq > 0 && !m.IsAltered && string(m.Body) != a.log[m.Seq] {
			return "a message has changed"
		}
		if !m.IsBare {
			m.Tokens, _ = input.Stored(m.Body).Raw.Get("token_count").Uint()
		}
		tokens += m.Tokens
		if says(m, "task") {
			tasks++
		} else if says(m, "answer") {
			answers++
		}
	}
	switch {
	case tokens != w.UsedTokens, w.OverBudget != (tokens > w.Context.Policy.Budget):
		return fmt.Sprint("it has ", tokens, " tokens, and says ", w.UsedTokens)
	case a.isCorrected:
	case !has(a.head), !has(a.task):
		return "the head or the task is missing"
	case !has(a.summary) && (tasks > 1 || w.Context.Policy.Budget > 1000):
		return "the summary went before ordinary messages"
	case a.newest > 0 && !slices.ContainsFunc(messages, func(m fsm.Message) bool { return m.Seq == a.newest }):
		return "the newest message is missing"
	case !slices.Equal(w.OpenCalls, a.waiting):
		return fmt.Sprint("the open calls are ", w.OpenCalls, ", want ", a.waiting)
	case w.OverBudget && (tasks > 1 || w.Context.Policy.Budget > 300):
		return "it is over budget without need"
	}
	return ""
}

func (a *agent) partedReasoning(messages []fsm.Message) string {
	for i, m := range messages {
		text := string(m.Body)
		if a.log[m.Seq-1] == a.thought && a.thought != "" && (i == 0 || messages[i-1].Seq != m.Seq-1) && !m.IsAltered {
			return "an item has lost its reasoning"
		}
		if text == a.thought && i < len(messages)-1 && messages[i+1].Seq != m.Seq+1 {
			return "reasoning has lost its item"
		}
	}
	return ""
}
