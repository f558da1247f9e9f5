package summarizer

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

const (
	callTimeout = 3 * time.Minute
	maxAnswer   = 256 << 10
)

// Model is an endpoint that speaks OpenAI's Chat Completions.
type Model struct {
	url, name, key string
	client         *http.Client
}

// NewModel takes a base URL such as https://api.openai.com/v1, or the whole route. key may be empty.
func NewModel(baseURL, name, key string) (*Model, error) {
	u, err := url.Parse(baseURL)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || u.User != nil {
		return nil, errors.New("must be an http or https URL without a password, such as https://api.openai.com/v1")
	}
	if !strings.HasSuffix(strings.TrimSuffix(u.Path, "/"), "/chat/completions") {
		u = u.JoinPath("chat/completions")
	}
	// A redirect would take the conversation to a host that the operator has not named.
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &Model{u.String(), name, key, &http.Client{Timeout: callTimeout, CheckRedirect: stay}}, nil
}

// callError is a call that gave no summary.
type callError struct {
	// cause is for the context's readers. It has nothing of the endpoint's address or answer in
	// it, which could repeat the key or the conversation.
	cause string
	// detail is for the log.
	detail error
	// isOutage says that other contexts would fail too, and retryAfter for how long, if the endpoint tells.
	isOutage   bool
	retryAfter time.Duration
}

func (e *callError) Error() string {
	if e.detail != nil {
		return e.cause + ": " + e.detail.Error()
	}
	return e.cause
}

type chatMessage struct {
	Role    string `json:"role"`
	Content string `json:"content"`
}

type chatRequest struct {
	Model    string        `json:"model"`
	Messages []chatMessage `json:"messages"`
}

type chatAnswer struct {
	Choices []struct {
		Message      chatMessage `json:"message"`
		FinishReason string      `json:"finish_reason"`
	} `json:"choices"`
}

// complete sets no limit on the answer's tokens, because servers differ in the name of that field.
func (m *Model) complete(ctx context.Context, instructions, text string) (string, error) {
	body, err := json.Marshal(chatRequest{m.name, []chatMessage{{"system", instructions}, {"user", text}}}, jsontext.AllowInvalidUTF8(true))
	if err != nil {
		return "", err
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, m.url, bytes.NewReader(body))
	if err != nil {
		return "", err
	}
	req.Header.Set("Content-Type", "application/json")
	if m.key != "" {
		req.Header.Set("Authorization", "Bearer "+m.key)
	}
	resp, err := m.client.Do(req)
	if err != nil {
		return "", &callError{cause: "the summarizer did not answer", detail: errors.Unwrap(err), isOutage: true} // the URL may hold a key
	}
	defer resp.Body.Close()
	answer, err := io.ReadAll(io.LimitReader(resp.Body, maxAnswer+1))
	switch {
	case resp.StatusCode != http.StatusOK:
		return "", refusal(resp, answer)
	case err != nil:
		return "", &callError{cause: "the summarizer's answer broke off", detail: err, isOutage: true}
	case len(answer) > maxAnswer:
		return "", &callError{cause: fmt.Sprintf("the summarizer's answer is larger than %d KiB", maxAnswer>>10)}
	}
	return summaryIn(answer)
}

var errorCode = regexp.MustCompile(`"code":\s*"([a-z_]{1,40})"`)

func refusal(resp *http.Response, answer []byte) *callError {
	status := resp.StatusCode
	e := &callError{cause: fmt.Sprintf("the summarizer answered %d", status)}
	if code := errorCode.FindSubmatch(answer); code != nil {
		e.cause += " " + string(code[1])
	}
	e.isOutage = status != http.StatusBadRequest && status != http.StatusRequestEntityTooLarge && status != http.StatusUnprocessableEntity
	after := resp.Header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(after, 10, 32); err == nil {
		e.retryAfter = time.Duration(seconds) * time.Second
	} else if at, err := http.ParseTime(after); err == nil {
		e.retryAfter = time.Until(at)
	}
	return e
}

func summaryIn(answer []byte) (string, error) {
	var parsed chatAnswer
	if json.Unmarshal(answer, &parsed, jsontext.AllowInvalidUTF8(true)) != nil || len(parsed.Choices) == 0 {
		return "", &callError{cause: "the summarizer's answer is no chat completion"}
	}
	choice := parsed.Choices[0]
	summary := strings.TrimSpace(choice.Message.Content)
	switch reason := choice.FinishReason; {
	case reason == "length", reason == "model_length", reason == "content_filter", reason == "tool_calls", reason == "error":
		return "", &callError{cause: "the summarizer's answer was cut off, with the finish_reason " + reason}
	case summary == "":
		return "", &callError{cause: "the summarizer's answer is empty"}
	}
	return summary, nil
}
