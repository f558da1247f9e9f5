package chunks

import (
	"context"
	"net/http"

	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// Upload stores a batch of chunks for a site, and returns their number. The bytes
// are synced on a majority, or are in the bucket, before the log entry is proposed.
// So a chunk that the state knows of is never lost.
func (s *Store) Upload(ctx context.Context, site string, offers Offers) (int, error) {
	// Without a quorum, refuse before there is a file to leave behind.
	if err := s.node.Barrier(ctx); err != nil {
		return 0, err
	}
	upload, err := s.backend.receive(ctx, offers, func(chunks []manifest.Chunk) error {
		return s.read(func(view *fsm.View) error { return view.CheckQuota(site, chunks) })
	})
	if err != nil {
		return 0, err
	}
	defer upload.release()
	cmd := fsm.RecordChunks{Site: site, Chunks: upload.chunks()}
	for {
		cmd.Sweeps = s.node.State().Sweeps()
		err = upload.makeDurable(ctx, cmd)
		if err == nil {
			_, _, err = cluster.Submit(ctx, s.node, cmd, nil)
		}
		if !refusedFor(err, fsm.Swept) {
			break
		}
		err = s.node.Barrier(ctx)
		if err != nil {
			break
		}
	}
	if err == nil {
		err = upload.afterRecord(ctx)
	}
	if err != nil {
		return 0, err
	}
	var found []manifest.Hash
	for _, chunk := range cmd.Chunks {
		if s.lost.remove(chunk.Hash) {
			found = append(found, chunk.Hash)
		}
	}
	s.announce(ctx, http.MethodDelete, found...)
	return len(cmd.Chunks), nil
}
