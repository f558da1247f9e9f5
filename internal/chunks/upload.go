package chunks

import (
	"bufio"
	"cmp"
	"context"
	"io"
	"net/http"
	"time"

	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/manifest"
	"github.com/rookery-store/rookery/internal/peer"
)

// stragglerWait is how long copies beyond the majority may go on after an
// upload has been answered. A node that misses its copy fetches one.
const stragglerWait = 2 * time.Second

// Upload stores a batch of chunks for a site, and returns their number. The bytes
// are synced on a majority before the log entry is proposed, so a chunk that the
// state knows of is never lost.
func (s *Store) Upload(ctx context.Context, site string, offers Offers) (int, error) {
	// Without a quorum, refuse before there is a file to leave behind.
	if err := s.node.Barrier(ctx); err != nil {
		return 0, err
	}
	chunks, err := s.put(offers)
	if err != nil {
		return 0, err
	}
	if err := s.replicate(ctx, chunks); err != nil {
		return 0, err
	}
	_, _, err = cluster.Submit(ctx, s.node, fsm.RecordChunks{Site: site, Chunks: chunks}, nil)
	return len(chunks), err
}

func (s *Store) put(offers Offers) ([]manifest.Chunk, error) {
	chunks, err := s.disk.PutAll(offers)
	if err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, chunk := range chunks {
		delete(s.lost, chunk.Hash)
	}
	return chunks, nil
}

func (s *Store) replicate(ctx context.Context, chunks []manifest.Chunk) error {
	ctx, cancel := s.node.WhileQuorum(ctx)
	defer cancel()
	sending, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer func() { time.AfterFunc(stragglerWait, stop) }()

	others, needed := s.node.Voters()
	stored := make(chan struct{}, len(others))
	for _, instance := range others {
		go func() {
			for s.push(sending, instance, chunks) != nil {
				select {
				case <-ctx.Done():
					return
				case <-time.After(100 * time.Millisecond):
				}
			}
			stored <- struct{}{}
		}()
	}
	for range needed {
		select {
		case <-stored:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	return nil
}

func (s *Store) push(ctx context.Context, instance string, chunks []manifest.Chunk) error {
	r, w := io.Pipe()
	defer r.Close()
	go func() {
		out := bufio.NewWriterSize(w, 128<<10)
		w.CloseWithError(cmp.Or(s.disk.writeTar(out, chunks), out.Flush()))
	}()
	_, err := s.node.Peers().Call(ctx, peer.Request{Instance: instance, Method: http.MethodPost, Path: "/chunks", Body: r})
	return err
}

func (s *Store) servePut(w http.ResponseWriter, req *http.Request) {
	if _, err := s.put(FromTar(req.Body)); err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
	}
}
