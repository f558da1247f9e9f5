package message

import (
	"slices"
	"strings"

	"github.com/rookery-store/rookery/internal/contexts/turns"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/request/rawjson"
)

// Format is a kind of message that a context can hold.
type Format struct {
	Name  string
	Rules turns.Rules

	dialect dialect
	prices  *prices
}

// dialect is what a format's file provides.
type dialect interface {
	// split checks a message, and lists its parts. Stored edits name a part by its index,
	// so a later release must list the same parts in the same order.
	split(m input.Object) shape
	// text returns a message that has only text. The role is system, user, assistant or the format's own.
	text(role, text string) []byte
	// failure returns the result that closes a call, as a part if wrap takes it, or else as a
	// message. from is a message of the same exchange.
	failure(call turns.Part, from rawjson.Value) []byte
}

// wrapper is a dialect whose results are parts of a message.
type wrapper interface {
	wrap(results []byte) []byte
}

// styler is a dialect with several forms of message, which an application does not mix.
type styler interface {
	textLike(role, text string, like rawjson.Value) []byte
}

// The formats that others refer to.
var (
	Parts     = &Format{"parts", turns.Rules{Adjacent: true, Merges: true}, partsDialect{}, &flatPrices}
	Responses = &Format{"openai-responses", turns.Rules{Merges: true, Closes: turns.ByMessage, LinksReasoning: true}, responses{}, &openAIPrices}
)

var formats = []*Format{
	Parts,
	{"openai-chat", turns.Rules{Adjacent: true, Closes: turns.ByMessage}, chat{}, &openAIPrices},
	Responses,
	{"anthropic", turns.Rules{Adjacent: true, Merges: true, Closes: turns.ByPart}, anthropic{}, &anthropicPrices},
	{"gemini", turns.Rules{Adjacent: true, Merges: true, Closes: turns.ByPart}, gemini{}, &geminiPrices},
	{"bedrock", turns.Rules{Adjacent: true, Merges: true, Closes: turns.ByPart, Alternates: true}, bedrock{}, &bedrockPrices},
	{"ai-sdk", turns.Rules{Adjacent: true, Closes: turns.ByPart, ReplacesByID: true}, aiSDK{}, &anyProviderPrices},
	{"langchain", turns.Rules{Adjacent: true, Closes: turns.ByMessage}, langChain{}, &anyProviderPrices},
	{"pydantic-ai", turns.Rules{Adjacent: true, Closes: turns.ByPart}, pydanticAI{}, &anyProviderPrices},
}

// Lookup returns the format with a name, or nil. The empty name is Parts.
func Lookup(name string) *Format {
	for _, f := range formats {
		if f.Name == name || name == "" {
			return f
		}
	}
	return nil
}

// Names lists the formats, for an error or a help text.
func Names() string {
	var names []string
	for _, f := range formats {
		names = append(names, f.Name)
	}
	return inWords(names)
}

func inWords(choices []string) string {
	last := len(choices) - 1
	if last == 0 {
		return choices[0]
	}
	return strings.Join(choices[:last], ", ") + " or " + choices[last]
}

// Text returns a message that has only text. Where a format has several forms, it has that of
// the message like, which may be nil.
func (f *Format) Text(role, text string, like rawjson.Value) []byte {
	if styled, ok := f.dialect.(styler); ok && like != nil {
		return styled.textLike(role, text, like)
	}
	return f.dialect.text(role, text)
}

// Acknowledgement returns a message from the model that only keeps two user messages apart.
func (f *Format) Acknowledgement() []byte { return f.dialect.text("assistant", "Understood.") }

// shape is a message as its dialect reads it.
type shape struct {
	// author is the role in the format's own words.
	author  string
	role    turns.Role
	follows bool
	id      string
	parts   []part
}

