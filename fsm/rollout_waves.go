package fsm

import (
	"cmp"
	"fmt"
	"slices"
)

// Why a rollout was aborted, other than by its failures.
const (
	abortSuperseded = "superseded"
	abortRequested  = "aborted on request"
	abortDeleted    = "roost deleted"
)

// saveRollout stores a rollout with the time at which Tick next has to look at it.
func (t *txn) saveRollout(r *Rollout, due Millis) {
	if due != r.DueAt {
		if r.DueAt > 0 {
			t.delete(r.dueKey())
		}
		r.DueAt = due
		if due > 0 {
			t.set(r.dueKey(), r.key())
		}
	}
	put(t, r.key(), *r)
}

func (r *Rollout) dueKey() key { return tableRolloutDue.key().number(uint64(r.DueAt)).number(r.Serial) }

func (t *txn) saveMachine(r *Rollout, m Machine) { put(t, r.machinesKey().last(m.ID), m) }

// enter moves a rollout to a stage. The caller saves it.
func (t *txn) enter(r *Rollout, stage Stage) {
	r.Stage = stage
	r.Hold = ""
	t.Totals.Entered[slices.Index(Stages[:], stage)]++
	if stage.over() && mustGet[Roost](&t.reader, r.Roost.key()).Keep > 0 {
		t.scheduleCleanup(t.Now, r.RoostSerial, r.Roost.key()) // its version may now be pruned
	}
}

func (t *txn) startRollout(r *Rollout) {
	// Only the rollout that started last can still be running.
	if number, found := get[uint64](&t.reader, r.latestKey()); found && number != r.Version.Number {
		if older := mustGet[Rollout](&t.reader, rolloutKey(r.RoostSerial, number)); older.Stage == Canary || older.Stage == Fleet {
			t.abort(&older, abortSuperseded)
		}
	}
	put(t, r.latestKey(), r.Version.Number)
	r.StartedAt = t.Now
	if r.CanaryCount == 0 {
		t.beginWave(r, Fleet)
	} else {
		t.beginWave(r, Canary)
	}
}

func (t *txn) beginWave(r *Rollout, wave Stage) {
	t.enter(r, wave)
	r.Succeeded, r.Failed = 0, 0
	t.beginBatch(r)
}

// beginBatch offers the version to the next machines of the wave, which by default is all of them.
func (t *txn) beginBatch(r *Rollout) {
	room := r.CanaryCount + r.FleetCount
	if r.isBatched() {
		room = min(r.Pace.BatchSize, r.FleetCount-r.Batched)
		r.Batched += room
	}
	for _, m := range t.machines(r) {
		if m.Wave == r.Stage && !m.Begun && room > 0 {
			room--
			m.Begun = true
			t.saveMachine(r, m)
			t.assign(r, m.ID)
		}
	}
	r.Hold = ""
	t.saveRollout(r, t.Now+r.WaveTime)
}

func (r *Rollout) isBatched() bool { return r.Stage == Fleet && r.Pace.BatchSize > 0 }

// proceed takes the next step after a wave or a batch that has passed, or after its soak.
func (t *txn) proceed(r *Rollout) {
	switch {
	case r.Hold == "" && r.Pace.Soak > 0:
		r.Hold = Soaking
		t.saveRollout(r, t.Now+r.Pace.Soak)
	case r.Stage == Canary && r.Pace.Manual:
		r.Hold = AwaitingPromotion
		t.saveRollout(r, 0)
	default:
		t.promote(r)
	}
}

func (t *txn) promote(r *Rollout) {
	if r.Stage == Canary {
		t.beginWave(r, Fleet)
	} else {
		t.beginBatch(r)
	}
}

// evaluateWave moves a rollout on if its wave's reports decide it, and stores it.
func (t *txn) evaluateWave(r *Rollout) {
	size := r.CanaryCount
	if r.Stage == Fleet {
		size = cmp.Or(r.Batched, r.FleetCount)
	}
	switch {
	case r.Failed*4 > size:
		t.abort(r, fmt.Sprintf("%d of %d %s machines failed, which is more than 25%%", r.Failed, size, r.Stage))
	case r.Succeeded+r.Failed < size:
		t.saveRollout(r, r.DueAt)
	case r.Stage == Canary && r.Succeeded*10 < size*9:
		t.abort(r, fmt.Sprintf("%d of %d canary machines succeeded, which is less than 90%%", r.Succeeded, size))
	case r.Stage == Canary && r.FleetCount > 0, r.isBatched() && r.Batched < r.FleetCount:
		t.proceed(r)
	default:
		t.enter(r, Complete)
		r.EndedAt = t.Now
		t.saveRollout(r, 0)
	}
}

// withdrawOffers takes the version from the machines that have not reported success.
func (t *txn) withdrawOffers(r *Rollout) {
	for _, m := range t.machines(r) {
		if m.Begun {
			t.settleAssignment(r, m.ID, Failed)
		}
	}
}

func (t *txn) abort(r *Rollout, reason string) {
	if r.Stage != Scheduled {
		t.withdrawOffers(r)
	}
	t.enter(r, Aborted)
	r.EndedAt, r.AbortReason = t.Now, reason
	t.saveRollout(r, 0)
}

// abortRollouts reports whether it got through them all.
func (t *txn) abortRollouts(roost *Roost) bool {
	start := t.work
	for r := range records[Rollout](&t.reader, roost.key(tableRollout).all(), ascending) {
		if r.Stage.over() {
			continue
		}
		if t.spentSince(start) {
			return false
		}
		t.abort(&r, abortDeleted)
	}
	t.AssignmentChanges++
	return true
}

// expireWave fails the machines that have not reported. They keep their
// assignments, so if the rollout goes on they catch up when they return.
func (t *txn) expireWave(r *Rollout) {
	for _, m := range t.machines(r) {
		if m.Wave == r.Stage && m.Begun && !m.Status.final() {
			m.Status = Failed
			m.Overdue = true
			m.Error = "no report before the deadline"
			t.saveMachine(r, m)
			r.Failed++
		}
	}
	t.evaluateWave(r)
}
