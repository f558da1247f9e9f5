package fsm

import "slices"

// AutoDeploy goes with a command that may move a roost's pointer or add to its targets. It has
// what a Deploy takes from the node that proposes it. Format 1 lacks it.
type AutoDeploy struct {
	// ByDefault holds for a roost that has no setting of its own.
	ByDefault bool   `cbor:"1,keyasint,omitempty"`
	WaveTime  Millis `cbor:"2,keyasint"`
	By        string `cbor:"3,keyasint,omitempty"`
}

// DeploysItself reports whether the roost's pointer brings its targets along.
func (roost *Roost) DeploysItself(byDefault bool) bool {
	if roost.AutoDeploy == nil {
		return byDefault
	}
	return *roost.AutoDeploy
}

// autoDeploy follows a change to a roost, which has been saved. before is the roost as it was,
// with its targets if they may have changed.
func (t *txn) autoDeploy(auto *AutoDeploy, before, roost Roost, hasNewTargets bool) {
	if auto == nil || !roost.DeploysItself(auto.ByDefault) || roost.Current.Number == 0 {
		return
	}
	deploy := Deploy{Roost: roost.RoostName, WaveTime: auto.WaveTime, By: auto.By}
	if roost.Current != before.Current {
		_, _ = t.deploy(deploy) // it is refused only if there are no targets
		return
	}
	if !hasNewTargets {
		return
	}
	old := slices.Sorted(slices.Values(before.Targets))
	for _, id := range t.withTargets(roost).Targets {
		if _, known := slices.BinarySearch(old, id); !known {
			deploy.Machines = append(deploy.Machines, id)
		}
	}
	if len(deploy.Machines) > 0 {
		t.bringAlong(deploy, &roost)
	}
}

// bringAlong gives new targets the current version, unless its rollout was aborted.
func (t *txn) bringAlong(deploy Deploy, roost *Roost) {
	own, deployed := get[Rollout](&t.reader, rolloutKey(roost.Serial, roost.Current.Number))
	place := Rollout{Roost: roost.RoostName, RoostSerial: roost.Serial}
	number, _ := get[uint64](&t.reader, place.latestKey())
	latest, _ := get[Rollout](&t.reader, rolloutKey(roost.Serial, number))
	if !deployed && latest.Stage != Canary && latest.Stage != Fleet {
		_, _ = t.deploy(deploy)
		return
	}
	// A new rollout would replace the version's own with its reports, or abort another.
	for _, id := range deploy.Machines {
		h, _ := get[machineVersions](&t.reader, place.machineVersionsKey(id))
		if own.Stage == Complete || own.Stage != Aborted && h.Held == nil {
			h.Held = &Assignment{Roost: roost.RoostName.ID, Version: roost.Current, ExtractPath: roost.ExtractPath}
			t.saveMachineVersions(&place, id, h)
			t.AssignmentChanges++
		}
	}
}

// beforeSettings returns a roost as autoDeploy wants it from before some settings are applied.
func (t *txn) beforeSettings(roost Roost, s RoostSettings) Roost {
	if s.Targets == nil {
		return roost
	}
	return t.withTargets(roost)
}
