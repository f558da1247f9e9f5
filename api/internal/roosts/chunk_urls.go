package roosts

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/request/access"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

const maxHashes = 1000

var hashCountRule = fmt.Sprintf("must have 1 to %d hashes", maxHashes)

type missingChunks struct {
	Missing []string `json:"missing"`
}

type chunkURLs struct {
	URLs      map[string]string `json:"urls"`
	ExpiresAt call.Timestamp    `json:"expiresAt"`
}

// readChunkList reads a body of a site and hashes.
func readChunkList(c *call.Call) (site string, hashes []manifest.Hash, err error) {
	doc, err := c.Body(call.SmallBody)
	if err != nil {
		return "", nil, err
	}
	site = call.SiteID.FromField(doc.Get("siteId"))
	for element := range doc.Get("hashes").Elements() {
		hash, ok := manifest.ParseHash(element.Text())
		if !ok {
			element.Refuse("must be " + manifest.HashForm)
		}
		hashes = append(hashes, hash)
	}
	if len(hashes) == 0 || len(hashes) > maxHashes {
		doc.Get("hashes").Refuse(hashCountRule)
	}
	return site, hashes, doc.Err()
}

func checkChunks(c *call.Call) error {
	site, hashes, err := readChunkList(c)
	if err != nil {
		return err
	}
	if err := renewChunks(c, site, hashes); err != nil {
		return err
	}
	return c.ReadLocal(func(view *fsm.View) error {
		var body missingChunks
		seen := map[manifest.Hash]bool{}
		for _, hash := range hashes {
			held, err := view.HasChunk(site, hash)
			if err != nil {
				return err
			}
			if (!held || c.Chunks.Lost(hash)) && !seen[hash] {
				body.Missing = append(body.Missing, hash.String())
			}
			seen[hash] = true
		}
		return call.Reply(c, http.StatusOK, body)
	})
}

// renewChunks gives chunks that nothing refers to a whole grace period in which to
// be published. After it, the local state shows any that were collected first.
func renewChunks(c *call.Call, site string, hashes []manifest.Hash) error {
	cmd := fsm.RenewChunks{Site: site}
	err := c.Read(func(view *fsm.View) (err error) {
		cmd.Hashes, err = view.Unreferenced(site, hashes)
		return err
	})
	if err != nil || len(cmd.Hashes) == 0 || c.Query.Get("consistency") == "stale" {
		return err
	}
	if _, _, err := cluster.Submit(c.Req.Context(), c.Node, cmd, nil); err != nil {
		return err
	}
	return c.Node.Barrier(c.Req.Context())
}

func uploadURLs(c *call.Call) error {
	site, hashes, err := readChunkList(c)
	if err != nil {
		return err
	}
	return replyChunkURLs(c, http.MethodPut, site, hashes, call.UploadLifetime)
}

func downloadURLs(c *call.Call) error {
	site, hashes, err := readChunkList(c)
	if err != nil {
		return err
	}
	return replyChunkURLs(c, http.MethodGet, site, hashes, call.DownloadLifetime)
}

func downloadURLsByQuery(c *call.Call) error {
	site, err := call.SiteID.FromQuery(c, "siteId")
	if err != nil {
		return err
	}
	var hashes []manifest.Hash
	for _, text := range c.Query["hash"] {
		hash, ok := manifest.ParseHash(text)
		if !ok {
			return call.BadQuery("hash", "must be "+manifest.HashForm+", not "+input.Quote(text))
		}
		hashes = append(hashes, hash)
	}
	if len(hashes) == 0 || len(hashes) > maxHashes {
		return call.BadQuery("hash", hashCountRule)
	}
	return replyChunkURLs(c, http.MethodGet, site, hashes, call.DownloadLifetime)
}

func replyChunkURLs(c *call.Call, method, site string, hashes []manifest.Hash, lifetime time.Duration) error {
	err := c.Read(func(view *fsm.View) error {
		if method == http.MethodPut {
			return requireRoom(view, site, hashes)
		}
		return requireChunks(c, view, site, hashes)
	})
	if err != nil {
		return err
	}
	s, err := c.Signer()
	if err != nil {
		return err
	}
	expires := call.Expiry(lifetime)
	body := chunkURLs{URLs: make(map[string]string, len(hashes)), ExpiresAt: call.Timestamp(expires.UnixMilli())}
	for _, hash := range hashes {
		body.URLs[hash.String()] = c.BaseURL() + s.SignURL(method, "/api/signed/chunks/"+hash.String(), site, expires)
	}
	return call.Reply(c, http.StatusOK, body)
}

// requireRoom refuses a site that is too full for the smallest chunks with these hashes.
func requireRoom(view *fsm.View, site string, hashes []manifest.Hash) error {
	chunks := make([]manifest.Chunk, len(hashes))
	for i, hash := range hashes {
		chunks[i] = manifest.Chunk{Hash: hash, Size: 1}
	}
	err := view.CheckQuota(site, chunks)
	if refusal, ok := errors.AsType[*fsm.Refusal](err); ok {
		refusal.Message += " or more"
	}
	return err
}

// requireChunks keeps a key that may read only some roosts to their chunks.
func requireChunks(c *call.Call, view *fsm.View, site string, hashes []manifest.Hash) error {
	wholeSite := access.Need{Resource: access.Site, ID: site, Permission: access.Read}
	if c.May(wholeSite) {
		return nil
	}
	for _, hash := range hashes {
		if uses, err := view.Referrers(site, hash, readableUse(c, site), 0, 1); err != nil || len(uses.Items) == 0 {
			return cmp.Or(err, call.Lacks(wholeSite))
		}
	}
	return nil
}
