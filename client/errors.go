package client

import (
	"errors"
	"net/http"

	"github.com/rookery-store/rookery/internal/request/failover"
)

// Kinds of failure, for errors.Is.
var (
	// ErrInvalid is a request that is malformed or too large.
	ErrInvalid = failover.ErrInvalid
	// ErrUnauthorized is a key that is missing, wrong or expired, or lacks a permission.
	ErrUnauthorized = errors.New("unauthorized")
	// ErrNotFound is a context, roost, version or rollout that does not exist, or a
	// version that has been pruned.
	ErrNotFound = errors.New("not found")
	// ErrConflict is a failed guard, an id that is taken, or a write that the state
	// of its target rules out, as when that is deleted. Read again before repeating.
	ErrConflict = errors.New("conflict")
	// ErrQuotaExceeded is an upload that would take a site past its storage quota.
	ErrQuotaExceeded = errors.New("storage quota exceeded")
	// ErrUnavailable means that no node would serve the request within RetryFor.
	ErrUnavailable = failover.ErrUnavailable
	// ErrOutcomeUnknown comes with another error, most often ErrUnavailable or
	// that of ctx, when a write may have been applied.
	ErrOutcomeUnknown = failover.ErrOutcomeUnknown
)

// errGone is a node's own word that something does not exist. ErrNotFound is also
// the 404 of a proxy that has no route, which must not pass for a purge.
var errGone = errors.New("gone")

// Error is the answer to a request that failed, for errors.As.
type Error struct {
	// Status is the HTTP status, and Code the API's name for the failure. Code is
	// empty if the answer came from a proxy.
	Status int
	Code   string
	// Message is for people, and may change between releases.
	Message string
	// RequestID finds the request in the node's log.
	RequestID string
	// CurrentVersion goes with a conflict on a context, and CurrentVersionID with
	// one on a roost.
	CurrentVersion   int64
	CurrentVersionID string
}

// Error returns the Message.
func (e *Error) Error() string { return e.Message }

// Is reports whether the answer is of a kind, such as ErrConflict.
func (e *Error) Is(kind error) bool {
	switch {
	case e.Status == http.StatusConflict, e.Code == "version_stale":
		return kind == ErrConflict
	case e.Status == http.StatusNotFound, e.Status == http.StatusGone:
		return kind == ErrNotFound || kind == errGone && e.Code == "not_found"
	case e.Status == http.StatusPaymentRequired:
		return kind == ErrQuotaExceeded
	case e.Status == http.StatusUnauthorized, e.Status == http.StatusForbidden:
		return kind == ErrUnauthorized
	case e.Status == http.StatusBadRequest, e.Status == http.StatusRequestEntityTooLarge, e.Status == http.StatusUnprocessableEntity:
		return kind == ErrInvalid
	}
	return false
}

func newError(r failover.Refusal) error { return new(Error(r)) }
