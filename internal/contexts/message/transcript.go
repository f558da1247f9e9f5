package message

import (
	"bytes"
	"strings"

	"github.com/rookery-store/rookery/internal/contexts/turns"
	"github.com/rookery-store/rookery/internal/request/rawjson"
)

// Transcript is a message of any format as a person would read it.
type Transcript struct {
	// Author is the role in the format's own words.
	Author string
	Role   turns.Role
	Lines  []Line
}

// Line is one part of a Transcript.
type Line struct {
	Kind turns.Kind
	// Type is the part's, and Name the tool's.
	Type, Name string
	// Text has no media, signatures or encrypted data. It may be a part of the message's own bytes.
	Text []byte
	// IsProse says that Text is what somebody wrote, and not JSON.
	IsProse bool
}

// String labels all but plain text with its type, and a call with its tool.
func (l Line) String() string {
	if l.Kind == turns.Content && l.IsProse {
		return string(l.Text)
	}
	return "[" + strings.TrimSpace(l.Type+" "+l.Name) + "] " + string(l.Text)
}

// Read returns the transcript of a stored message.
func (f *Format) Read(body rawjson.Value) Transcript {
	s := f.splitStored(body)
	t := Transcript{Author: s.author, Role: s.role, Lines: make([]Line, 0, len(s.parts))}
	for i := range s.parts {
		p := &s.parts[i]
		if p.Kind == turns.Result && s.role == turns.User {
			t.Role = turns.Tool
		}
		if p.Kind != turns.Marker {
			r := reader{keepsText: true}
			r.part(p)
			t.Lines = append(t.Lines, Line{p.Kind, p.Type, p.Name, r.text(), !r.sawJSON})
		}
	}
	return t
}

// Texts returns all that a stored message says, for a search. They may be parts of body.
func (f *Format) Texts(body rawjson.Value) [][]byte {
	s := f.splitStored(body)
	r := reader{keepsText: true, splitsJSON: true}
	for i := range s.parts {
		r.part(&s.parts[i])
	}
	return r.texts
}

// Instructions returns a system message as it is, and of any other its instructions, or nil.
func (f *Format) Instructions(body rawjson.Value) []byte {
	o := f.OutlineStored(body, 0)
	if o.Role == turns.System {
		return body
	}
	item := turns.Item{Edits: make([]turns.Edit, len(o.Parts))}
	found := false
	for i, p := range o.Parts {
		if p.Kind == turns.Instructions {
			found = true
		} else {
			item.Edits[i].Action = turns.Drop
		}
	}
	if !found {
		return nil
	}
	return f.Alter(body, &item)
}

// shownOutput returns the text of a result.
func (p *part) shownOutput() []byte {
	r := reader{keepsText: true}
	if p.Kind == turns.Exchange {
		r.blocks(p.output, 0)
	} else {
		r.part(p)
	}
	return r.text()
}

func (r *reader) text() []byte {
	if len(r.texts) == 1 {
		return r.texts[0]
	}
	return bytes.Join(r.texts, []byte("\n"))
}
