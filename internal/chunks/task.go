package chunks

import (
	"context"
	"encoding/json"
	"net/http"
	"sync"
	"time"

	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/internal/peer"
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

// serveTask answers at once with its headers, so that the caller can tell a long
// task from a silent node. It catches up with the log first.
func serveTask(w http.ResponseWriter, req *http.Request, node *cluster.Node, task func(context.Context) (Findings, error)) {
	_ = http.NewResponseController(w).Flush() // a caller that is gone ends the task
	var found Findings
	err := node.Barrier(req.Context())
	if err == nil {
		found, err = task(req.Context())
	}
	if err != nil {
		found.Error = err.Error()
	}
	_ = json.NewEncoder(w).Encode(found) // the caller sees the failure too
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
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	silent := time.AfterFunc(answerWait, cancel)
	body, err := s.node.Peers().Stream(ctx, peer.Request{Instance: member.Instance, Method: http.MethodPost, Path: path})
	if silent.Stop(); err != nil {
		return err
	}
	defer body.Close()
	return json.NewDecoder(body).Decode(found)
}

// pause reports whether the time passed before ctx ended.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
