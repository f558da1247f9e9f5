package fsm

import (
	"fmt"
	"maps"
	"slices"

	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// StorageTables lists the tables of roosts, chunks and rollouts that have a key.
func (v *View) StorageTables() (tables []byte, err error) {
	for k := range v.r.scan(span{tableRoost.key(), tableAPIKey.key()}, ascending) {
		tables = append(tables, k[0])
	}
	return slices.Compact(tables), v.r.err
}

// CheckStorage fails unless all that is derived from the chunks' records agrees
// with them, and every chunk of every version is among them.
func (v *View) CheckStorage(totals Totals) error {
	r := &v.r
	usage, order, stored := map[string]uint64{}, map[uint64]manifest.Hash{}, map[manifest.Hash]bool{}
	var count, bytes uint64
	for k, data := range r.scan(tableChunk.key().all(), ascending) {
		hash, chunk := manifest.Hash(k[1:]), decode[chunkRecord](r, data)
		site, _, err := cutFrame(k[1+len(hash):])
		r.check(err)
		usage[string(site)] += chunk.Size
		order[chunk.Serial], stored[hash] = hash, true
		count, bytes = count+1, bytes+chunk.Size
	}
	r.expect(totals.Chunks == count && totals.ChunkBytes == bytes, fmt.Sprintf("the totals are %v for %d chunks of %d bytes", totals, count, bytes))

	counted, listed, marked := map[string]uint64{}, map[uint64]manifest.Hash{}, map[manifest.Hash]bool{}
	for k, data := range r.scan(tableSite.key().all(), ascending) {
		if used := decode[Usage](r, data).Bytes; used > 0 {
			counted[string(k[1:])] = used
		}
	}
	for k, hash := range r.scan(tableChunkOrder.key().all(), ascending) {
		listed[k.lastNumber()] = manifest.Hash(hash)
	}
	for k := range r.scan(tableStored.key().all(), ascending) {
		marked[manifest.Hash(k[1:])] = true
	}
	r.expect(maps.Equal(counted, usage), fmt.Sprintf("the usage is %v, and the records add up to %v", counted, usage))
	r.expect(maps.Equal(listed, order), "the order of chunks differs from their records")
	r.expect(maps.Equal(marked, stored), "the stored hashes differ from the chunks' records")

	for roost := range records[Roost](r, tableRoost.key().all(), ascending) {
		for version := range records[Version](r, roost.key(tableVersion).all(), ascending) {
			v.checkVersion(roost.RoostName.Site, version)
		}
	}
	return r.err
}

func (v *View) checkVersion(site string, version Version) {
	var uses []byte
	for _, piece := range v.r.scan(version.key(tableUses).all(), ascending) {
		uses = append(uses, piece...)
	}
	v.r.expect((len(uses) > 0) == (version.TotalSize > 0), "a version has lost its list of chunks")
	for hash := range slices.Chunk(uses, len(manifest.Hash{})) {
		v.r.expect(v.r.has(chunkKey(tableChunk, site, manifest.Hash(hash))), "a version has a chunk that is not recorded")
		v.r.expect(v.r.has(chunkKey(tableReferrer, site, manifest.Hash(hash)).number(version.Serial)), "a version is no referrer of its chunk")
	}
}

func (r *reader) expect(holds bool, otherwise string) {
	if !holds {
		r.check(fmt.Errorf("%w: %s", dataformat.ErrCorrupt, otherwise))
	}
}
