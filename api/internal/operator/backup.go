package operator

import (
	"net/http"
	"strconv"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/internal/node/datadir"
	"github.com/rookery-store/rookery/snapshot"
)

func backup(c *call.Call) error {
	ctx := c.Req.Context()
	// A stale backup is for when there is no quorum, and so no collection either.
	if c.Query.Get("consistency") != "stale" {
		release, err := c.Chunks.Hold(ctx)
		if err != nil {
			return err
		}
		defer release()
	}
	c.CaughtUp = false // the checkpoint must come after the hold
	if err := c.CatchUp(); err != nil {
		return err
	}
	b, err := snapshot.NewBackup(ctx, c.Node.State(), c.Chunks, c.Node.Dir().Path(datadir.TempDir), c.Log)
	if err != nil {
		return err
	}
	defer b.Close()
	c.W.Header().Set("Content-Type", "application/octet-stream")
	c.W.Header().Set("Content-Length", strconv.FormatInt(b.Size(), 10))
	c.W.WriteHeader(http.StatusOK)
	if c.Req.Method == http.MethodHead {
		return nil
	}
	// With the headers out, a client can tell a failed backup from a node that is down.
	if err := http.NewResponseController(c.W.ResponseWriter).Flush(); err != nil {
		return err
	}
	if err := b.Send(ctx, &c.W); err != nil {
		c.Log.Warn("a backup was cut short", "request_id", c.RequestID, "error", err)
		return err
	}
	return nil
}
