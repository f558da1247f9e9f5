package chunks

import (
	"context"
	"encoding/json"
	"net/http"
	"sync"

	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/internal/node/peer"
)

// Findings is one member's answer when it has gone through its chunks.
type Findings struct {
	ID                                  string
	Checked, Repaired, Lost, Unrepaired uint64
	// Bad names the first few lost or unrepaired chunks.
	Bad []string
	// Error says why the member did not get through them.
	Error string
}

// handleTask lets askEach have this node do a task, once it has caught up with the log.
func (s *Store) handleTask(path string, task func(context.Context) (Findings, error)) {
	s.node.Handle("POST "+path, func(w http.ResponseWriter, req *http.Request) {
		stopKeepAlive := peer.KeepAlive(req.Context(), w)
		var found Findings
		err := s.node.Barrier(req.Context())
		if err == nil {
			found, err = task(req.Context())
		}
		stopKeepAlive()
		if err != nil {
			found.Error = err.Error()
		}
		_ = json.NewEncoder(w).Encode(found) // the caller sees the failure too
	})
}

// askEach has some members do the task at a path, side by side.
func (s *Store) askEach(ctx context.Context, members []cluster.Peer, path string) []Findings {
	all := make([]Findings, len(members))
	var asking sync.WaitGroup
	for i, member := range members {
		asking.Go(func() {
			if err := s.ask(ctx, member, path, &all[i]); err != nil {
				all[i] = Findings{Error: "it does not answer: " + err.Error()}
			}
			all[i].ID = member.ID
		})
	}
	asking.Wait()
	return all
}

func (s *Store) ask(ctx context.Context, member cluster.Peer, path string, found *Findings) error {
	body, err := s.node.Peers().Await(ctx, peer.Request{Instance: member.Instance, Method: http.MethodPost, Path: path})
	if err != nil {
		return err
	}
	defer body.Close()
	return json.NewDecoder(body).Decode(found)
}
