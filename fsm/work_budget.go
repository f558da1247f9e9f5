package fsm

import "bytes"

// Every node applies every entry, again after each restart, so an entry that needs
// too much memory stops a cluster for good. From format 2 on, three rules bound it:
//
//   - What is large and seldom changes has a key of its own, so that a small command
//     neither writes it again nor returns it. See inlineSize.
//   - A job that grows with the state stops at workBudget, or deletes by range. A Tick
//     or a further command does the rest.
//   - Once an entry has used its allowance, its remaining commands are Deferred.
//
// Work decides what is written, so the way it is counted is part of the format. It is in
// bytes, and each key that a job reads in order to delete it counts for workPerKey more.
const (
	workPerKey   = 256
	workPerWrite = 16
	workBudget   = 1 << 20
	// inlineSize is the most that a list or text may add to a record that others rewrite.
	inlineSize = 256
)

// bounded reports whether the state's format has these rules. Format 1 counts only deletions.
func (t *txn) bounded() bool { return t.format() >= 2 }

func (t *txn) countWrite(k key, valueSize int) {
	if t.bounded() {
		t.work += workPerWrite + len(k) + valueSize
	}
}

// spentSince reports whether a job has used its budget. start is t.work when it began.
func (t *txn) spentSince(start int) bool { return t.bounded() && t.work-start > workBudget }

// entryWorkBudget is the work that a batch may take, counting its outcomes. Ordinary
// commands write less than four times their size, and so are never deferred.
func entryWorkBudget(batch []byte) int { return workBudget + 4*len(batch) }

var (
	deferred        = &Refusal{Reason: Deferred}
	deferredOutcome = deferred.outcome()
)

// IsDeferred reports whether an outcome asks for its command to be sent again, in a new batch.
func IsDeferred(outcome []byte) bool { return bytes.Equal(outcome, deferredOutcome) }

// MayBeLarge reports whether a command can write or return far more than its own
// size. Format 1 defers nothing, so there a sender must put few of them in a batch.
func MayBeLarge[R Result](cmd Command[R]) bool {
	switch cmd.kind() {
	case kindPutContext, kindPatchMetadata, kindCreateRoost, kindPatchRoost, kindDeleteRoost,
		kindPublish, kindRollback, kindDeploy, kindAbortRollout, kindRotateKey, kindRevokeKey:
		return true
	}
	return false
}
