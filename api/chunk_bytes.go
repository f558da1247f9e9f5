package api

import (
	"cmp"
	"errors"
	"io"
	"net/http"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/roosts/chunks"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

type chunkStored struct {
	Hash string `json:"hash"`
}

type chunksStored struct {
	Stored int `json:"stored"`
}

func (c *call) signedChunk() (string, manifest.Hash, error) {
	site, siteErr := c.signedSite()
	hash, hashErr := c.hashInPath()
	return site, hash, cmp.Or(siteErr, hashErr)
}

func (c *call) putChunk() error {
	site, hash, err := c.signedChunk()
	if err != nil {
		return err
	}
	if _, err := c.upload(site, manifest.MaxChunkSize, func(body io.Reader) chunks.Offers { return chunks.One(hash, body) }); err != nil {
		return err
	}
	c.w.Header().Set("ETag", `"`+hash.String()+`"`)
	return reply(c, http.StatusOK, chunkStored{hash.String()})
}

// putChunks takes many chunks for one round of syncs and one log entry.
func (c *call) putChunks() error {
	site, err := siteID.fromQuery(c, "siteId")
	if err != nil {
		return err
	}
	stored, err := c.upload(site, archiveBody, func(body io.Reader) chunks.Offers {
		return chunks.FromTar(&bodyReader{c, http.MaxBytesReader(nil, io.NopCloser(body), archiveBody), archiveBody})
	})
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, chunksStored{stored})
}

// upload streams to disk, so it takes nothing from the budget for bodies.
func (c *call) upload(site string, limit int64, offers func(body io.Reader) chunks.Offers) (int, error) {
	body, size, err := c.openBody(limit)
	if err != nil {
		return 0, err
	}
	if size < 0 {
		size = manifest.MaxChunkSize
	}
	if err := c.Node.CheckSpace(size); err != nil {
		return 0, err
	}
	stored, err := c.Chunks.Upload(c.req.Context(), site, offers(body))
	if f, ok := errors.AsType[*failure](err); ok {
		return 0, f
	}
	switch {
	case errors.Is(err, chunks.ErrTooLarge):
		c.w.Header().Set("Connection", "close")
		return 0, payloadTooLarge.with(err.Error())
	case errors.Is(err, chunks.ErrMismatch), errors.Is(err, chunks.ErrEmpty), errors.Is(err, chunks.ErrBadArchive), errors.Is(err, io.ErrUnexpectedEOF):
		return 0, &input.Error{Reason: err.Error()}
	}
	return stored, err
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
