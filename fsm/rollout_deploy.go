package fsm

import (
	"fmt"
	"slices"

	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

const (
	// MaxCanary is the most machines in a canary.
	MaxCanary = 50
	// A rollout that is scheduled no further ahead than this starts at once.
	scheduleMargin Millis = 60_000
)

// Deploy starts or schedules the rollout of a version, in place of an earlier
// one of that version which is over.
type Deploy struct {
	Roost RoostName `cbor:"1,keyasint"`
	// Version is nil for the current one, and Machines empty for the roost's targets.
	Version  *manifest.Ref `cbor:"2,keyasint,omitempty"`
	Machines []string      `cbor:"3,keyasint,omitempty"`
	At       Millis        `cbor:"4,keyasint,omitempty"`
	WaveTime Millis        `cbor:"5,keyasint"`
	By       string        `cbor:"6,keyasint,omitempty"`
	// Origin comes back in the result, so that a repeated request gets the same URLs on
	// any node.
	Origin string `cbor:"7,keyasint,omitempty"`

	// Format 1 lacks the rest.

	// Canary is empty for the first tenth of the machines.
	Canary []string `cbor:"8,keyasint,omitempty"`
	Pace   Pace     `cbor:"9,keyasint,omitzero"`
	// Resync has no canary, and also replaces a rollout of the version that is under way.
	Resync bool `cbor:"10,keyasint,omitempty"`
}

func (Deploy) kind() kind { return kindDeploy }

func (cmd Deploy) apply(t *txn) (RolloutDetail, *Refusal) { return t.deploy(cmd) }

func (t *txn) deploy(cmd Deploy) (RolloutDetail, *Refusal) {
	plan, refusal := t.plan(cmd, t.Now)
	if refusal != nil || plan.Existing {
		return plan, refusal
	}
	r := &plan.Rollout
	if old, found := get[Rollout](&t.reader, r.key()); found {
		if !old.Stage.over() {
			t.abort(&old, abortSuperseded)
		}
		t.deleteRollout(&old)
	}
	r.Serial = t.nextSerial()
	put(t, r.orderKey(), r.Version.Number)
	for _, machine := range plan.Machines {
		t.saveMachine(r, machine)
	}
	if r.Stage == Scheduled {
		t.enter(r, Scheduled)
		t.saveRollout(r, r.ScheduledAt)
	} else {
		t.startRollout(r)
	}
	return plan, nil
}

// deleteRollout deletes a rollout that has ended.
func (t *txn) deleteRollout(r *Rollout) {
	// A machine that missed the deadline could never answer its offer now.
	t.withdrawOffers(r)
	t.delete(r.key())
	t.delete(r.orderKey())
	t.deleteAll(r.machinesKey().all())
	if latest, _ := get[uint64](&t.reader, r.latestKey()); latest == r.Version.Number {
		t.delete(r.latestKey())
	}
}

// PlanDeploy returns what a Deploy would do at a time.
func (v *View) PlanDeploy(cmd Deploy, now Millis) (RolloutDetail, error) {
	plan, refusal := v.r.plan(cmd, now)
	return plan, v.r.errOr(refusal)
}

func (r *reader) plan(cmd Deploy, now Millis) (RolloutDetail, *Refusal) {
	roost, refusal := r.writableRoost(cmd.Roost)
	if refusal != nil {
		return RolloutDetail{}, refusal
	}
	tag := roost.Current
	if cmd.Version != nil {
		version, refusal := r.version(&roost, *cmd.Version)
		if refusal != nil {
			return RolloutDetail{}, refusal
		}
		tag = version.Tag
	}
	if tag.Number == 0 {
		return RolloutDetail{}, refuse(NothingToDeploy, fmt.Sprintf("roost %q has no version to deploy", cmd.Roost.ID))
	}
	if old, found := get[Rollout](r, rolloutKey(roost.Serial, tag.Number)); found && !old.Stage.over() && !cmd.Resync {
		return RolloutDetail{Rollout: old, Machines: r.machines(&old), Existing: true, Origin: cmd.Origin}, nil
	}

	ids := cmd.Machines
	if len(ids) == 0 {
		ids = r.withTargets(roost).Targets
	}
	ids = slices.Compact(slices.Sorted(slices.Values(ids)))
	if len(ids) == 0 {
		return RolloutDetail{}, refuse(NothingToDeploy, fmt.Sprintf("there are no machines: name some, or give roost %q targets", cmd.Roost.ID))
	}
	canary, refusal := cmd.canaryOf(ids)
	if refusal != nil {
		return RolloutDetail{}, refusal
	}
	plan := RolloutDetail{Origin: cmd.Origin, Rollout: Rollout{
		Roost: cmd.Roost, RoostSerial: roost.Serial, Version: tag, Stage: Canary,
		CanaryCount: len(canary), FleetCount: len(ids) - len(canary), Pace: cmd.Pace,
		ExtractPath: roost.ExtractPath, By: cmd.By, WaveTime: cmd.WaveTime,
	}}
	if cmd.At > now+scheduleMargin {
		plan.Rollout.Stage = Scheduled
		plan.Rollout.ScheduledAt = cmd.At
	}
	for _, id := range ids {
		machine := Machine{ID: id, Wave: Fleet, Status: Pending}
		if slices.Contains(canary, id) {
			machine.Wave = Canary
		}
		plan.Machines = append(plan.Machines, machine)
	}
	plan.Machines = canaryFirst(plan.Machines)
	return plan, nil
}

// canaryOf is given the machines in order.
func (cmd Deploy) canaryOf(ids []string) ([]string, *Refusal) {
	switch {
	case cmd.Resync:
		return nil, nil
	case len(cmd.Canary) == 0:
		return ids[:min((len(ids)+9)/10, MaxCanary)], nil
	}
	for _, id := range cmd.Canary {
		if _, found := slices.BinarySearch(ids, id); !found {
			return nil, refuse(Invalid, fmt.Sprintf("the canary %q is not among the rollout's machines", id))
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(cmd.Canary))), nil
}
