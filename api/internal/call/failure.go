package call

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/archive"
	"github.com/rookery-store/rookery/internal/request/access"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/roosts/bucket"
	"github.com/rookery-store/rookery/internal/roosts/chunks"
)

// statusClientGone is never sent. It marks, in metrics, a request whose client left.
const statusClientGone = 499

// Failure is an error as the client is told of it.
type Failure struct {
	code    *Code
	message string
	extra   extra
}

// extra holds the fields that only some failures have.
type extra struct {
	// Outcome is the fate of a write that got a 503.
	Outcome        string              `json:"outcome,omitempty"`
	CurrentVersion *uint64             `json:"current_version,omitzero"`
	CurrentID      jsontext.Value      `json:"currentId,omitzero"`
	MissingChunks  []string            `json:"missingChunks,omitempty"`
	Sent           string              `json:"sent,omitempty"`
	Supported      []string            `json:"supported,omitempty"`
	Errors         map[string][]string `json:"errors,omitempty"`
	Required       *access.Need        `json:"required,omitzero"`
	RetryAfter     int                 `json:"retryAfter,omitzero"`
}

func (f *Failure) Error() string { return f.message }

// With returns a failure of this kind.
func (k *Code) With(message string) *Failure { return &Failure{code: k, message: message} }

type contextsError struct {
	Error   string `json:"error"`
	Message string `json:"message"`
	extra
}

type problem struct {
	Type      string `json:"type"`
	Title     string `json:"title"`
	Status    int    `json:"status"`
	Detail    string `json:"detail"`
	Code      string `json:"code"`
	DocsURL   string `json:"docsUrl"`
	RequestID string `json:"requestId"`
	extra
}

// fail answers with an error, in the envelope of the API that was called.
func (c *Call) fail(err error) {
	if c.W.Status != 0 {
		c.Log.Debug("a response was cut short", "request_id", c.RequestID, "error", err)
		panic(http.ErrAbortHandler) // or the client would take a part for the whole
	}
	if errors.Is(err, context.Canceled) && c.Req.Context().Err() != nil {
		c.W.Status = statusClientGone
		panic(http.ErrAbortHandler)
	}
	f := c.classify(err)
	status := f.code.Status
	if f.code == versionStale {
		status = c.StaleStatus
	}
	switch status {
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		c.W.Header().Set("Retry-After", strconv.Itoa(max(1, f.extra.RetryAfter)))
	case http.StatusUnauthorized:
		c.W.Header().Set("WWW-Authenticate", `Bearer realm="rookery"`)
	}

	if !c.isRoostAPI() {
		f.extra.Errors = nil
		if c.isOpenAIAPI() {
			c.failAsOpenAI(status, f, err)
			return
		}
		_ = Reply(c, status, contextsError{f.code.Contexts, f.message, f.extra}) // nobody is left to tell
		return
	}
	name := cmp.Or(f.code.Roosts, f.code.Contexts)
	page := c.BaseURL() + ErrorPagePath + "#" + name
	_ = replyAs(c, status, "application/problem+json", problem{page, f.code.Title, status, f.message, name, page, c.RequestID, f.extra})
}

var unavailableCauses = []error{cluster.ErrNoQuorum, cluster.ErrBehind, cluster.ErrOverloaded, chunks.ErrUnreachable, archive.ErrRetry, fsm.ErrClosed}

