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

// replicators is enough to keep the disks busy. With more, unwritten pages would
// fill a small container, and the whole process would wait for the kernel.
const replicators = 8

// Upload stores a batch of chunks for a site, and returns their number. The bytes
// are synced on a majority before the log entry is proposed, so a chunk that the
// state knows of is never lost.
func (s *Store) Upload(ctx context.Context, site string, offers Offers) (int, error) {
	// Without a quorum, refuse before there is a file to leave behind.
	if err := s.node.Barrier(ctx); err != nil {
		return 0, err
	}
	cmd := fsm.RecordChunks{Site: site}
	defer func() { s.shield.release(cmd.Chunks) }()
	err := s.put(offers, func(chunks []manifest.Chunk) error {
		cmd.Chunks = s.shield.hold(chunks)
		return s.read(func(view *fsm.View) error { return view.CheckQuota(site, chunks) })
	})
	for err == nil {
		cmd.Sweeps = s.node.State().Sweeps()
		if err = s.shield.spare(cmd.Sweeps, cmd.Chunks); err == nil {
			err = s.replicate(ctx, cmd)
		}
		if err == nil {
			_, _, err = cluster.Submit(ctx, s.node, cmd, nil)
		}
		if !refusedFor(err, fsm.Swept) {
			break
		}
		err = s.node.Barrier(ctx)
	}
	return len(cmd.Chunks), err
}

func (s *Store) put(offers Offers, admit func([]manifest.Chunk) error) error {
	chunks, err := s.disk.PutAll(offers, admit)
	if err != nil {
		return err
	}
	for _, chunk := range chunks {
		s.noteLost(chunk.Hash, false)
	}
	return nil
}

func (s *Store) replicate(ctx context.Context, cmd fsm.RecordChunks) error {
	ctx, cancel := s.node.WhileQuorum(ctx)
	defer cancel()
	if s.replicating.Acquire(ctx, 1) != nil {
		return context.Cause(ctx)
	}
	defer s.replicating.Release(1)
	sending, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer func() { time.AfterFunc(stragglerWait, stop) }()

	others, needed := s.node.Voters()
	stored := make(chan struct{}, len(others))
	for _, instance := range others {
		go func() {
			for s.push(sending, instance, cmd) != nil {
				if !pause(ctx, 100*time.Millisecond) {
					return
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

func (s *Store) push(ctx context.Context, instance string, cmd fsm.RecordChunks) error {
	r, w := io.Pipe()
	defer r.Close()
	go func() {
		out := bufio.NewWriterSize(w, 128<<10)
		w.CloseWithError(cmp.Or(s.disk.writeTar(out, cmd.Chunks), out.Flush()))
	}()
	_, err := s.node.Peers().Call(ctx, peer.Request{Instance: instance, Method: http.MethodPost, Path: "/chunks", Query: sweepQuery(cmd.Sweeps), Body: r})
	return err
}

func (s *Store) servePut(w http.ResponseWriter, req *http.Request) {
	err := s.put(FromTar(req.Body), func(chunks []manifest.Chunk) error { return s.shield.spare(sweepIn(req), chunks) })
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
	}
}
