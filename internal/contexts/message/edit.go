package message

import (
	"bytes"
	"fmt"
	"strconv"
	"unicode/utf8"

	"github.com/rookery-store/rookery/internal/contexts/turns"
	"github.com/rookery-store/rookery/internal/request/rawjson"
)

const (
	placeholder = "[Old tool result removed]"
	shortened   = "\n[Result shortened: about %d tokens truncated]\n"
	// markerTokens is what the marker of a shortened result costs, with the result's frame.
	markerTokens = 20
	// editDepth is how far inside a message the deepest value lies that an edit changes.
	editDepth = 5
)

// Alter returns a stored message as a read is to give it.
func (f *Format) Alter(body rawjson.Value, item *turns.Item) []byte {
	var failures [][]byte
	for _, call := range item.Failed {
		failures = append(failures, f.dialect.failure(call, body))
	}
	errors := bytes.Join(failures, []byte(","))
	switch w, wraps := f.dialect.(wrapper); {
	case item.Made && len(errors) == 0:
		return f.Acknowledgement()
	case item.Made && wraps:
		return w.wrap(errors)
	case item.Made:
		return errors
	}

	parts := f.splitStored(body).parts
	changes := changes{}
	var lastResult *part
	for i := range parts {
		p := &parts[i]
		var edit turns.Edit
		if i < len(item.Edits) {
			edit = item.Edits[i]
		}
		switch {
		case edit.Action == turns.Drop:
			changes.remove(p.raw)
			changes.remove(p.copies...)
			continue
		case p.output == nil:
		case edit.Action == turns.Clear:
			changes.replaceOutput(p, placeholder)
		case edit.Action == turns.Shorten:
			changes.replaceOutput(p, shorten(p.shownOutput(), item.Parts[i].Tokens, edit.Tokens))
		}
		if p.Kind == turns.Result {
			lastResult = p
		}
	}
	if len(errors) > 0 && lastResult != nil {
		changes[&lastResult.raw[0]] = fmt.Appendf(changes.apply(nil, lastResult.raw, editDepth), ",%s", errors)
	}
	if id := body.Get("id"); item.Unlinked && id != nil {
		changes.remove(id)
	}
	if count := body.Get("token_count"); f == Parts && count != nil {
		changes[&count[0]] = strconv.AppendUint(nil, item.Tokens, 10)
	}
	delete(changes, &body[0]) // a message that loses itself is not read at all
	return changes.apply(nil, body, editDepth)
}

// changes maps the first byte of a value in a message to what replaces it, or to nil to remove it.
type changes map[*byte][]byte

func (c changes) remove(values ...rawjson.Value) {
	for _, v := range values {
		c[&v[0]] = nil
	}
}

func (c changes) replaceOutput(p *part, text string) {
	c[&p.output[0]] = fmt.Appendf(nil, p.stub, rawjson.Quote(text))
	c.remove(p.copies...)
}

func (c changes) removes(v rawjson.Value) bool {
	with, changed := c[&v[0]]
	return changed && with == nil
}

// apply appends v with the changes made.
func (c changes) apply(dst []byte, v rawjson.Value, depth int) []byte {
	if with, changed := c[&v[0]]; changed {
		return append(dst, with...)
	}
	switch {
	case depth > 0 && v.IsObject():
		dst = append(dst, '{')
		for name, value := range v.Fields() {
			// OpenAI refuses an empty list of calls.
			if !c.removes(value) && (!name.Is("tool_calls") || !c.empties(value)) {
				dst = c.apply(rawjson.AppendField(dst, name, nil), value, depth-1)
			}
		}
		return append(dst, '}')
	case depth > 0 && v.IsArray():
		dst = append(dst, '[')
		start := len(dst)
		for _, element := range v.Elements() {
			if c.removes(element) {
				continue
			}
			if len(dst) > start {
				dst = append(dst, ',')
			}
			dst = c.apply(dst, element, depth-1)
		}
		return append(dst, ']')
	}
	return append(dst, v...)
}

func (c changes) empties(list rawjson.Value) (emptied bool) {
	for _, element := range list.Elements() {
		if !c.removes(element) {
			return false
		}
		emptied = true
	}
	return emptied
}

// shorten keeps the start and the end of a text that costs tokens, so that it costs about keep.
func shorten(text []byte, tokens, keep uint64) string {
	room := keep - min(keep, markerTokens)
	size := int(float64(len(text)) * float64(room) / float64(max(tokens, room, 1)))
	for {
		start, end := size-size/4, len(text)-size/4
		for start > 0 && start < len(text) && !utf8.RuneStart(text[start]) {
			start--
		}
		for end < len(text) && !utf8.RuneStart(text[end]) {
			end++
		}
		if countText(text[:start])+countText(text[end:]) <= room {
			return fmt.Sprintf("%s"+shortened+"%s", text[:start], tokens-room, text[end:])
		}
		size = size * 7 / 8
	}
}
