package input

import (
	"fmt"
	"strconv"
)

// Error is a refusal of the caller's input.
type Error struct {
	// Field is a dotted path such as "message.parts[0].type". It is empty when
	// the body as a whole is at fault.
	Field  string
	Reason string
}

func (e *Error) Error() string {
	if e.Field == "" {
		return e.Reason
	}
	return e.Field + " " + e.Reason
}

func errorAt(offset int, reason string) *Error {
	return &Error{Reason: fmt.Sprintf("invalid JSON at byte %d: %s", offset, reason)}
}

// Quote makes a caller's text safe and short enough to repeat in an error.
func Quote(text string) string {
	const most = 300
	if len(text) > most {
		return strconv.Quote(text[:most]) + "..."
	}
	return strconv.Quote(text)
}
