package failover

import (
	"cmp"
	"fmt"
	"net/http"

	"github.com/go-json-experiment/json"
)

// Refusal is an answer that is not a success. It converts to a client.Error, which
// documents its fields.
type Refusal struct {
	Status           int
	Code             string
	Message          string
	RequestID        string
	CurrentVersion   int64
	CurrentVersionID string
}

// readRefusal reads either API's envelope or a health route's, or makes do with a
// proxy's status. outcome is what a 503 says became of a write.
func readRefusal(resp *http.Response, body []byte) (r Refusal, outcome string) {
	var envelope struct {
		Error          string `json:"error"`
		Message        string `json:"message"`
		Code           string `json:"code"`
		Detail         string `json:"detail"`
		Reason         string `json:"reason"`
		Outcome        string `json:"outcome"`
		CurrentVersion int64  `json:"current_version"`
		CurrentID      string `json:"currentId"`
	}
	_ = json.Unmarshal(body, &envelope)
	status := fmt.Sprint("the server answered ", resp.StatusCode, " ", http.StatusText(resp.StatusCode))
	return Refusal{
		Status:           resp.StatusCode,
		Code:             cmp.Or(envelope.Code, envelope.Error),
		Message:          cmp.Or(envelope.Detail, envelope.Message, envelope.Reason, status),
		RequestID:        resp.Header.Get("X-Request-Id"),
		CurrentVersion:   envelope.CurrentVersion,
		CurrentVersionID: envelope.CurrentID,
	}, envelope.Outcome
}
