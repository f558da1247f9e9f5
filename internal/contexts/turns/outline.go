// Package turns keeps a window that a provider accepts. It serves the strategy trim and
// the providers' message formats; package window has the older rules, which cut by count.
//
// Every message has an Entry that outlines it, and a cut deletes none. The stored window
// is a State: a few cursors into the entries, and their totals. The work is in two halves:
//
//   - Add, Enforce and Recount move the cursors. They run in the state machine, so what
//     they do is part of the data format.
//   - Select turns the stored window into the messages of one read. It pairs calls with
//     results, mends what does not pair, and fits the budget. It stores nothing, so a
//     later release may do it better.
package turns

import "slices"

// Role says who a message is from. The values are part of the format.
type Role uint8

// The roles.
const (
	Model Role = iota
	// User opens a turn. A user message that has a tool result is a Tool message.
	User
	Tool
	System
	// Removed marks the place of a message that was deleted.
	Removed
)

// String returns the usual name of a role.
func (r Role) String() string {
	return [...]string{"assistant", "user", "tool", "system", "removed"}[r]
}

// Kind says what a part does. The values are part of the format.
type Kind uint8

// The kinds of part.
const (
	// Content is text or media.
	Content Kind = iota
	// Other is something else that a model made. If it has an ID, a result may answer it.
	Other
	// Marker means nothing alone, as a cache point.
	Marker
	// Instructions is a system prompt inside a user message.
	Instructions
	Reasoning
	// Compaction is a provider's own summary of all that came before.
	Compaction
	// Call awaits a Result from the application.
	Call
	// SideCall awaits a Result too, but cannot be closed with an error. It is a call of a
	// tool that the provider runs, or a request for approval beside a Call.
	SideCall
	Result
	// Pending is a call whose result will be put in the same part. Exchange is one that has it.
	Pending
	Exchange
)

// Part outlines one part of a message.
type Part struct {
	Kind Kind
	// Shrinks says that the part has a tool's output, which other text can replace.
	Shrinks bool
	// Type is the format's own name for the part.
	Type string
	// ID and Name pair a result with its call. Either may be empty.
	ID, Name string
	Tokens   uint64
}

func (p *Part) isTool() bool { return p.Kind >= Call }

// Outline is all that the rules need to know about a message.
type Outline struct {
	// Tokens is at least the sum over Parts.
	Tokens uint64
	Role   Role
	// Follows forbids a cut directly before the message.
	Follows bool
	// ID is a hash of the message's own id, or 0.
	ID    uint64
	Parts []Part
}

func (o *Outline) has(kind Kind) bool {
	return slices.ContainsFunc(o.Parts, func(p Part) bool { return p.Kind == kind })
}

// IsReasoning reports whether the message has reasoning and nothing else.
func (o *Outline) IsReasoning() bool {
	return o.Role == Model && o.has(Reasoning) &&
		!slices.ContainsFunc(o.Parts, func(p Part) bool { return p.Kind != Reasoning && p.Kind != Marker })
}

// continues reports whether a message must stay with the one before it. What a model made in
// one go is cut only after its text, or before it reasons anew.
func (o *Outline) continues(before *Outline) bool {
	switch {
	case o.Follows, o.Role == Tool, o.has(Result):
		return true
	case o.Role == System:
		return before.Role != System // it may stand between a call and its result
	case o.Role != Model || before.Role != Model:
		return false
	case o.has(Call), before.has(Call), before.IsReasoning():
		return true
	}
	return before.has(Other) && !before.has(Content) && !o.IsReasoning()
}
