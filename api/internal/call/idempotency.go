package call

import (
	"crypto/sha256"
	"fmt"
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
	switch {
	case len(keys) == 0:
		return nil, nil
	case strings.TrimSpace(keys[0]) == "":
		return nil, keyBlank.With("Idempotency-Key is blank; give it a value or leave it out")
	case utf8.RuneCountInString(keys[0]) > maxIdempotencyKeyLength:
		return nil, keyTooLong.With(fmt.Sprintf("Idempotency-Key has more than %d characters", maxIdempotencyKeyLength))
	}
	scope := fmt.Appendf(nil, "%q %q %q %q %q", keys[0], c.Caller.ID, c.Req.Method, c.Req.URL.Path, c.Query.Encode())
	return &fsm.Idempotency{Scope: sha256.Sum256(scope), Body: sha256.Sum256(body), Context: contextID}, nil
}
