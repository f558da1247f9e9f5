package client

import (
	stdjson "encoding/json"
	"errors"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/rookery-store/rookery/internal/request/rawjson"
)

// Message is a message of a context. The JSON in Parts, Metadata and Extra comes
// back as it was sent, to the order of keys and the digits of numbers, but
// without white space between tokens.
type Message struct {
	Role string
	// Parts holds JSON objects, each with a string "type".
	Parts []stdjson.RawMessage
	// TokenCount is nil to have the server count.
	TokenCount *int64
	// Metadata is a JSON object, or nil.
	Metadata stdjson.RawMessage
	// Extra is a JSON object of any other fields, such as an id, or nil.
	Extra stdjson.RawMessage

	// Raw is the whole message, in a context whose MessageFormat is not "parts". It takes the
	// place of Role, Parts, Metadata and Extra.
	Raw stdjson.RawMessage

	// Seq and InsertedAt are set by the server. Seq is 0 for a message that came
	// from a compaction.
	Seq        int64
	InsertedAt time.Time
}

// TextMessage returns a message with one text part, in the format "parts".
func TextMessage(role, text string) Message {
	part, _ := jsontext.AppendQuote([]byte(`{"type":"text","text":`), text) // invalid UTF-8 becomes U+FFFD
	return Message{Role: role, Parts: []stdjson.RawMessage{append(part, '}')}}
}

// entry is what a node tells of a Raw message, beside it.
type entry struct {
	Seq        int64     `json:"seq,omitzero"`
	TokenCount *int64    `json:"token_count,omitzero"`
	InsertedAt time.Time `json:"inserted_at,omitzero"`
}

// join returns a message from its JSON, which is Raw if it has an entry.
func (e *entry) join(text stdjson.RawMessage) (m Message, err error) {
	if e == nil {
		err = m.UnmarshalJSON(text)
		return m, err
	}
	return Message{Raw: text, Seq: e.Seq, TokenCount: e.TokenCount, InsertedAt: e.InsertedAt}, nil
}

// tokenCounts returns the token_counts of a request, or nil if no Raw message has one.
func tokenCounts(messages ...Message) (counts []*int64) {
	for i, m := range messages {
		if m.Raw != nil && m.TokenCount != nil {
			if counts == nil {
				counts = make([]*int64, len(messages))
			}
			counts[i] = m.TokenCount
		}
	}
	return counts
}

type messageJSON struct {
	Seq        int64                `json:"seq,omitzero"`
	Role       string               `json:"role"`
	Parts      []stdjson.RawMessage `json:"parts"`
	TokenCount *int64               `json:"token_count,omitzero"`
	Metadata   stdjson.RawMessage   `json:"metadata,omitzero"`
	InsertedAt time.Time            `json:"inserted_at,omitzero"`
}

// MarshalJSON writes the message as the API has it.
func (m Message) MarshalJSON() ([]byte, error) {
	if m.Raw != nil {
		return compactObject(m.Raw)
	}
	object, err := json.Marshal(messageJSON{m.Seq, m.Role, m.Parts, m.TokenCount, m.Metadata, m.InsertedAt}, jsontext.PreserveRawStrings(true))
	if err != nil || len(m.Extra) == 0 {
		return object, err
	}
	extra, err := compactObject(m.Extra)
	object = object[:len(object)-1]
	for name, value := range extra.Fields() {
		object = rawjson.AppendField(object, name, value)
	}
	return append(object, '}'), err
}

// UnmarshalJSON reads a message in the format "parts".
func (m *Message) UnmarshalJSON(text []byte) error {
	var known messageJSON
	object, err := compactObject(text)
	if err == nil {
		err = json.Unmarshal(object, &known)
	}
	if err != nil {
		return err
	}
	*m = Message{
		Role:       known.Role,
		Parts:      known.Parts,
		TokenCount: known.TokenCount,
		Metadata:   known.Metadata,
		Seq:        known.Seq,
		InsertedAt: known.InsertedAt,
	}

	extra := []byte{'{'}
	for name, value := range object.Fields() {
		switch name.Text() {
		case "seq", "role", "parts", "token_count", "metadata", "inserted_at":
		default:
			extra = rawjson.AppendField(extra, name, value)
		}
	}
	if len(extra) > 1 {
		extra = append(extra, '}')
		m.Extra = extra
	}
	return nil
}

func compactObject(text []byte) (rawjson.Value, error) {
	object, err := jsontext.AppendFormat(nil, text, jsontext.PreserveRawStrings(true))
	if err != nil {
		return nil, err
	}
	if !rawjson.Value(object).IsObject() {
		return nil, errors.New("a message, and its Extra, must be a JSON object")
	}
	return object, nil
}
