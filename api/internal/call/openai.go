package call

import (
	"errors"
	"net/http"
	"strings"

	"github.com/rookery-store/rookery/internal/request/input"
)

const responsesPath = "/v1/responses"

// onlyAStore answers a client that has been pointed here for its model too.
const onlyAStore = "Rookery stores conversations and runs no model, so responses.create(conversation=...) cannot work; " +
	"call your provider with a second client, and pass the conversation's items as input"

type openAIEnvelope struct {
	Error openAIError `json:"error"`
}

type openAIError struct {
	Message string  `json:"message"`
	Type    string  `json:"type"`
	Param   *string `json:"param"`
	Code    string  `json:"code"`
	extra
}

func (c *Call) isOpenAIAPI() bool {
	path := c.Req.URL.Path
	return path == "/v1/conversations" || strings.HasPrefix(path, "/v1/conversations/") || path == responsesPath
}

func (c *Call) failAsOpenAI(status int, f *Failure, cause error) {
	body := openAIError{Message: f.message, Type: "invalid_request_error", Code: f.code.Contexts, extra: f.extra}
	if bad, ok := errors.AsType[*input.Error](cause); ok {
		body.Param = OrNull(strings.TrimPrefix(strings.TrimPrefix(bad.Field, "query."), "path."))
	}
	if status == http.StatusTooManyRequests {
		body.Type = "rate_limit_error"
	} else if status >= http.StatusInternalServerError {
		body.Type = "server_error"
	}
	// OpenAI's clients repeat a 409 and any 5xx, with no idempotency key.
	isFinal := status == http.StatusConflict || status >= http.StatusInternalServerError && status != http.StatusServiceUnavailable
	if isFinal || f.extra.Outcome == "unknown" {
		c.W.Header().Set("X-Should-Retry", "false")
	}
	_ = Reply(c, status, openAIEnvelope{body}) // nobody is left to tell
}
