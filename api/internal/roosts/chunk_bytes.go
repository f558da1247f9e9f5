package roosts

import (
	"cmp"
	"errors"
	"io"
	"net/http"

	"github.com/rookery-store/rookery/api/internal/call"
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

func signedChunk(c *call.Call) (string, manifest.Hash, error) {
	site, siteErr := c.SignedSite()
	hash, hashErr := hashInPath(c)
	return site, hash, cmp.Or(siteErr, hashErr)
}

func putChunk(c *call.Call) error {
	site, hash, err := signedChunk(c)
	if err != nil {
		return err
	}
	if _, err := upload(c, site, manifest.MaxChunkSize, func(body io.Reader) chunks.Offers {
		return chunks.One(hash, body)
	}); err != nil {
		return err
	}
	c.W.Header().Set("ETag", `"`+hash.String()+`"`)
	return call.Reply(c, http.StatusOK, chunkStored{hash.String()})
}

// putChunks takes many chunks for one round of syncs and one log entry.
func putChunks(c *call.Call) error {
	site, err := call.SiteID.FromQuery(c, "siteId")
	if err != nil {
		return err
	}
	stored, err := upload(c, site, call.ArchiveBody, func(body io.Reader) chunks.Offers {
		return chunks.FromTar(c.LimitBody(body, call.ArchiveBody))
	})
	if err != nil {
		return err
	}
	return call.Reply(c, http.StatusOK, chunksStored{stored})
}

// upload streams to disk, so it takes nothing from the budget for bodies.
func upload(c *call.Call, site string, limit int64, offers func(body io.Reader) chunks.Offers) (int, error) {
	body, size, err := c.OpenBody(limit)
	if err != nil {
		return 0, err
	}
	if size < 0 {
		size = manifest.MaxChunkSize
	}
	if err := c.Node.CheckSpace(size); err != nil {
		return 0, err
	}
	stored, err := c.Chunks.Upload(c.Req.Context(), site, offers(body))
	if f, ok := errors.AsType[*call.Failure](err); ok {
		return 0, f
	}
	switch {
	case errors.Is(err, chunks.ErrTooLarge):
		c.W.Header().Set("Connection", "close")
		return 0, call.PayloadTooLarge.With(err.Error())
	case errors.Is(err, chunks.ErrMismatch), errors.Is(err, chunks.ErrEmpty), errors.Is(err, chunks.ErrBadArchive), errors.Is(err, io.ErrUnexpectedEOF):
		return 0, &input.Error{Reason: err.Error()}
	}
	return stored, err
}

func getChunk(c *call.Call) error {
	site, hash, err := signedChunk(c)
	if err != nil {
		return err
	}
	recorded := func(view *fsm.View) error {
		held, err := view.HasChunk(site, hash)
		if err == nil && !held {
			return call.NotFound.With("site " + input.Quote(site) + " has no chunk " + hash.String())
		}
		return err
	}
	// A chunk never changes, so only its absence has to be confirmed by a quorum.
	if c.ReadLocal(recorded) != nil {
		if err := c.Read(recorded); err != nil {
			return err
		}
	}
	f, err := c.Chunks.Get(c.Req.Context(), hash)
	if err != nil {
		return err
	}
	defer f.Close()
	return serveContent(c, "application/octet-stream", hash, f)
}
