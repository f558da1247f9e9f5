package fsm

import (
	"cmp"
	"fmt"
	"iter"
	"slices"

	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// TombstoneLifetime is how long a deleted roost is kept.
const TombstoneLifetime Millis = 30 * 24 * 60 * 60 * 1000

// RoostName names a roost.
type RoostName struct {
	Site string `cbor:"1,keyasint"`
	ID   string `cbor:"2,keyasint"`
}

// Roost is a history of versions and a pointer into it.
type Roost struct {
	RoostName   RoostName `cbor:"1,keyasint"`
	Serial      uint64    `cbor:"2,keyasint"`
	Name        string    `cbor:"3,keyasint"`
	Targets     []string  `cbor:"4,keyasint,omitempty"`
	ExtractPath string    `cbor:"5,keyasint,omitempty"`
	// Counter is the number of the newest version.
	Counter   uint64     `cbor:"6,keyasint,omitempty"`
	Current   VersionTag `cbor:"7,keyasint"`
	Previous  VersionTag `cbor:"8,keyasint"`
	CreatedAt Millis     `cbor:"9,keyasint"`
	CreatedBy string     `cbor:"10,keyasint,omitempty"`
	UpdatedAt Millis     `cbor:"11,keyasint"`
	DeletedAt Millis     `cbor:"12,keyasint,omitempty"`
	// Keep is how many of the newest versions are kept; 0 keeps all.
	Keep uint64 `cbor:"13,keyasint,omitempty"`
	// LongTargets says that the record leaves out Targets, which are in tableTargets.
	LongTargets bool `cbor:"14,keyasint,omitempty"`
	// Chunking is kept for the clients that push. AutoDeploy is nil for the node's default.
	Chunking   string `cbor:"15,keyasint,omitempty"`
	AutoDeploy *bool  `cbor:"16,keyasint,omitempty"`
}

// VersionTag identifies a version of a roost. Number is 0 for none.
type VersionTag struct {
	Number uint64        `cbor:"1,keyasint"`
	ID     manifest.Hash `cbor:"2,keyasint"`
}

// String returns the version's id, or "" for none.
func (v VersionTag) String() string {
	if v.Number == 0 {
		return ""
	}
	return v.ID.String()
}

// RoostSettings changes the fields that are not nil.
type RoostSettings struct {
	Name        *string   `cbor:"1,keyasint,omitempty"`
	Targets     *[]string `cbor:"2,keyasint,omitempty"`
	ExtractPath *string   `cbor:"3,keyasint,omitempty"`
	Keep        *uint64   `cbor:"4,keyasint,omitempty"`
	// Format 1 lacks these.
	Chunking   *string `cbor:"5,keyasint,omitempty"`
	AutoDeploy *bool   `cbor:"6,keyasint,omitempty"`
}

func (t *txn) applySettings(roost *Roost, s RoostSettings) {
	if s.Name != nil {
		roost.Name = *s.Name
	}
	if s.Targets != nil {
		if roost.LongTargets {
			t.delete(roost.key(tableTargets))
		}
		roost.Targets, roost.LongTargets = *s.Targets, false
	}
	if s.ExtractPath != nil {
		roost.ExtractPath = *s.ExtractPath
	}
	if s.Keep != nil {
		roost.Keep = *s.Keep
	}
	if s.Chunking != nil {
		roost.Chunking = *s.Chunking
	}
	roost.AutoDeploy = cmp.Or(s.AutoDeploy, roost.AutoDeploy)
}

func (n RoostName) key() key { return tableRoost.key().name(n.Site).last(n.ID) }

func (roost *Roost) key(t table) key { return t.key().number(roost.Serial) }

func (roost *Roost) orderKey() key {
	return tableRoostOrder.key().name(roost.RoostName.Site).number(roost.Serial)
}

func (r *reader) roost(name RoostName) (Roost, *Refusal) {
	roost, found := get[Roost](r, name.key())
	if !found {
		return roost, notFound("roost", name.ID)
	}
	return roost, nil
}

func (r *reader) writableRoost(name RoostName) (Roost, *Refusal) {
	roost, refusal := r.roost(name)
	if refusal != nil {
		return roost, refusal
	}
	return roost, roost.checkNotDeleted()
}

func (roost *Roost) checkNotDeleted() *Refusal {
	if roost.DeletedAt == 0 {
		return nil
	}
	return refuse(Conflict, fmt.Sprintf("roost %q is deleted; create it again to revive it", roost.RoostName.ID))
}

func (t *txn) newRoost(name RoostName, by string) Roost {
	roost := Roost{RoostName: name, Serial: t.nextSerial(), Name: name.ID, CreatedAt: t.Now, CreatedBy: by}
	t.set(roost.orderKey(), []byte(name.ID))
	return roost
}

func (t *txn) saveRoost(roost *Roost) {
	roost.UpdatedAt = t.Now
	if t.bounded() && textsSize(roost.Targets) > inlineSize {
		put(t, roost.key(tableTargets), roost.Targets)
		roost.Targets, roost.LongTargets = nil, true
	}
	put(t, roost.RoostName.key(), *roost)
	t.prune(roost)
}

func (r *reader) withTargets(roost Roost) Roost {
	if roost.LongTargets {
		roost.Targets = mustGet[[]string](r, roost.key(tableTargets))
	}
	return roost
}

// Roost returns a roost, also a deleted one.
func (v *View) Roost(name RoostName) (Roost, error) {
	roost, refusal := v.r.roost(name)
	roost = v.r.withTargets(roost)
	return roost, v.r.errOr(refusal)
}

// Roosts lists those of a site's roosts that are wanted, newest first.
func (v *View) Roosts(site string, wanted func(Roost) bool, cursor uint64, size int) (Page[Roost], error) {
	var roosts iter.Seq[Roost] = func(yield func(Roost) bool) {
		for _, id := range v.r.scan(tableRoostOrder.key().name(site).before(cursor), descending) {
			if !yield(mustGet[Roost](&v.r, RoostName{site, string(id)}.key())) {
				return
			}
		}
	}
	page := paginate(only(roosts, wanted), size, func(roost Roost) uint64 { return roost.Serial })
	for i, roost := range page.Items {
		page.Items[i] = v.r.withTargets(roost)
	}
	return page, v.r.err
}

// Sites returns, in order, the ids of the sites that have a roost, a chunk or a quota.
func (v *View) Sites() ([]string, error) {
	var sites []string
	for k := range v.r.scan(tableSite.key().all(), ascending) {
		sites = append(sites, string(k[1:]))
	}
	for k := range v.r.scan(tableRoostOrder.key().all(), ascending) {
		site, _, err := cutFrame(k[1:])
		v.r.check(err)
		if len(sites) == 0 || sites[len(sites)-1] != string(site) {
			sites = append(sites, string(site))
		}
	}
	slices.Sort(sites)
	return slices.Compact(sites), v.r.err
}
