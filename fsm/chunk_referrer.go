package fsm

import "github.com/rookery-store/rookery/internal/roosts/manifest"

// Referrer is a use of a chunk: by a version of Roost, or by a mount into Roost.
type Referrer struct {
	Serial        uint64 `cbor:"1,keyasint"`
	At            Millis `cbor:"2,keyasint"`
	Roost         string `cbor:"3,keyasint"`
	VersionNumber uint64 `cbor:"4,keyasint,omitempty"`
	MountedFrom   string `cbor:"5,keyasint,omitempty"`
}

func (t *txn) putReferrer(site string, hash manifest.Hash, referrer Referrer) {
	put(t, chunkKey(tableReferrer, site, hash).number(referrer.Serial), referrer)
}

// dropReferrer starts the chunk's grace period afresh.
func (t *txn) dropReferrer(site string, hash manifest.Hash, serial uint64) {
	t.delete(chunkKey(tableReferrer, site, hash).number(serial))
	t.renewChunk(site, hash)
	t.work += 2 * workPerKey
}

// MountChunk records that one roost uses a chunk of another. A repeat changes nothing.
type MountChunk struct {
	Site string        `cbor:"1,keyasint"`
	Hash manifest.Hash `cbor:"2,keyasint"`
	From string        `cbor:"3,keyasint"`
	To   string        `cbor:"4,keyasint"`
}

func (MountChunk) kind() kind { return kindMountChunk }

func (cmd MountChunk) apply(t *txn) (Done, *Refusal) { //nolint:unparam // Command sets the signature
	from, refusal := t.roost(RoostName{cmd.Site, cmd.From})
	if refusal != nil {
		return Done{}, refusal
	}
	to, refusal := t.writableRoost(RoostName{cmd.Site, cmd.To})
	if refusal == nil {
		refusal = t.checkChunk(cmd.Site, cmd.Hash)
	}
	if refusal != nil {
		return Done{}, refusal
	}
	if mount := to.key(tableMount).number(from.Serial).hash(cmd.Hash); !t.has(mount) {
		serial := t.nextSerial()
		put(t, mount, serial)
		t.putReferrer(cmd.Site, cmd.Hash, Referrer{Serial: serial, At: t.Now, Roost: cmd.To, MountedFrom: cmd.From})
	}
	return Done{}, nil
}

// isCurrent is false for a Referrer whose version or roost is gone, and which waits for
// a Tick to delete it. By then the roost's id may belong to a new roost, which has a
// later serial.
func (r *reader) isCurrent(site string, referrer Referrer) bool {
	roost, found := get[Roost](r, RoostName{site, referrer.Roost}.key())
	return found && roost.Serial < referrer.Serial &&
		(referrer.MountedFrom != "" || r.has(roost.key(tableVersion).number(referrer.VersionNumber)))
}

// Referrers lists those uses of a chunk in a site that are wanted, newest first.
func (v *View) Referrers(site string, hash manifest.Hash, wanted func(Referrer) bool, cursor uint64, size int) (Page[Referrer], error) {
	referrers := records[Referrer](&v.r, chunkKey(tableReferrer, site, hash).before(cursor), descending)
	standing := only(referrers, func(r Referrer) bool { return wanted(r) && v.r.isCurrent(site, r) })
	page := paginate(standing, size, func(r Referrer) uint64 { return r.Serial })
	return page, v.r.err
}
