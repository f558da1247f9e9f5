package fsm

import "fmt"

// CreateRoost creates a roost, or revives a deleted one with its history.
type CreateRoost struct {
	Roost    RoostName     `cbor:"1,keyasint"`
	Settings RoostSettings `cbor:"2,keyasint"`
	By       string        `cbor:"3,keyasint,omitempty"`
}

func (CreateRoost) kind() kind { return kindCreateRoost }

func (cmd CreateRoost) apply(t *txn) (Roost, *Refusal) {
	roost, found := get[Roost](&t.reader, cmd.Roost.key())
	switch {
	case !found:
		roost = t.newRoost(cmd.Roost, cmd.By)
	case roost.DeletedAt == 0:
		return Roost{}, refuse(Conflict, fmt.Sprintf("roost %q exists already", cmd.Roost.ID))
	default:
		t.AssignmentChanges++ // its machines have theirs again
	}
	roost.DeletedAt = 0
	t.applySettings(&roost, cmd.Settings)
	t.saveRoost(&roost)
	return t.withTargets(roost), nil
}

// PatchRoost changes a roost's settings.
type PatchRoost struct {
	Roost    RoostName     `cbor:"1,keyasint"`
	Settings RoostSettings `cbor:"2,keyasint"`
	Auto     *AutoDeploy   `cbor:"3,keyasint,omitempty"`
}

func (PatchRoost) kind() kind { return kindPatchRoost }

func (cmd PatchRoost) apply(t *txn) (Done, *Refusal) { //nolint:unparam // Command sets the signature
	roost, refusal := t.writableRoost(cmd.Roost)
	if refusal == nil {
		before := t.beforeSettings(roost, cmd.Settings)
		t.applySettings(&roost, cmd.Settings)
		t.saveRoost(&roost)
		t.autoDeploy(cmd.Auto, before, roost, cmd.Settings.Targets != nil)
	}
	return Done{}, refusal
}

// DeleteRoost marks a roost as deleted, and aborts its rollouts. A repeat keeps the first time.
// If the rollouts are too many, it aborts some and is Deferred.
type DeleteRoost struct {
	Roost RoostName `cbor:"1,keyasint"`
}

func (DeleteRoost) kind() kind { return kindDeleteRoost }

func (cmd DeleteRoost) apply(t *txn) (Roost, *Refusal) {
	roost, refusal := t.roost(cmd.Roost)
	if refusal == nil && roost.DeletedAt == 0 {
		if !t.abortRollouts(&roost) {
			return Roost{}, deferred
		}
		roost.DeletedAt = t.Now
		t.scheduleCleanup(t.Now+TombstoneLifetime, roost.Serial, cmd.Roost.key())
		t.saveRoost(&roost)
	}
	return roost, refusal
}
