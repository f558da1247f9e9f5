package testcluster

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/rookery-store/rookery/internal/request/adminapi"
)

// Reply is a response, with the members that tests look at.
type Reply struct {
	// Err is set, and Status 0, if there was no whole response.
	Err    error       `json:"-"`
	Status int         `json:"-"`
	Header http.Header `json:"-"`
	Body   []byte      `json:"-"`

	Code           string `json:"code"`
	Outcome        string `json:"outcome"`
	Reason         string `json:"reason"`
	Seq            uint64 `json:"seq"`
	LastSeq        uint64 `json:"last_seq"`
	Version        uint64 `json:"version"`
	CurrentVersion uint64 `json:"current_version"`
	Messages       []struct {
		ID         string    `json:"id"`
		Seq        uint64    `json:"seq"`
		InsertedAt time.Time `json:"inserted_at"`
	} `json:"messages"`
	VersionNumber        uint64            `json:"versionNumber"`
	CurrentVersionNumber uint64            `json:"currentVersionNumber"`
	CurrentVersionID     string            `json:"currentVersionId"`
	PreviousVersionID    string            `json:"previousVersionId"`
	CurrentID            string            `json:"currentId"`
	URLs                 map[string]string `json:"urls"`
	Missing              []string          `json:"missing"`
}

func (r Reply) String() string {
	if r.Err != nil {
		return r.Err.Error()
	}
	return fmt.Sprintf("%d %.600s", r.Status, bytes.TrimSpace(r.Body))
}

// Is returns an error unless the reply has a status.
func (r Reply) Is(status int) error {
	return Want(r.Status == status, fmt.Sprintf("want %d, got %s", status, r))
}

// NotApplied reports whether a write that failed certainly had no effect.
func (r Reply) NotApplied() bool {
	dial, failed := errors.AsType[*net.OpError](r.Err)
	return failed && dial.Op == "dial" || r.Outcome == "not_applied" || r.Status >= 400 && r.Status < 500 || r.Status == http.StatusInsufficientStorage
}

// Do sends a request. Each header is a name and then a value.
func (n *Node) Do(method, path, body string, header ...string) Reply {
	return n.DoContext(context.Background(), method, path, body, header...)
}

// DoContext is Do with a context.
func (n *Node) DoContext(ctx context.Context, method, path, body string, header ...string) (r Reply) {
	req, err := http.NewRequestWithContext(ctx, method, n.URL+path, strings.NewReader(body))
	if err != nil {
		return Reply{Err: err}
	}
	if key := n.c.opts.APIKey; key != "" {
		req.Header.Set("Authorization", "Bearer "+key)
	}
	for i := 0; i < len(header); i += 2 {
		req.Header.Set(header[i], header[i+1])
	}
	req.GetBody = nil // or net/http would repeat a request that has an Idempotency-Key
	resp, err := n.c.client.Do(req)
	if err != nil {
		return Reply{Err: err}
	}
	defer resp.Body.Close()
	r.Body, err = io.ReadAll(resp.Body)
	if err != nil {
		return Reply{Err: err}
	}
	r.Status, r.Header = resp.StatusCode, resp.Header
	if strings.HasSuffix(resp.Header.Get("Content-Type"), "json") {
		_ = json.Unmarshal(r.Body, &r) // a member of another type, such as a version's body, is skipped
	}
	return r
}

// Must sends a request that has to get a status.
func (n *Node) Must(status int, method, path, body string, header ...string) Reply {
	n.c.tb.Helper()
	r := n.Do(method, path, body, header...)
	if err := r.Is(status); err != nil {
		n.c.tb.Fatalf("%s %s on %s: %v", method, path, n.ID, err)
	}
	return r
}

// Ready returns why the node is not ready.
func (n *Node) Ready() error {
	if err := n.Do(http.MethodGet, "/health/ready", "").Is(http.StatusOK); err != nil {
		return fmt.Errorf("%s: %w", n.ID, err)
	}
	return nil
}

// Unready returns an error unless the node says that it is not ready.
func (n *Node) Unready() error {
	r := n.Do(http.MethodGet, "/health/ready", "")
	return Want(r.Status == http.StatusServiceUnavailable && r.Reason != "", n.ID+" answers "+r.String())
}

// AwaitLive waits until the node answers.
func (n *Node) AwaitLive() {
	n.c.tb.Helper()
	Eventually(n.c.tb, n.ID+" to serve", func() error { return n.Do(http.MethodGet, "/health/live", "").Is(http.StatusOK) })
}

// Status returns the node's view of the cluster, or the zero one if it is down.
func (n *Node) Status() (s adminapi.Status) {
	_ = json.Unmarshal(n.Do(http.MethodGet, "/v1/cluster", "").Body, &s)
	return s
}

// Metric returns the value of a series, written as in the text format.
func (n *Node) Metric(series string) float64 {
	n.c.tb.Helper()
	for line := range strings.Lines(string(n.Must(http.StatusOK, http.MethodGet, "/metrics", "").Body)) {
		if text, found := strings.CutPrefix(line, series+" "); found {
			value, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
			must(n.c.tb, err)
			return value
		}
	}
	n.c.tb.Fatalf("%s has no series %s", n.ID, series)
	return 0
}
