package fsm

import (
	"fmt"

	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// Usage is the bytes of the chunks that a site has, and how many it may have.
type Usage struct {
	Bytes uint64 `cbor:"1,keyasint,omitempty"`
	// Quota is nil for no limit.
	Quota *uint64 `cbor:"2,keyasint,omitempty"`
}

func (r *reader) usage(site string) Usage {
	usage, _ := get[Usage](r, tableSite.key().last(site))
	return usage
}

func (t *txn) saveUsage(site string, usage Usage) {
	if usage == (Usage{}) {
		t.delete(tableSite.key().last(site))
	} else {
		put(t, tableSite.key().last(site), usage)
	}
}

// usageWith returns a site's usage once it has some chunks too. Those that it has
// already cost nothing, so a site that is over its quota can still repair them.
func (r *reader) usageWith(site string, chunks []manifest.Chunk) (Usage, *Refusal) {
	usage := r.usage(site)
	added := uint64(0)
	seen := map[manifest.Hash]bool{}
	for _, chunk := range chunks {
		if !seen[chunk.Hash] && !r.has(chunkKey(tableChunk, site, chunk.Hash)) {
			added += chunk.Size
		}
		seen[chunk.Hash] = true
	}
	if added > 0 && usage.Quota != nil && usage.Bytes+added > *usage.Quota {
		return usage, refuse(QuotaExceeded, fmt.Sprintf("site %q has %d of its %d bytes in use, and this upload would add %d", site, usage.Bytes, *usage.Quota, added))
	}
	usage.Bytes += added
	return usage, nil
}

// Usage returns a site's usage.
func (v *View) Usage(site string) (Usage, error) {
	usage := v.r.usage(site)
	return usage, v.r.err
}

// CheckQuota refuses chunks that RecordChunks would refuse for the site's quota.
func (v *View) CheckQuota(site string, chunks []manifest.Chunk) error {
	_, refusal := v.r.usageWith(site, chunks)
	return v.r.errOr(refusal)
}

// SetQuota sets or lifts a site's quota. It removes nothing.
type SetQuota struct {
	Site  string  `cbor:"1,keyasint"`
	Quota *uint64 `cbor:"2,keyasint,omitempty"`
}

func (SetQuota) kind() kind { return kindSetQuota }

func (cmd SetQuota) apply(t *txn) (Usage, *Refusal) { //nolint:unparam // Command sets the signature
	usage := t.usage(cmd.Site)
	usage.Quota = cmd.Quota
	t.saveUsage(cmd.Site, usage)
	return usage, nil
}
