package fsm

import "github.com/rookery-store/rookery/internal/roosts/manifest"

// purgeRoost frees the roost's id. What it had goes in steps.
func (t *txn) purgeRoost(roost *Roost) {
	// Assignments are keyed by the id, so a new roost with that id would inherit them.
	site := tableMachineVersions.key().name(roost.RoostName.Site)
	start := t.work
	for k := range t.scan(site.all(), ascending) {
		if t.spentSince(start) {
			t.scheduleCleanup(t.Now, roost.Serial, roost.RoostName.key())
			return
		}
		_, id, err := cutFrame(k[len(site):])
		t.check(err)
		if string(id) == roost.RoostName.ID {
			t.delete(k)
		}
	}
	t.delete(roost.RoostName.key())
	t.delete(roost.orderKey())
	t.delete(roost.key(tableTargets))
	put(t, roost.key(tableRoostPurge), *roost)
	t.emptyRoost(roost)
}

func (t *txn) emptyRoost(roost *Roost) {
	limit := t.work + workBudget
	putOff := func() { t.scheduleCleanup(t.Now, roost.Serial, roost.key(tableRoostPurge)) }
	for version := range records[Version](&t.reader, roost.key(tableVersion).all(), ascending) {
		if t.work > limit {
			putOff()
			return
		}
		if rollout, deployed := get[Rollout](&t.reader, version.key(tableRollout)); deployed {
			t.deleteRollout(&rollout)
		}
		t.deleteVersion(roost, &version)
	}
	for k, serial := range t.scan(roost.key(tableMount).all(), ascending) {
		if t.work > limit {
			putOff()
			return
		}
		t.dropReferrer(roost.RoostName.Site, manifest.Hash(k[1+8+8:]), decode[uint64](&t.reader, serial))
		t.delete(k)
	}
	t.deleteAll(roost.key(tableVersionID).all())
	t.deleteAll(roost.key(tableExtractPath).all())
	t.delete(roost.key(tableRoostPurge))
}
