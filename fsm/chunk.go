package fsm

import "github.com/rookery-store/rookery/internal/manifest"

// Chunk records that a site has uploaded a chunk, and that a majority of nodes
// held its bytes then. The bytes themselves are not part of the state.
type Chunk struct {
	Size uint64 `cbor:"1,keyasint"`
	// Serial is the chunk's place in the order of recording.
	Serial     uint64 `cbor:"2,keyasint"`
	UploadedAt Millis `cbor:"3,keyasint"`
}

func chunkKey(t table, site string, hash manifest.Hash) key { return t.key().hash(hash).name(site) }

// RecordChunks makes uploaded chunks available to a site.
type RecordChunks struct {
	Site   string           `cbor:"1,keyasint"`
	Chunks []manifest.Chunk `cbor:"2,keyasint"`
}

func (RecordChunks) kind() kind { return kindRecordChunks }

func (cmd RecordChunks) apply(t *txn) (Done, *Refusal) { //nolint:unparam // Command sets the signature
	for _, uploaded := range cmd.Chunks {
		k := chunkKey(tableChunk, cmd.Site, uploaded.Hash)
		chunk, found := get[Chunk](&t.reader, k)
		if !found {
			chunk = Chunk{Size: uploaded.Size, Serial: t.nextSerial()}
			t.Totals.Chunks++
			t.Totals.ChunkBytes += chunk.Size
			t.set(tableChunkOrder.key().number(chunk.Serial), uploaded.Hash[:])
		}
		chunk.UploadedAt = t.Now
		put(t, k, chunk)
	}
	return Done{}, nil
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
		if chunks = append(chunks, RecordedChunk{k.lastNumber(), manifest.Hash(hash)}); len(chunks) == limit {
			break
		}
	}
	return chunks, v.r.err
}

// AllChunks returns each chunk that any site has, once, in hash order.
func (v *View) AllChunks() ([]manifest.Chunk, error) {
	chunks := v.r.allChunks()
	return chunks, v.r.err
}

func (r *reader) allChunks() []manifest.Chunk {
	var chunks []manifest.Chunk
	for k, data := range r.scan(tableChunk.key().all(), ascending) {
		if hash := manifest.Hash(k[1:]); len(chunks) == 0 || chunks[len(chunks)-1].Hash != hash {
			chunks = append(chunks, manifest.Chunk{Hash: hash, Size: decode[Chunk](r, data).Size})
		}
	}
	return chunks
}
