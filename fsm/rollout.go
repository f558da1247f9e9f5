package fsm

import (
	"cmp"
	"iter"
	"slices"

	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// Stage is how far a rollout has got.
type Stage string

// The stages, in order. A rollout can be aborted from any of the first three.
const (
	Scheduled Stage = "scheduled"
	Canary    Stage = "canary"
	Fleet     Stage = "fleet"
	Complete  Stage = "complete"
	Aborted   Stage = "aborted"
)

func (s Stage) over() bool { return s == Complete || s == Aborted }

// Status is how far a machine has got.
type Status string

// The statuses. A machine reports all but the first.
const (
	Pending    Status = "pending"
	InProgress Status = "in_progress"
	Succeeded  Status = "succeeded"
	Failed     Status = "failed"
)

func (s Status) final() bool { return s == Succeeded || s == Failed }

// Rollout is the latest attempt to bring a version to some machines.
type Rollout struct {
	Roost       RoostName  `cbor:"1,keyasint"`
	RoostSerial uint64     `cbor:"2,keyasint"`
	Serial      uint64     `cbor:"3,keyasint"`
	Version     VersionTag `cbor:"4,keyasint"`
	Stage       Stage      `cbor:"5,keyasint"`
	CanaryCount int        `cbor:"6,keyasint"`
	FleetCount  int        `cbor:"7,keyasint"`
	ExtractPath string     `cbor:"8,keyasint,omitempty"`
	By          string     `cbor:"9,keyasint,omitempty"`

	ScheduledAt Millis `cbor:"10,keyasint,omitempty"`
	StartedAt   Millis `cbor:"11,keyasint,omitempty"`
	EndedAt     Millis `cbor:"12,keyasint,omitempty"`
	AbortReason string `cbor:"13,keyasint,omitempty"`

	// WaveTime is how long each wave has to report. DueAt is when the rollout
	// starts, or its wave's time is up; it is 0 once the rollout is over.
	WaveTime Millis `cbor:"14,keyasint"`
	DueAt    Millis `cbor:"15,keyasint,omitempty"`
	// Succeeded and Failed count machines of the wave in progress.
	Succeeded int `cbor:"16,keyasint,omitempty"`
	Failed    int `cbor:"17,keyasint,omitempty"`

	// Format 1 lacks the rest.

	Pace Pace `cbor:"18,keyasint,omitzero"`
	// Batched counts the machines of the fleet that have begun, if they do so in batches.
	Batched int `cbor:"19,keyasint,omitempty"`
	// Hold is why the next machines have not begun, when all before them have finished.
	Hold Hold `cbor:"20,keyasint,omitempty"`
}

// Pace slows a rollout down.
type Pace struct {
	// BatchSize is 0 for the whole fleet at once.
	BatchSize int `cbor:"1,keyasint,omitempty"`
	// Soak is the pause after the canary, and between batches.
	Soak Millis `cbor:"2,keyasint,omitempty"`
	// Manual holds the fleet back until a PromoteRollout.
	Manual bool `cbor:"3,keyasint,omitempty"`
}

// Hold is what a rollout waits for, other than machines.
type Hold string

// The holds. A soak ends at DueAt.
const (
	Soaking           Hold = "soak"
	AwaitingPromotion Hold = "promotion"
)

// Machine is one machine's part in a rollout.
type Machine struct {
	ID string `cbor:"1,keyasint"`
	// Wave is Canary or Fleet, and Begun says that it has started.
	Wave       Stage  `cbor:"2,keyasint"`
	Begun      bool   `cbor:"3,keyasint,omitempty"`
	Status     Status `cbor:"4,keyasint"`
	Error      string `cbor:"5,keyasint,omitempty"`
	ReportedAt Millis `cbor:"6,keyasint,omitempty"`
	// Overdue says that it has failed only by not reporting in time.
	Overdue bool `cbor:"7,keyasint,omitempty"`
}

// RolloutDetail is a rollout with its machines: the canary and then the fleet, each in id order.
type RolloutDetail struct {
	Rollout  Rollout   `cbor:"1,keyasint"`
	Machines []Machine `cbor:"2,keyasint"`
	// Existing says that a Deploy found the rollout under way, and changed nothing.
	Existing bool `cbor:"3,keyasint,omitempty"`
	// Origin is that of the Deploy which this answers.
	Origin string `cbor:"4,keyasint,omitempty"`
}

func rolloutKey(roostSerial, number uint64) key {
	return tableRollout.key().number(roostSerial).number(number)
}

func (r *Rollout) key() key { return rolloutKey(r.RoostSerial, r.Version.Number) }

func (r *Rollout) orderKey() key {
	return tableRolloutOrder.key().number(r.RoostSerial).number(r.Serial)
}

func (r *Rollout) latestKey() key { return tableRolloutLatest.key().number(r.RoostSerial) }

func (r *Rollout) machinesKey() key { return tableMachine.key().number(r.Serial) }

func (r *reader) rollout(name RoostName, id manifest.Hash) (Rollout, *Refusal) {
	roost, refusal := r.roost(name)
	if refusal != nil {
		return Rollout{}, refusal
	}
	number, _ := get[uint64](r, roost.key(tableVersionID).hash(id))
	rollout, found := get[Rollout](r, rolloutKey(roost.Serial, number))
	if !found {
		return rollout, notFound("rollout", id.String())
	}
	return rollout, nil
}

func (r *reader) machines(rollout *Rollout) []Machine {
	return canaryFirst(slices.Collect(records[Machine](r, rollout.machinesKey().all(), ascending)))
}

func canaryFirst(machines []Machine) []Machine {
	slices.SortStableFunc(machines, func(a, b Machine) int { return cmp.Compare(a.Wave, b.Wave) })
	return machines
}

// Rollout returns the rollout of a version.
func (v *View) Rollout(name RoostName, id manifest.Hash) (RolloutDetail, error) {
	rollout, refusal := v.r.rollout(name, id)
	if refusal != nil {
		return RolloutDetail{}, v.r.errOr(refusal)
	}
	detail := RolloutDetail{Rollout: rollout, Machines: v.r.machines(&rollout)}
	return detail, v.r.err
}

// Rollouts lists a roost's rollouts, newest first.
func (v *View) Rollouts(name RoostName, cursor uint64, size int) (Page[Rollout], error) {
	roost, refusal := v.r.roost(name)
	if refusal != nil {
		return Page[Rollout]{}, v.r.errOr(refusal)
	}
	var rollouts iter.Seq[Rollout] = func(yield func(Rollout) bool) {
		for number := range records[uint64](&v.r, roost.key(tableRolloutOrder).before(cursor), descending) {
			if !yield(mustGet[Rollout](&v.r, rolloutKey(roost.Serial, number))) {
				return
			}
		}
	}
	page := paginate(rollouts, size, func(r Rollout) uint64 { return r.Serial })
	return page, v.r.err
}
