package fsm

import (
	"fmt"

	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// SiteChunk is a chunk as one site has it.
type SiteChunk struct {
	_    struct{} `cbor:",toarray"`
	Site string
	Hash manifest.Hash
}

func (r *reader) referenced(site string, hash manifest.Hash) bool {
	return r.hasAny(chunkKey(tableReferrer, site, hash).all())
}

func (r *reader) isGarbage(c SiteChunk, chunk chunkRecord, usedUpTo Millis) bool {
	return c.Site != archiveSite && chunk.UsedAt <= usedUpTo && !r.referenced(c.Site, c.Hash)
}

// Unreferenced returns those of some chunks that a site has and nothing refers to.
func (v *View) Unreferenced(site string, hashes []manifest.Hash) (idle []manifest.Hash, err error) {
	for _, hash := range hashes {
		if v.r.checkChunk(site, hash) == nil && !v.r.referenced(site, hash) {
			idle = append(idle, hash)
		}
	}
	return idle, v.r.err
}

// Garbage calls each with the chunks that nothing refers to and that have not been
// used after a time.
func (v *View) Garbage(usedUpTo Millis, each func(c SiteChunk, size uint64) error) error {
	for k, data := range v.r.scan(tableChunk.key().all(), ascending) {
		hash := manifest.Hash(k[1:])
		site, _, err := cutFrame(k[1+len(hash):])
		v.r.check(err)
		c := SiteChunk{Site: string(site), Hash: hash}
		chunk := decode[chunkRecord](&v.r, data)
		if v.r.isGarbage(c, chunk, usedUpTo) && v.r.err == nil {
			v.r.check(each(c, chunk.Size))
		}
	}
	return v.r.err
}

// RenewChunks starts the grace period of some chunks afresh, if the site still has them.
type RenewChunks struct {
	Site   string          `cbor:"1,keyasint"`
	Hashes []manifest.Hash `cbor:"2,keyasint"`
}

func (RenewChunks) kind() kind { return kindRenewChunks }

func (cmd RenewChunks) apply(t *txn) (Done, *Refusal) { //nolint:unparam // Command sets the signature
	for _, hash := range cmd.Hashes {
		t.renewChunk(cmd.Site, hash)
	}
	return Done{}, nil
}

func (t *txn) renewChunk(site string, hash manifest.Hash) {
	k := chunkKey(tableChunk, site, hash)
	if chunk, found := get[chunkRecord](&t.reader, k); found {
		chunk.UsedAt = t.Now
		put(t, k, chunk)
	}
}

// CollectChunks forgets those of some chunks that are garbage when it is applied.
// A publish comes either before it, and keeps them, or after, and finds them
// missing. Their bytes stay until a sweep.
type CollectChunks struct {
	Chunks []SiteChunk `cbor:"1,keyasint"`
	Grace  Millis      `cbor:"2,keyasint"`
}

// Collected counts what a CollectChunks forgot.
type Collected struct {
	Chunks uint64 `cbor:"1,keyasint"`
	Bytes  uint64 `cbor:"2,keyasint"`
}

func (CollectChunks) kind() kind { return kindCollectChunks }

func (cmd CollectChunks) apply(t *txn) (done Collected, _ *Refusal) {
	if refusal := t.checkHolds(); refusal != nil {
		return done, refusal
	}
	for _, c := range cmd.Chunks {
		chunk, found := get[chunkRecord](&t.reader, chunkKey(tableChunk, c.Site, c.Hash))
		if !found || !t.isGarbage(c, chunk, t.Now-cmd.Grace) {
			continue
		}
		t.forgetChunk(c, chunk)
		usage := t.usage(c.Site)
		if usage.Bytes < chunk.Size {
			t.check(fmt.Errorf("%w: a site has more chunks than it is counted to have", dataformat.ErrCorrupt))
		}
		usage.Bytes -= chunk.Size
		t.saveUsage(c.Site, usage)
		done.Chunks, done.Bytes = done.Chunks+1, done.Bytes+chunk.Size
	}
	t.Totals.Chunks -= done.Chunks
	t.Totals.ChunkBytes -= done.Bytes
	return done, nil
}

func (t *txn) forgetChunk(c SiteChunk, chunk chunkRecord) {
	t.delete(chunkKey(tableChunk, c.Site, c.Hash))
	t.delete(tableChunkOrder.key().number(chunk.Serial))
	if !t.hasAny(tableChunk.key().hash(c.Hash).all()) {
		t.delete(storedKey(c.Hash))
	}
}

// checkHolds refuses while a hold lasts, and otherwise deletes those that have run out.
func (t *txn) checkHolds() *Refusal {
	for until := range records[uint64](&t.reader, tableHold.key().all(), ascending) {
		if Millis(until) > t.Now {
			return refuse(Held, "a backup is in progress, and needs the chunks")
		}
	}
	t.deleteAll(tableHold.key().all())
	return nil
}

// HoldChunks stops collection for a time. A repeat with its ID sets that time
// anew, and 0 ends the hold.
type HoldChunks struct {
	ID  uint64 `cbor:"1,keyasint"`
	For Millis `cbor:"2,keyasint,omitempty"`
}

func (HoldChunks) kind() kind { return kindHoldChunks }

func (cmd HoldChunks) apply(t *txn) (Done, *Refusal) { //nolint:unparam // Command sets the signature
	if k := tableHold.key().number(cmd.ID); cmd.For > 0 {
		put(t, k, uint64(t.Now+cmd.For))
	} else {
		t.delete(k)
	}
	return Done{}, nil
}

// BeginSweep allows the bytes of chunks that no site has to be deleted. No upload
// that began before it can be recorded after it, so none counts on such bytes.
type BeginSweep struct{}

// Sweep numbers a sweep, from 1.
type Sweep struct {
	Number uint64 `cbor:"1,keyasint"`
}

func (BeginSweep) kind() kind { return kindBeginSweep }

func (BeginSweep) apply(t *txn) (Sweep, *Refusal) { //nolint:unparam // Command sets the signature
	t.Sweeps++
	return Sweep{t.Sweeps}, nil
}

// Serial rises whenever a chunk, mount, version, roost, rollout or context is created.
func (s *Store) Serial() uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.meta.Serial
}

// Sweeps returns the number of the latest sweep.
func (s *Store) Sweeps() uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.meta.Sweeps
}