func (c *Call) classify(err error) *Failure {
	if f, ok := errors.AsType[*Failure](err); ok {
		return f
	}
	if bad, ok := errors.AsType[*input.Error](err); ok {
		return fromInput(bad)
	}
	if refusal, ok := errors.AsType[*fsm.Refusal](err); ok {
		if refusal.Reason == fsm.VersionChanged || refusal.Reason == fsm.PointerMoved {
			c.metrics.conflicts.WithLabelValues(c.Route.guard).Inc()
		}
		return FromRefusal(refusal)
	}
	if refusal, ok := errors.AsType[*cluster.Refusal](err); ok {
		if refusal.NoSuchMember {
			return NotFound.With(refusal.Message)
		}
		return conflict.With(refusal.Message)
	}
	switch {
	case errors.Is(err, bucket.ErrUnavailable):
		return c.unavailableFailure(storeUnavailable, err)
	case slices.ContainsFunc(unavailableCauses, func(cause error) bool { return errors.Is(err, cause) }):
		return c.unavailableFailure(unavailable, err)
	case errors.Is(err, cluster.ErrUpgradeRequired):
		return upgradeRequired.With(err.Error())
	case errors.Is(err, cluster.ErrDiskFull):
		return diskFull.With(err.Error())
	case errors.Is(err, syscall.ENOSPC):
		return diskFull.With("this node's disk is full")
	case errors.Is(err, chunks.ErrCollected):
		return NotFound.With(err.Error())
	case errors.Is(err, chunks.ErrLost), errors.Is(err, archive.ErrLost):
		return internalError.With(err.Error())
	}
	c.Log.Error("a request failed", "request_id", c.RequestID, "method", c.Req.Method, "route", c.Route.Path, "error", err)
	return internalError.With("the request failed; the node's log has the cause under " + c.RequestID)
}

func (c *Call) unavailableFailure(kind *Code, err error) *Failure {
	f := kind.With(err.Error())
	if errors.Is(err, cluster.ErrOutcomeUnknown) {
		f.extra.Outcome = "unknown"
	} else if c.Route.Method != http.MethodGet {
		f.extra.Outcome = "not_applied"
	}
	return f
}

func fromInput(bad *input.Error) *Failure {
	f := Invalid.With(bad.Error())
	place, _, _ := strings.Cut(bad.Field, ".")
	switch {
	case bad.Field == "":
		f.extra.Errors = map[string][]string{"body": {bad.Reason}}
	case place == "query" || place == "path":
		f.extra.Errors = map[string][]string{bad.Field: {bad.Reason}}
	default:
		f.extra.Errors = map[string][]string{"body." + bad.Field: {bad.Reason}}
	}
	return f
}

var refusalCodes = map[fsm.Reason]*Code{
	fsm.NotFound:            NotFound,
	fsm.Conflict:            conflict,
	fsm.VersionChanged:      conflict,
	fsm.Tombstoned:          tombstoned,
	fsm.MetadataTooLarge:    PayloadTooLarge,
	fsm.VersionNotFound:     versionNotFound,
	fsm.PointerMoved:        versionStale,
	fsm.RollbackNoOp:        rollbackNoOp,
	fsm.ChunksMissing:       PreconditionFailed,
	fsm.ChunkSizeDiffers:    Invalid,
	fsm.IdempotencyMismatch: keyMismatch,
	fsm.Incomplete:          unavailable,
	fsm.NothingToDeploy:     Invalid,
	fsm.Invalid:             Invalid,
	fsm.Pruned:              pruned,
	fsm.QuotaExceeded:       quotaExceeded,
}

// FromRefusal turns the state machine's refusal into the client's error.
func FromRefusal(r *fsm.Refusal) *Failure {
	f := cmp.Or(refusalCodes[r.Reason], conflict).With(r.Message)
	switch r.Reason {
	case fsm.VersionChanged, fsm.Tombstoned:
		f.extra.CurrentVersion = &r.CurrentVersion
	case fsm.Incomplete:
		f.extra.Outcome = "not_applied"
	case fsm.PointerMoved:
		f.extra.CurrentID, _ = json.Marshal(OrNull(r.CurrentID)) // a string cannot fail
	case fsm.ChunksMissing:
		for _, hash := range r.Chunks {
			f.extra.MissingChunks = append(f.extra.MissingChunks, hash.String())
		}
	}
	return f
}

// PartFailure is the failure of one part of a request whose other parts go on.
type PartFailure struct {
	Status int `json:"status"`
	contextsError
}

// FailPart returns what a request of just that part would have been answered.
func (c *Call) FailPart(err error) PartFailure {
	if c.Req.Context().Err() != nil {
		return PartFailure{Status: statusClientGone}
	}
	f := c.classify(err)
	f.extra.Errors = nil
	return PartFailure{f.code.Status, contextsError{f.code.Contexts, f.message, f.extra}}
}
