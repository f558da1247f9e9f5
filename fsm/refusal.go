package fsm

import (
	"fmt"

	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// Reason says why the state refuses a command or a query. The values are part
// of the format.
type Reason uint8

// The reasons.
const (
	NotFound Reason = iota + 1
	// Conflict is an id that is taken, a deleted roost, a revoked key, a rollout at
	// the wrong stage, or a draft's summary that follows no compaction.
	Conflict
	// VersionChanged is a failed if_version.
	VersionChanged
	Tombstoned
	MetadataTooLarge
	VersionNotFound
	// PointerMoved is a failed expectedCurrentVersionId.
	PointerMoved
	RollbackNoOp
	ChunksMissing
	ChunkSizeDiffers
	IdempotencyMismatch
	// NothingToDeploy is a Deploy without a version or without machines.
	NothingToDeploy
	// Incomplete is a large command or a draft that expired before it was whole.
	Incomplete
	// Pruned is a version that its roost's retention has removed.
	Pruned
	QuotaExceeded
	// Swept is an upload that a sweep may have overtaken.
	Swept
	// Held is a collection while a backup needs the chunks.
	Held
	// Deferred is a command that its log entry had no room for. See IsDeferred.
	Deferred
	// WrongFormat is a write that was prepared for another Context.Format than the context has,
	// or for one that is being converted. Its sender looks again, and prepares it anew.
	WrongFormat
	// NeedsOutlines is a write that needs a Convert first.
	NeedsOutlines
	// Invalid is a request that does not suit the context as it is.
	Invalid
)

// Refusal is the state machine's rejection of a command or a query. Nothing was changed.
type Refusal struct {
	Reason  Reason `cbor:"1,keyasint"`
	Message string `cbor:"2,keyasint"`
	// CurrentVersion goes with VersionChanged and Tombstoned.
	CurrentVersion uint64 `cbor:"3,keyasint,omitempty"`
	// CurrentID goes with PointerMoved; it is empty if there is no version.
	CurrentID string `cbor:"4,keyasint,omitempty"`
	// Chunks goes with ChunksMissing and ChunkSizeDiffers.
	Chunks []manifest.Hash `cbor:"5,keyasint,omitempty"`
}

func (r *Refusal) Error() string { return r.Message }

func refuse(reason Reason, message string) *Refusal {
	return &Refusal{Reason: reason, Message: message}
}

func notFound(thing, name string) *Refusal {
	return refuse(NotFound, fmt.Sprintf("%s %q does not exist", thing, name))
}
