package client

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/rookery-store/rookery/internal/request/failover"
)

// copyWait is added to the idle timeout for a fork or an import. A node says nothing
// while it copies, and a repeat would start from the beginning.
const copyWait = time.Minute

// ForkOptions qualifies a Fork.
type ForkOptions struct {
	// AtSeq is the last message to copy, and the child's window is then built
	// afresh by its policy. With nil, the child has all messages and the same window.
	AtSeq *int64
	// IdempotencyKey is as in WriteOptions.
	IdempotencyKey string
}

// ImportOptions qualifies an Import.
type ImportOptions struct {
	// IdempotencyKey is as in WriteOptions.
	IdempotencyKey string
}

// Fork copies the context parent to a new one, and returns that. It fails with
// ErrConflict if id is taken.
func (c *Client) Fork(ctx context.Context, parent, id string, opts ForkOptions) (Context, error) {
	return send[Context](ctx, c, request{
		Method: http.MethodPost,
		Target: contextPath(parent) + "/fork",
		Repeat: failover.Keyed,
		Key:    opts.IdempotencyKey,
		Wait:   copyWait,
	}, struct {
		ID    string `json:"id"`
		AtSeq *int64 `json:"at_seq,omitzero"`
	}{id, opts.AtSeq})
}

// Export writes a context to w as it was at one moment, which it returns. Each
// Write is one line of JSON. Once the first is made there is no retry: after an
// error, w may hold the start of an export, which Import refuses.
func (c *Client) Export(ctx context.Context, id string, w io.Writer) (exported Context, err error) {
	r := get(contextPath(id)+"/export", nil)
	r.Consume = func(body io.Reader, _ int64) (err error) {
		exported, err = copyExport(w, bufio.NewReaderSize(body, 64<<10))
		return err
	}
	_, err = c.nodes.Do(ctx, r, new(bytes.Buffer))
	return exported, err
}

// copyExport counts the lines, because a proxy may pass off a cut answer as whole.
func copyExport(w io.Writer, body *bufio.Reader) (Context, error) {
	var header struct {
		Context
		Type      string `json:"type"`
		Summaries int64  `json:"summaries"`
	}
	line, err := body.ReadBytes('\n')
	if err != nil {
		return Context{}, err
	}
	if json.Unmarshal(line, &header) != nil || header.Type != "context" {
		return Context{}, failover.LocalError{Err: errors.New("the answer is not an export")}
	}
	for written, lines := int64(1), 1+header.Version+header.Summaries; ; written++ {
		if _, err := w.Write(line); err != nil {
			return Context{}, failover.LocalError{Err: err}
		}
		line, err = body.ReadBytes('\n')
		switch {
		case err != nil && written < lines:
			return Context{}, failover.BrokenOff{Err: fmt.Errorf("the export broke off after %d of %d lines: %w", written, lines, err)}
		case err != nil:
			return header.Context, nil //nolint:nilerr // every line has arrived
		}
	}
}

// Import makes a new context of an export, which may be gzipped. It makes all of
// it or nothing, and fails with ErrConflict if id is taken.
//
// A retry needs the export again. So one of 1 MiB or more fails over only until
// it is being sent, unless it is an io.Seeker that can seek, such as a file.
func (c *Client) Import(ctx context.Context, id string, export io.Reader, opts ImportOptions) (Context, error) {
	content, err := newRewindable(export)
	if err != nil {
		return Context{}, err
	}
	defer content.end()
	r := request{
		Method: http.MethodPost, Target: contextPath(id) + "/import", Repeat: failover.Keyed, Key: opts.IdempotencyKey, Wait: copyWait,
		ContentType: "application/x-ndjson", Body: content.open, Spent: content.end,
	}
	if bytes.HasPrefix(content.start, []byte("\x1f\x8b")) {
		r.Header = http.Header{"Content-Encoding": {"gzip"}}
	}
	return fetch[Context](ctx, c, r)
}
