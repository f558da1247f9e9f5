package client

import (
	stdjson "encoding/json"
	"time"

	"github.com/go-json-experiment/json"
)

// Event is something that happened to a context.
type Event struct {
	// Type is "message", "compaction", "rewind", "message_replaced", "message_removed",
	// "context" or "tombstoned". Later releases may add others.
	Type string `json:"type"`
	// Version is the context's after the event, and the Cursor that resumes there.
	Version int64 `json:"version"`
	// Message goes with "message", and with "message_replaced" unless it is gone since.
	Message Message `json:"message,omitzero"`
	// Seq goes with "message_replaced" and "message_removed", and ToSeq with "rewind".
	Seq   int64 `json:"seq,omitzero"`
	ToSeq int64 `json:"to_seq,omitzero"`
	// Range goes with "compaction": what the replacement stands for.
	Range Segment `json:"range,omitzero"`
	// NeedsCompaction and UsedTokens go with "context", and are as in a Window.
	NeedsCompaction bool  `json:"needs_compaction,omitzero"`
	UsedTokens      int64 `json:"used_tokens,omitzero"`
	// Purged goes with "tombstoned", if the context was purged or has expired.
	Purged bool `json:"purged,omitzero"`
}

// eventFields is an Event without its methods.
type eventFields Event

// UnmarshalJSON reads an event as a stream has it.
func (e *Event) UnmarshalJSON(text []byte) error {
	var record struct {
		eventFields
		TokenCount *int64             `json:"token_count"`
		InsertedAt time.Time          `json:"inserted_at"`
		Message    stdjson.RawMessage `json:"message"`
	}
	err := json.Unmarshal(text, &record)
	*e = Event(record.eventFields)
	if err != nil || record.Message == nil {
		return err
	}
	var beside *entry
	if record.TokenCount != nil {
		beside = &entry{e.Seq, record.TokenCount, record.InsertedAt}
	}
	e.Message, err = beside.join(record.Message)
	if e.Type == "message" {
		e.Seq = 0
	}
	return err
}
