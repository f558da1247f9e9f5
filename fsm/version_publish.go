package fsm

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

const maxMissingListed = 20

// Publish makes a version current, and adds it to the history if it is new. It
// creates the roost if need be.
type Publish struct {
	Roost    RoostName         `cbor:"1,keyasint"`
	Manifest manifest.Manifest `cbor:"2,keyasint"`
	// Description is used only for a new version.
	Description string        `cbor:"3,keyasint,omitempty"`
	Settings    RoostSettings `cbor:"4,keyasint"`
	Guard       *Guard        `cbor:"5,keyasint,omitempty"`
	By          string        `cbor:"6,keyasint,omitempty"`
	Auto        *AutoDeploy   `cbor:"7,keyasint,omitempty"`
}

func (Publish) kind() kind { return kindPublish }

func (cmd Publish) size() int {
	const perSpan, perChunk, shortFields = 11, 40, 4096
	size := shortFields + len(cmd.Manifest.Body) + perSpan*len(cmd.Manifest.Files) + perChunk*len(cmd.Manifest.Chunks)
	if cmd.Settings.Targets != nil {
		size += textsSize(*cmd.Settings.Targets)
	}
	return size
}

func (cmd Publish) apply(t *txn) (Pointer, *Refusal) {
	roost, exists := get[Roost](&t.reader, cmd.Roost.key())
	if refusal := roost.checkNotDeleted(); refusal != nil {
		return Pointer{}, refusal
	}
	tag := VersionTag{ID: cmd.Manifest.ID}
	if exists {
		tag.Number, _ = get[uint64](&t.reader, roost.key(tableVersionID).hash(tag.ID))
	}
	isNew := tag.Number == 0 || !t.has(roost.key(tableVersion).number(tag.Number)) // or pruned

	// A retry of a publish that succeeded finds its own guard stale, and must succeed too.
	if !isNew && tag == roost.Current && cmd.Settings == (RoostSettings{}) {
		return Pointer{Current: roost.Current, Previous: roost.Previous}, nil
	}
	if isNew {
		// In the order of their keys, neighbours share their reads and insertions.
		sorted := slices.SortedFunc(slices.Values(cmd.Manifest.Chunks), func(a, b manifest.Chunk) int {
			return bytes.Compare(a.Hash[:], b.Hash[:])
		})
		if !t.hasChunks(cmd.Roost.Site, sorted) {
			return Pointer{}, t.refuseChunks(cmd.Roost.Site, cmd.Manifest.Chunks)
		}
		cmd.Manifest.Chunks = sorted
	}
	if refusal := cmd.Guard.check(&roost); refusal != nil {
		return Pointer{}, refusal
	}

	if !exists {
		roost = t.newRoost(cmd.Roost, cmd.By)
	}
	if isNew {
		tag = t.addVersion(&roost, &cmd)
	}
	before := t.beforeSettings(roost, cmd.Settings)
	t.applySettings(&roost, cmd.Settings)
	pointer := t.point(&roost, tag)
	t.autoDeploy(cmd.Auto, before, roost, cmd.Settings.Targets != nil)
	pointer.Created = isNew
	return pointer, nil
}

func (t *txn) hasChunks(site string, chunks []manifest.Chunk) bool {
	return !slices.ContainsFunc(chunks, func(chunk manifest.Chunk) bool {
		stored, found := get[chunkRecord](&t.reader, chunkKey(tableChunk, site, chunk.Hash))
		return !found || stored.Size != chunk.Size
	})
}

// refuseChunks names what is wrong in the version's own order.
func (t *txn) refuseChunks(site string, chunks []manifest.Chunk) *Refusal {
	var listed []manifest.Hash
	missing := 0
	for _, chunk := range chunks {
		switch stored, found := get[chunkRecord](&t.reader, chunkKey(tableChunk, site, chunk.Hash)); {
		case !found:
			missing++
			if missing <= maxMissingListed {
				listed = append(listed, chunk.Hash)
			}
		case stored.Size != chunk.Size:
			message := fmt.Sprintf("gives chunk %s the size %d, but the stored chunk has %d bytes", chunk.Hash, chunk.Size, stored.Size)
			return &Refusal{Reason: ChunkSizeDiffers, Message: message, Chunks: []manifest.Hash{chunk.Hash}}
		}
	}
	message := fmt.Sprintf("site %q lacks %d of this version's chunks; upload them first", site, missing)
	return &Refusal{Reason: ChunksMissing, Message: message, Chunks: listed}
}

func (t *txn) addVersion(roost *Roost, cmd *Publish) VersionTag {
	m := &cmd.Manifest
	roost.Counter++
	version := Version{
		Tag:         VersionTag{Number: roost.Counter, ID: m.ID},
		RoostSerial: roost.Serial,
		Parent:      roost.Current,
		Description: cmd.Description,
		CreatedAt:   t.Now,
		CreatedBy:   cmd.By,
		UpdatedAt:   t.Now,
		TotalSize:   m.TotalSize,
		TotalFiles:  len(m.Files),
		BodySize:    int64(len(m.Body)),
		Serial:      t.nextSerial(),
	}
	put(t, version.key(tableVersion), version)
	put(t, roost.key(tableVersionID).hash(m.ID), version.Tag.Number)
	t.putBody(&version, m)

	referrer := Referrer{Serial: version.Serial, At: t.Now, Roost: cmd.Roost.ID, VersionNumber: version.Tag.Number}
	uses := make([]byte, 0, len(m.Chunks)*len(manifest.Hash{}))
	for _, chunk := range m.Chunks {
		t.putReferrer(cmd.Roost.Site, chunk.Hash, referrer)
		uses = append(uses, chunk.Hash[:]...)
	}
	t.putPieces(version.key(tableUses), uses)
	return version.Tag
}
