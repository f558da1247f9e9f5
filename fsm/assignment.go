package fsm

import (
	"cmp"
	"crypto/sha256"
	"iter"
	"slices"

	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// Assignment is the version of a roost that a machine should hold.
type Assignment struct {
	Roost       string     `cbor:"1,keyasint"`
	Version     VersionTag `cbor:"2,keyasint"`
	ExtractPath string     `cbor:"3,keyasint,omitempty"`
	// Rollout is the serial number of the rollout that waits for the machine's
	// report, and 0 once the machine has reported success.
	Rollout uint64 `cbor:"4,keyasint,omitempty"`
	// PathHash stands in a record for a long ExtractPath, which is in tableExtractPath.
	PathHash *manifest.Hash `cbor:"5,keyasint,omitempty"`
}

// machineVersions is what a machine has of one roost: the version that it last took,
// and the one that it is being offered.
type machineVersions struct {
	Held    *Assignment `cbor:"1,keyasint,omitempty"`
	Offered *Assignment `cbor:"2,keyasint,omitempty"`
}

func machineVersionsPrefix(site, machine string) key {
	return tableMachineVersions.key().name(site).name(machine)
}

func (r *Rollout) machineVersionsKey(machine string) key {
	return machineVersionsPrefix(r.Roost.Site, machine).last(r.Roost.ID)
}

func extractPathKey(roostSerial uint64, hash manifest.Hash) key {
	return tableExtractPath.key().number(roostSerial).hash(hash)
}

// saveMachineVersions stores a long path once for the roost, and not for each machine.
func (t *txn) saveMachineVersions(r *Rollout, machine string, h machineVersions) {
	for _, a := range [...]*Assignment{h.Held, h.Offered} {
		if a == nil || !t.bounded() || len(a.ExtractPath) <= inlineSize {
			continue
		}
		hash := manifest.Hash(sha256.Sum256([]byte(a.ExtractPath)))
		if k := extractPathKey(r.RoostSerial, hash); !t.has(k) {
			t.set(k, []byte(a.ExtractPath))
		}
		a.ExtractPath, a.PathHash = "", &hash
	}
	put(t, r.machineVersionsKey(machine), h)
}

func (t *txn) assign(r *Rollout, machine string) {
	h, _ := get[machineVersions](&t.reader, r.machineVersionsKey(machine))
	h.Offered = &Assignment{Roost: r.Roost.ID, Version: r.Version, ExtractPath: r.ExtractPath, Rollout: r.Serial}
	t.saveMachineVersions(r, machine, h)
	t.AssignmentChanges++
}

// settleAssignment ends a rollout's offer to a machine, unless it has been withdrawn.
func (t *txn) settleAssignment(r *Rollout, machine string, status Status) {
	h, _ := get[machineVersions](&t.reader, r.machineVersionsKey(machine))
	if h.Offered == nil || h.Offered.Rollout != r.Serial {
		return
	}
	// Whoever reported knows of the change, so a success wakes no waiting machine.
	if status == Succeeded {
		h.Held, h.Offered.Rollout = h.Offered, 0
	} else {
		t.AssignmentChanges++
	}
	h.Offered = nil
	if h.Held == nil {
		t.delete(r.machineVersionsKey(machine))
	} else {
		t.saveMachineVersions(r, machine, h)
	}
}

// Assignments returns what a machine should hold, in order of roost id.
func (v *View) Assignments(site, machine string) ([]Assignment, error) {
	var list []Assignment
	for h := range records[machineVersions](&v.r, machineVersionsPrefix(site, machine).all(), ascending) {
		a := cmp.Or(h.Offered, h.Held)
		roost := mustGet[Roost](&v.r, RoostName{site, a.Roost}.key())
		if roost.DeletedAt > 0 {
			continue
		}
		if a.PathHash != nil {
			a.ExtractPath = string(v.r.bytes(extractPathKey(roost.Serial, *a.PathHash)))
		}
		list = append(list, *a)
	}
	return list, v.r.err
}

// siteMachines yields each machine of a site, once for each roost that it has.
func (r *reader) siteMachines(site string) iter.Seq2[string, machineVersions] {
	return func(yield func(string, machineVersions) bool) {
		prefix := tableMachineVersions.key().name(site)
		for k, data := range r.scan(prefix.all(), ascending) {
			machine, _, err := cutFrame(k[len(prefix):])
			r.check(err)
			if h := decode[machineVersions](r, data); r.err != nil || !yield(string(machine), h) {
				return
			}
		}
	}
}

// assignedVersions maps the number of each version that machines hold or are offered to one of them.
func (r *reader) assignedVersions(roost *Roost) map[uint64]string {
	machines := map[uint64]string{}
	for machine, h := range r.siteMachines(roost.RoostName.Site) {
		for _, a := range [...]*Assignment{h.Held, h.Offered} {
			if a != nil && a.Roost == roost.RoostName.ID {
				machines[a.Version.Number] = machine
			}
		}
	}
	return machines
}

// AssignedMachines returns the ids of a site's machines that have an assignment.
func (v *View) AssignedMachines(site string) (ids []string, err error) {
	for machine := range v.r.siteMachines(site) {
		ids = append(ids, machine)
	}
	return slices.Compact(ids), v.r.err
}

// Reassigned returns a channel that is closed when any machine is next offered a
// version, or loses one. Take it before opening the View that it is to follow.
func (s *Store) Reassigned() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.reassigned.next()
}
