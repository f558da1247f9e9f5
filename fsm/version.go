package fsm

import (
	"fmt"

	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// Version is what is known of a published version, apart from its body.
type Version struct {
	Tag         VersionTag `cbor:"1,keyasint"`
	RoostSerial uint64     `cbor:"2,keyasint"`
	// Parent was current when this version was first published.
	Parent      VersionTag `cbor:"3,keyasint"`
	Description string     `cbor:"4,keyasint,omitempty"`
	CreatedAt   Millis     `cbor:"5,keyasint"`
	CreatedBy   string     `cbor:"6,keyasint,omitempty"`
	UpdatedAt   Millis     `cbor:"7,keyasint"`
	TotalSize   uint64     `cbor:"8,keyasint"`
	TotalFiles  int        `cbor:"9,keyasint"`
	BodySize    int64      `cbor:"10,keyasint"`
	// Serial is that of its chunks' Referrers.
	Serial uint64 `cbor:"11,keyasint"`
}

func (v *Version) key(t table) key { return t.key().number(v.RoostSerial).number(v.Tag.Number) }

func (r *reader) version(roost *Roost, ref manifest.Ref) (Version, *Refusal) {
	number := ref.Number
	switch ref.Alias {
	case manifest.Current:
		number = roost.Current.Number
	case manifest.Previous:
		number = roost.Previous.Number
	case manifest.First:
		number = 1
	}
	if id, ok := manifest.ParseHash(ref.ID); ok {
		number, _ = get[uint64](r, roost.key(tableVersionID).hash(id))
	}
	version, found := get[Version](r, roost.key(tableVersion).number(number))
	switch {
	case found:
		return version, nil
	case number > 0 && number <= roost.Counter:
		return version, refuse(Pruned, fmt.Sprintf("version %d of roost %q has been pruned; publish it again to get it back", number, roost.RoostName.ID))
	}
	return version, refuse(VersionNotFound, fmt.Sprintf("roost %q has no version %q", roost.RoostName.ID, ref))
}

// Version resolves a reference to a version of a roost.
func (v *View) Version(name RoostName, ref manifest.Ref) (Version, error) {
	roost, refusal := v.r.roost(name)
	if refusal != nil {
		return Version{}, v.r.errOr(refusal)
	}
	version, refusal := v.r.version(&roost, ref)
	return version, v.r.errOr(refusal)
}

// Versions lists a roost's versions, newest first.
func (v *View) Versions(name RoostName, cursor uint64, size int) (Page[Version], error) {
	roost, refusal := v.r.roost(name)
	if refusal != nil {
		return Page[Version]{}, v.r.errOr(refusal)
	}
	versions := records[Version](&v.r, roost.key(tableVersion).before(cursor), descending)
	page := paginate(versions, size, func(version Version) uint64 { return version.Tag.Number })
	return page, v.r.err
}

// DescribeVersion replaces a version's description, the one thing about it that can change.
type DescribeVersion struct {
	Roost       RoostName    `cbor:"1,keyasint"`
	Ref         manifest.Ref `cbor:"2,keyasint"`
	Description string       `cbor:"3,keyasint"`
}

func (DescribeVersion) kind() kind { return kindDescribeVersion }

func (cmd DescribeVersion) apply(t *txn) (Version, *Refusal) {
	roost, refusal := t.writableRoost(cmd.Roost)
	if refusal != nil {
		return Version{}, refusal
	}
	version, refusal := t.version(&roost, cmd.Ref)
	if refusal == nil {
		version.Description = cmd.Description
		version.UpdatedAt = t.Now
		put(t, version.key(tableVersion), version)
	}
	return version, refusal
}
