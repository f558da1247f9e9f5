package fsm

import (
	"cmp"
	"fmt"

	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// Guard is the version that a client expects to be current.
type Guard struct {
	// ID is ignored when None is set, which expects a roost without versions.
	ID   string `cbor:"1,keyasint"`
	None bool   `cbor:"2,keyasint"`
}

// check passes a nil Guard.
func (g *Guard) check(roost *Roost) *Refusal {
	current := roost.Current.String()
	if g == nil || g.None && current == "" || !g.None && current != "" && g.ID == current {
		return nil
	}
	// Owlette's clients read the id out of the first parentheses.
	message := fmt.Sprintf("expectedCurrentVersionId is not the current head (%s)", cmp.Or(current, "null"))
	return &Refusal{Reason: PointerMoved, Message: message, CurrentID: current}
}

// Pointer is where a roost points after a Publish or a Rollback.
type Pointer struct {
	Current  VersionTag `cbor:"1,keyasint"`
	Previous VersionTag `cbor:"2,keyasint"`
	// Created says that the command added Current to the history, and Moved that
	// it moved the pointer.
	Created bool `cbor:"3,keyasint,omitempty"`
	Moved   bool `cbor:"4,keyasint,omitempty"`
}

func (t *txn) point(roost *Roost, to VersionTag) Pointer {
	moved := to != roost.Current
	if moved {
		roost.Previous, roost.Current = roost.Current, to
	}
	t.saveRoost(roost)
	return Pointer{Current: roost.Current, Previous: roost.Previous, Moved: moved}
}

// Rollback moves a roost's pointer to a version in its history.
type Rollback struct {
	Roost  RoostName    `cbor:"1,keyasint"`
	Target manifest.Ref `cbor:"2,keyasint"`
	Guard  *Guard       `cbor:"3,keyasint,omitempty"`
	Auto   *AutoDeploy  `cbor:"4,keyasint,omitempty"`
}

func (Rollback) kind() kind { return kindRollback }

func (cmd Rollback) apply(t *txn) (Pointer, *Refusal) {
	roost, refusal := t.writableRoost(cmd.Roost)
	if refusal == nil {
		refusal = cmd.Guard.check(&roost)
	}
	if refusal != nil {
		return Pointer{}, refusal
	}
	target, refusal := t.version(&roost, cmd.Target)
	if refusal != nil {
		return Pointer{}, refusal
	}
	if target.Tag == roost.Current {
		return Pointer{}, refuse(RollbackNoOp, fmt.Sprintf("version %d is current already", target.Tag.Number))
	}
	before := roost
	pointer := t.point(&roost, target.Tag)
	t.autoDeploy(cmd.Auto, before, roost, false)
	return pointer, nil
}
