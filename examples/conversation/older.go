package main

import (
	"encoding/json"

	"github.com/rookery-store/rookery/client"
)

// keepRecent is how many of the newest messages stay word for word, at least.
const keepRecent = 2

const summaryMark = `{"summary":true}`

// summary is a user message. As a system message it would join the head, and
// never be summarised again.
func summary(text string) client.Message {
	m := client.TextMessage("user", text)
	m.Metadata = json.RawMessage(summaryMark)
	return m
}

// older returns the range of a window to summarise. It starts after the system
// head, and ends where no tool call is waiting for its result.
func older(messages []client.Message) (from, to int) {
	for from < len(messages) && (messages[from].Role == "system" || messages[from].Role == "developer") {
		from++
	}
	to = from
	waiting := map[string]bool{}
	for i := from; i < len(messages)-keepRecent; i++ {
		for _, raw := range messages[i].Parts {
			// Put your provider's names for these here.
			var part struct {
				Type   string `json:"type"`
				CallID string `json:"call_id"`
			}
			_ = json.Unmarshal(raw, &part) // a part of another shape is no tool part
			switch part.Type {
			case "tool_call":
				waiting[part.CallID] = true
			case "tool_result":
				delete(waiting, part.CallID)
			}
		}
		// A summary alone is not worth summarising.
		if len(waiting) == 0 && string(messages[i].Metadata) != summaryMark {
			to = i + 1
		}
	}
	return from, to
}
