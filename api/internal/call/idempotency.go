package call

import (
	"crypto/sha256"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/rookery-store/rookery/fsm"
)

const (
	maxIdempotencyKeyLength = 255
	// ReplayedHeader marks the answer to a request that repeated an earlier one.
	ReplayedHeader = "Idempotent-Replayed"
)

// Idempotency identifies a request by its Idempotency-Key; it is nil without
// one. Bodies are compared after decoding, so white space does not count.
// contextID names the context that the request writes or creates, if any.
func (c *Call) Idempotency(contextID string, body []byte) (*fsm.Idempotency, error) {
	keys := c.Req.Header.Values("Idempotency-Key")
	if len(keys) == 0 {
		return nil, nil
	}
	return c.IdempotencyAt(keys[0], c.Req.URL.Path, c.Query.Encode(), contextID, body)
}

// IdempotencyAt is Idempotency for a key that was sent, or could have been, to a path and query.
func (c *Call) IdempotencyAt(key, path, query, contextID string, body []byte) (*fsm.Idempotency, error) {
	switch {
	case strings.TrimSpace(key) == "":
		return nil, keyBlank.With("Idempotency-Key is blank; give it a value or leave it out")
	case utf8.RuneCountInString(key) > maxIdempotencyKeyLength:
		return nil, keyTooLong.With(fmt.Sprintf("Idempotency-Key has more than %d characters", maxIdempotencyKeyLength))
	}
	scope := make([]byte, 0, 256)
	for _, field := range [...]string{key, c.Caller.ID, c.Req.Method, path, query} {
		scope = append(strconv.AppendQuote(scope, field), ' ')
	}
	return &fsm.Idempotency{Scope: sha256.Sum256(scope[:len(scope)-1]), Body: sha256.Sum256(body), Context: contextID}, nil
}
