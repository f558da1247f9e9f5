package fsm

import (
	"fmt"

	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// Report is a machine's status in a rollout. Its first final status cannot be changed.
type Report struct {
	Roost   RoostName     `cbor:"1,keyasint"`
	Rollout manifest.Hash `cbor:"2,keyasint"`
	Machine string        `cbor:"3,keyasint"`
	Status  Status        `cbor:"4,keyasint"`
	Error   string        `cbor:"5,keyasint,omitempty"`
}

func (Report) kind() kind { return kindReport }

func (cmd Report) apply(t *txn) (Rollout, *Refusal) {
	r, refusal := t.writableRollout(cmd.Roost, cmd.Rollout)
	if refusal != nil {
		return Rollout{}, refusal
	}
	m, found := get[Machine](&t.reader, r.machinesKey().last(cmd.Machine))
	settled := m.Status.final() && !m.Overdue
	switch {
	case !found:
		return Rollout{}, refuse(NotFound, fmt.Sprintf("machine %q is not part of this rollout", cmd.Machine))
	case !m.Begun && m.Wave == r.Stage:
		return Rollout{}, refuse(Conflict, fmt.Sprintf("the batch which machine %q is in has not started", cmd.Machine))
	case !m.Begun:
		return Rollout{}, refuse(Conflict, fmt.Sprintf("the %s wave, which machine %q is in, has not started", m.Wave, cmd.Machine))
	case settled && cmd.Status.final() && cmd.Status != m.Status:
		return Rollout{}, refuse(Conflict, fmt.Sprintf("machine %q has already reported %s", cmd.Machine, m.Status))
	case settled, m.Overdue && !cmd.Status.final():
		return r, nil
	}

	isCounted := m.Overdue
	m.Status = cmd.Status
	m.Error = cmd.Error
	m.ReportedAt = t.Now
	m.Overdue = false
	t.saveMachine(&r, m)
	if !m.Status.final() {
		return r, nil
	}
	t.settleAssignment(&r, m.ID, m.Status)
	// A report that comes after its wave or its deadline is recorded, and decides nothing.
	if m.Wave == r.Stage && !isCounted {
		if m.Status == Succeeded {
			r.Succeeded++
		} else {
			r.Failed++
		}
		t.evaluateWave(&r)
	}
	return r, nil
}

func (r *reader) writableRollout(name RoostName, id manifest.Hash) (Rollout, *Refusal) {
	if _, refusal := r.writableRoost(name); refusal != nil {
		return Rollout{}, refusal
	}
	return r.rollout(name, id)
}

// AbortRollout stops a rollout. A repeat changes nothing.
type AbortRollout struct {
	Roost   RoostName     `cbor:"1,keyasint"`
	Rollout manifest.Hash `cbor:"2,keyasint"`
}

func (AbortRollout) kind() kind { return kindAbortRollout }

func (cmd AbortRollout) apply(t *txn) (Rollout, *Refusal) {
	r, refusal := t.writableRollout(cmd.Roost, cmd.Rollout)
	switch {
	case refusal != nil:
		return Rollout{}, refusal
	case r.Stage == Complete:
		return Rollout{}, refuse(Conflict, "the rollout is complete; deploy another version to undo it")
	case r.Stage != Aborted:
		t.abort(&r, abortRequested)
	}
	return r, nil
}

// PromoteRollout ends a rollout's hold, and starts its next machines.
type PromoteRollout struct {
	Roost   RoostName     `cbor:"1,keyasint"`
	Rollout manifest.Hash `cbor:"2,keyasint"`
}

func (PromoteRollout) kind() kind { return kindPromoteRollout }

func (cmd PromoteRollout) apply(t *txn) (Rollout, *Refusal) {
	r, refusal := t.writableRollout(cmd.Roost, cmd.Rollout)
	if refusal != nil {
		return Rollout{}, refusal
	}
	if r.Hold == "" {
		return Rollout{}, refuse(Conflict, fmt.Sprintf("the rollout is at the stage %s, and waits for neither a soak nor a promotion", r.Stage))
	}
	t.promote(&r)
	return r, nil
}
