package fsm

import (
	"encoding/binary"

	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// chunkRecord says that a site has uploaded a chunk, and that its bytes were stored
// durably then. The bytes themselves are not part of the state.
type chunkRecord struct {
	Size uint64 `cbor:"1,keyasint"`
	// Serial is the chunk's place in the order of recording.
	Serial uint64 `cbor:"2,keyasint"`
	// UsedAt is when it was last uploaded or asked after, or lost a Referrer.
	UsedAt Millis `cbor:"3,keyasint"`
}

func chunkKey(t table, site string, hash manifest.Hash) key { return t.key().hash(hash).name(site) }

func storedKey(hash manifest.Hash) key { return tableStored.key().hash(hash) }

// RecordChunks makes uploaded chunks available to a site.
type RecordChunks struct {
	Site   string           `cbor:"1,keyasint"`
	Chunks []manifest.Chunk `cbor:"2,keyasint"`
	// Sweeps is what Store.Sweeps returned before the bytes were stored.
	Sweeps uint64 `cbor:"3,keyasint,omitempty"`
}

var swept = refuse(Swept, "a sweep began during the upload, and may have removed its bytes")

func (RecordChunks) kind() kind { return kindRecordChunks }

func (cmd RecordChunks) apply(t *txn) (Done, *Refusal) { //nolint:unparam // Command sets the signature
	if cmd.Sweeps != t.Sweeps {
		return Done{}, swept
	}
	usage, refusal := t.usageWith(cmd.Site, cmd.Chunks)
	if refusal != nil {
		return Done{}, refusal
	}
	t.saveUsage(cmd.Site, usage)
	for _, uploaded := range cmd.Chunks {
		if t.recordChunk(cmd.Site, uploaded) {
			t.Totals.Chunks++
			t.Totals.ChunkBytes += uploaded.Size
		}
	}
	return Done{}, nil
}

// recordChunk is for one that was uploaded since the latest sweep began.
func (t *txn) recordChunk(site string, uploaded manifest.Chunk) (isNew bool) {
	var sweep []byte
	if t.Sweeps > 0 {
		sweep = binary.AppendUvarint(nil, t.Sweeps)
	}
	t.set(storedKey(uploaded.Hash), sweep)
	k := chunkKey(tableChunk, site, uploaded.Hash)
	chunk, found := get[chunkRecord](&t.reader, k)
	if !found {
		chunk = chunkRecord{Size: uploaded.Size, Serial: t.nextSerial()}
		t.set(tableChunkOrder.key().number(chunk.Serial), uploaded.Hash[:])
	}
	chunk.UsedAt = t.Now
	put(t, k, chunk)
	return !found
}

func (r *reader) checkChunk(site string, hash manifest.Hash) *Refusal {
	if !r.has(chunkKey(tableChunk, site, hash)) {
		return notFound("chunk", hash.String())
	}
	return nil
}

// HasChunk reports whether a site has a chunk.
func (v *View) HasChunk(site string, hash manifest.Hash) (bool, error) {
	found := v.r.checkChunk(site, hash) == nil
	return found, v.r.err
}

// RecordedChunk is a chunk of any site, with its place in the order of recording.
type RecordedChunk struct {
	Serial uint64
	Hash   manifest.Hash
}

// ChunksAfter returns up to limit chunks that were recorded after a serial number.
func (v *View) ChunksAfter(serial uint64, limit int) ([]RecordedChunk, error) {
	var chunks []RecordedChunk
	for k, hash := range v.r.scan(tableChunkOrder.key().from(serial+1), ascending) {
		chunks = append(chunks, RecordedChunk{k.lastNumber(), manifest.Hash(hash)})
		if len(chunks) == limit {
			break
		}
	}
	return chunks, v.r.err
}

// CountChunksAfter returns how many chunks were recorded after a serial number.
func (v *View) CountChunksAfter(serial uint64) (count uint64, err error) {
	for range v.r.scan(tableChunkOrder.key().from(serial+1), ascending) {
		count++
	}
	return count, v.r.err
}

// Stored reports whether any site has a chunk, and its StoredChunk.Sweep.
func (v *View) Stored(hash manifest.Hash) (sweep uint64, found bool, err error) {
	sweep, found = v.r.stored(hash)
	return sweep, found, v.r.err
}

func (r *reader) stored(hash manifest.Hash) (sweep uint64, found bool) {
	found = r.peek(storedKey(hash), func(value []byte) { sweep, _ = binary.Uvarint(value) })
	return sweep, found
}

// StoredUnder returns the chunks of any site whose hashes start with a byte.
func (v *View) StoredUnder(first byte) (hashes []manifest.Hash, err error) {
	for k := range v.r.scan(key{byte(tableStored), first}.all(), ascending) {
		hashes = append(hashes, manifest.Hash(k[1:]))
	}
	return hashes, v.r.err
}

// StoredChunk is a chunk that some site has.
type StoredChunk struct {
	manifest.Chunk
	// Sweep is the latest sweep that had begun when any site last uploaded it.
	Sweep uint64
}

// AllChunks returns each chunk that any site has, once, in hash order.
func (v *View) AllChunks() ([]StoredChunk, error) {
	chunks := v.r.allChunks()
	return chunks, v.r.err
}

func (r *reader) allChunks() []StoredChunk {
	var chunks []StoredChunk
	for k, data := range r.scan(tableChunk.key().all(), ascending) {
		if hash := manifest.Hash(k[1:]); len(chunks) == 0 || chunks[len(chunks)-1].Hash != hash {
			sweep, _ := r.stored(hash)
			chunks = append(chunks, StoredChunk{manifest.Chunk{Hash: hash, Size: decode[chunkRecord](r, data).Size}, sweep})
		}
	}
	return chunks
}
