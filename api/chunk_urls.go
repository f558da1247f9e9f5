package api

import (
	"fmt"
	"net/http"
	"time"

	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/fsm"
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
	ExpiresAt timestamp         `json:"expiresAt"`
}

// chunkList reads a body of a site and hashes.
func (c *call) chunkList() (site string, hashes []manifest.Hash, err error) {
	doc, err := c.body(smallBody)
	if err != nil {
		return "", nil, err
	}
	site = siteID.fromField(doc.Get("siteId"))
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

func (c *call) checkChunks() error {
	site, hashes, err := c.chunkList()
	if err != nil {
		return err
	}
	if err := c.renewChunks(site, hashes); err != nil {
		return err
	}
	return c.readLocal(func(view *fsm.View) error {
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
		return reply(c, http.StatusOK, body)
	})
}

// renewChunks gives chunks that nothing refers to a whole grace period in which to
// be published. After it, the local state shows any that were collected first.
func (c *call) renewChunks(site string, hashes []manifest.Hash) error {
	cmd := fsm.RenewChunks{Site: site}
	err := c.read(func(view *fsm.View) (err error) {
		cmd.Hashes, err = view.Unreferenced(site, hashes)
		return err
	})
	if err != nil || len(cmd.Hashes) == 0 || c.query.Get("consistency") == "stale" {
		return err
	}
	if _, _, err := cluster.Submit(c.req.Context(), c.Node, cmd, nil); err != nil {
		return err
	}
	return c.Node.Barrier(c.req.Context())
}

func (c *call) uploadURLs() error {
	site, hashes, err := c.chunkList()
	if err != nil {
		return err
	}
	return c.replyChunkURLs(put, site, hashes, uploadLifetime)
}

func (c *call) downloadURLs() error {
	site, hashes, err := c.chunkList()
	if err != nil {
		return err
	}
	return c.replyChunkURLs(get, site, hashes, downloadLifetime)
}

func (c *call) downloadURLsByQuery() error {
	site, err := siteID.fromQuery(c, "siteId")
	if err != nil {
		return err
	}
	var hashes []manifest.Hash
	for _, text := range c.query["hash"] {
		hash, ok := manifest.ParseHash(text)
		if !ok {
			return badQuery("hash", "must be "+manifest.HashForm+", not "+input.Quote(text))
		}
		hashes = append(hashes, hash)
	}
	if len(hashes) == 0 || len(hashes) > maxHashes {
		return badQuery("hash", hashCountRule)
	}
	return c.replyChunkURLs(get, site, hashes, downloadLifetime)
}

func (c *call) replyChunkURLs(method, site string, hashes []manifest.Hash, lifetime time.Duration) error {
	err := c.read(func(view *fsm.View) error {
		if method == put {
			return nil
		}
		return c.requireChunks(view, site, hashes)
	})
	if err != nil {
		return err
	}
	s, err := c.signer()
	if err != nil {
		return err
	}
	expires := expiry(lifetime)
	body := chunkURLs{URLs: make(map[string]string, len(hashes)), ExpiresAt: timestamp(expires.UnixMilli())}
	for _, hash := range hashes {
		body.URLs[hash.String()] = c.baseURL() + s.signURL(method, "/api/signed/chunks/"+hash.String(), site, expires)
	}
	return reply(c, http.StatusOK, body)
}
