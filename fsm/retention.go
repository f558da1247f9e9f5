package fsm

import (
	"fmt"
	"slices"
	"sync"

	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// scheduleCleanup has a Tick look at the roost at k. A needless look does no harm, so it
// is never cancelled.
func (t *txn) scheduleCleanup(at Millis, serial uint64, k key) {
	t.set(tableRoostDue.key().number(uint64(at)).number(serial), k)
}

func (t *txn) cleanUpRoost(due key, k []byte) {
	t.delete(due)
	switch roost, found := get[Roost](&t.reader, k); {
	case !found:
	case table(k[0]) == tableRoostPurge:
		t.emptyRoost(&roost)
	case roost.DeletedAt > 0 && roost.DeletedAt+TombstoneLifetime <= t.Now:
		t.purgeRoost(&roost)
	default:
		t.prune(&roost)
	}
}

// prune removes the versions that a roost no longer keeps. What is too much for
// one command is left to a Tick.
func (t *txn) prune(roost *Roost) {
	if roost.Keep == 0 || roost.Counter <= roost.Keep {
		return
	}
	limit := t.work + workBudget
	assigned := sync.OnceValue(func() map[uint64]string { return t.assignedVersions(roost) })
	for version := range records[Version](&t.reader, roost.key(tableVersion).before(roost.Counter-roost.Keep+1), ascending) {
		rollout, deployed := get[Rollout](&t.reader, version.key(tableRollout))
		switch {
		case version.Tag == roost.Current, version.Tag == roost.Previous, deployed && !rollout.Stage.over():
		case t.format() >= 2 && assigned()[version.Tag.Number] != "":
		case t.work > limit:
			t.scheduleCleanup(t.Now, roost.Serial, roost.RoostName.key())
			return
		default:
			if deployed {
				t.deleteRollout(&rollout)
			}
			t.deleteVersion(roost, &version)
		}
	}
}

// PruneVersion removes one version, whatever the roost keeps.
type PruneVersion struct {
	Roost RoostName    `cbor:"1,keyasint"`
	Ref   manifest.Ref `cbor:"2,keyasint"`
	// Force removes one that a machine is assigned, which a machine that is gone would be for ever.
	Force bool `cbor:"3,keyasint,omitempty"`
}

func (PruneVersion) kind() kind { return kindPruneVersion }

func (cmd PruneVersion) apply(t *txn) (Done, *Refusal) { //nolint:unparam // Command sets the signature
	roost, refusal := t.writableRoost(cmd.Roost)
	if refusal != nil {
		return Done{}, refusal
	}
	version, refusal := t.version(&roost, cmd.Ref)
	if refusal != nil {
		return Done{}, refusal
	}
	number := version.Tag.Number
	rollout, deployed := get[Rollout](&t.reader, version.key(tableRollout))
	switch machine := t.assignedVersions(&roost)[number]; {
	case version.Tag == roost.Current:
		return Done{}, refuse(Conflict, fmt.Sprintf("version %d is current; publish another or roll back first", number))
	case deployed && !rollout.Stage.over():
		return Done{}, refuse(Conflict, fmt.Sprintf("version %d is being rolled out; abort that first", number))
	case machine != "" && !cmd.Force:
		return Done{}, refuse(Conflict, fmt.Sprintf("machine %q is assigned version %d; deploy another first, or force it", machine, number))
	case deployed:
		t.deleteRollout(&rollout)
	}
	t.deleteVersion(&roost, &version)
	if version.Tag == roost.Previous {
		roost.Previous = VersionTag{}
	}
	t.saveRoost(&roost)
	return Done{}, nil
}

// release is a deleted version whose chunks still have it as a Referrer.
type release struct {
	Site        string `cbor:"1,keyasint"`
	RoostSerial uint64 `cbor:"2,keyasint"`
	Number      uint64 `cbor:"3,keyasint"`
}

// deleteVersion keeps the version's id, to tell it from one that never was.
func (t *txn) deleteVersion(roost *Roost, version *Version) {
	t.delete(version.key(tableVersion))
	t.deleteAll(version.key(tableFileIndex).all())
	t.deleteAll(version.key(tableBody).all())
	put(t, tableReleaseDue.key().number(uint64(t.Now)).number(version.Serial), release{roost.RoostName.Site, roost.Serial, version.Tag.Number})
}

// releaseChunks removes a deleted version from the referrers of its chunks, one stored
// piece of its list at a time.
func (t *txn) releaseChunks(due key, value []byte) {
	r := decode[release](&t.reader, value)
	for k, hashes := range t.scan(tableUses.key().number(r.RoostSerial).number(r.Number).all(), ascending) {
		if len(hashes)%len(manifest.Hash{}) != 0 {
			t.check(fmt.Errorf("%w: a list of chunks is cut short", dataformat.ErrCorrupt))
			return
		}
		for hash := range slices.Chunk(hashes, len(manifest.Hash{})) {
			t.dropReferrer(r.Site, manifest.Hash(hash), due.lastNumber())
		}
		t.delete(k)
		if len(hashes) == pieceSize {
			return // there may be more
		}
	}
	t.delete(due)
}
