package api

import (
	"net/http"
	"strconv"

	"github.com/rookery-store/rookery/internal/node/datadir"
	"github.com/rookery-store/rookery/snapshot"
)

func (c *call) backup() error {
	ctx := c.req.Context()
	// A stale backup is for when there is no quorum, and so no collection either.
	if c.query.Get("consistency") != "stale" {
		release, err := c.Chunks.Hold(ctx)
		if err != nil {
			return err
		}
		defer release()
	}
	c.caughtUp = false // the checkpoint must come after the hold
	if err := c.catchUp(); err != nil {
		return err
	}
	b, err := snapshot.NewBackup(ctx, c.Node.State(), c.Chunks, c.Node.Dir().Path(datadir.TempDir), c.Log)
	if err != nil {
		return err
	}
	defer b.Close()
	c.w.Header().Set("Content-Type", "application/octet-stream")
	c.w.Header().Set("Content-Length", strconv.FormatInt(b.Size(), 10))
	c.w.WriteHeader(http.StatusOK)
	if c.req.Method == http.MethodHead {
		return nil
	}
	// With the headers out, a client can tell a failed backup from a node that is down.
	if err := http.NewResponseController(c.w.ResponseWriter).Flush(); err != nil {
		return err
	}
	if err := b.Send(ctx, &c.w); err != nil {
		c.Log.Warn("a backup was cut short", "request_id", c.id, "error", err)
		return err
	}
	return nil
}
