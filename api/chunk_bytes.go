package api

import (
	"cmp"
	"errors"
	"net/http"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/chunks"
	"github.com/rookery-store/rookery/internal/input"
	"github.com/rookery-store/rookery/internal/manifest"
)

type chunkStored struct {
	Hash string `json:"hash"`
}

func (c *call) signedChunk() (string, manifest.Hash, error) {
	site, siteErr := c.signedSite()
	hash, hashErr := c.hashInPath()
	return site, hash, cmp.Or(siteErr, hashErr)
}

// putChunk streams to disk, so it takes nothing from the budget for bodies.
func (c *call) putChunk() error {
	site, hash, err := c.signedChunk()
	if err != nil {
		return err
	}
	content, size, err := c.openBody(manifest.MaxChunkSize)
	if err != nil {
		return err
	}
	if size < 0 {
		size = manifest.MaxChunkSize
	}
	if err := c.Node.CheckSpace(size); err != nil {
		return err
	}
	switch err := c.Chunks.Upload(c.req.Context(), site, hash, content); {
	case errors.Is(err, chunks.ErrTooLarge):
		return c.tooLarge(manifest.MaxChunkSize)
	case errors.Is(err, chunks.ErrMismatch), errors.Is(err, chunks.ErrEmpty):
		return &input.Error{Reason: err.Error()}
	case err != nil:
		return err
	}
	c.w.Header().Set("ETag", `"`+hash.String()+`"`)
	return reply(c, http.StatusOK, chunkStored{hash.String()})
}

func (c *call) getChunk() error {
	site, hash, err := c.signedChunk()
	if err != nil {
		return err
	}
	recorded := func(view *fsm.View) error {
		held, err := view.HasChunk(site, hash)
		if err == nil && !held {
			return notFound.with("site " + input.Quote(site) + " has no chunk " + hash.String())
		}
		return err
	}
	// A chunk never changes, so only its absence has to be confirmed by a quorum.
	if c.readLocal(recorded) != nil {
		if err := c.read(recorded); err != nil {
			return err
		}
	}
	f, err := c.Chunks.Get(c.req.Context(), hash)
	if err != nil {
		return err
	}
	defer f.Close()
	return c.serveContent("application/octet-stream", hash, f)
}