// part is one part of a message. Its values are slices of the message's text.
type part struct {
	turns.Part
	raw rawjson.Value
	// blocks and data are what a provider bills for: text and content blocks, and JSON that
	// is shown to the model as it is. If both are nil, raw is a block.
	blocks, data rawjson.Value
	// output is the value that stub replaces. stub is JSON, with %s for a string.
	output rawjson.Value
	stub   string
	// copies repeat the part elsewhere in the message, and go when it is dropped or replaced.
	copies []rawjson.Value
	// cost is set where the part's text does not tell it.
	cost uint64
}

// withOutput makes p a result whose output is text, or a list of content blocks. block is
// the format's text block.
func (p part) withOutput(output rawjson.Value, block string) part {
	p.Kind = turns.Result
	p.blocks = orEmpty(output)
	switch {
	case output.IsString():
		p.output = output
		p.stub = "%s"
	case output.IsArray():
		p.output = output
		p.stub = "[" + block + "]"
	}
	return p
}

func (p part) as(kind turns.Kind, id, name rawjson.Value) part {
	p.Kind = kind
	p.ID = idText(id)
	p.Name = name.Text()
	return p
}

// withText makes p text or reasoning, of which only a string is billed.
func (p part) withText(kind turns.Kind, text rawjson.Value) part {
	p.Kind = kind
	p.blocks = orEmpty(text)
	return p
}

// withInput sets the arguments of a call.
func (p part) withInput(arguments rawjson.Value) part {
	p.data = orEmpty(arguments)
	return p
}

func newPart(raw rawjson.Value, partType string) part {
	return part{raw: raw, Part: turns.Part{Type: partType[:min(len(partType), typePrefixBytes)]}}
}

const (
	textBlock = `{"type":"text","text":%s}`
	// noResult is the error that closes a call, as JSON.
	noResult = `"Error: the call was interrupted, and has no result."`
)

var emptyText = rawjson.Value(`""`)

func orEmpty(v rawjson.Value) rawjson.Value {
	if !v.IsSet() {
		return emptyText
	}
	return v
}

func idText(id rawjson.Value) string {
	if id.IsNumber() {
		return string(id)
	}
	return id.Text()
}

// roleOf reads a role. With allowed, any other is refused.
func roleOf(role input.Field, allowed ...string) shape {
	s := shape{author: role.Text()}
	switch {
	case allowed != nil && !slices.Contains(allowed, s.author):
		role.Refuse("must be " + inWords(allowed) + ", not " + input.Quote(s.author))
	case s.author == "":
		role.Refuse("must not be empty")
	}
	return shapeOf(s.author)
}

func shapeOf(author string) shape {
	s := shape{author: author}
	switch author {
	case "system", "developer":
		s.role = turns.System
	case "user", "human":
		s.role = turns.User
	case "tool", "function":
		s.role = turns.Tool
	}
	return s
}

// addContent adds a string as one part, or else each of a list of typed blocks.
func (s *shape) addContent(content input.Field, read func(p part) part) {
	if content.Raw.IsString() {
		s.addString(content.Raw)
		return
	}
	if !content.Raw.IsArray() {
		content.Want("a string or an array")
	}
	for element := range content.Elements() {
		s.parts = append(s.parts, read(typedPart(element, "type")))
	}
}

func (s *shape) addString(text rawjson.Value) {
	p := newPart(text, "text")
	if len(text) == len(emptyText) {
		p.Kind = turns.Marker
	}
	s.parts = append(s.parts, p)
}

// typedPart returns an object as a part whose type is in a field.
func typedPart(element input.Field, field string) part {
	partType := element.Raw.Get(field)
	if !partType.IsString() {
		element.Object().Get(field).Want("a string")
	}
	return newPart(element.Raw, partType.Text())
}

func plainBlock(p part) part { return p }

// soleField returns the first field of an object that is set and is not among those to pass over.
func soleField(object rawjson.Value, passOver ...string) (name string, value rawjson.Value) {
	for name, value := range object.Fields() {
		if value.IsSet() && !slices.ContainsFunc(passOver, name.Is) {
			return name.Text(), value
		}
	}
	return "", nil
}
