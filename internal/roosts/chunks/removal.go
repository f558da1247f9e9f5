package chunks

import (
	"context"
	"fmt"
	"slices"

	"github.com/rookery-store/rookery/cluster"
)

// CheckRemoval refuses the removal of a voter whose copies of chunks are still
// needed. One that does not answer has nothing to give.
func (s *Store) CheckRemoval(ctx context.Context, id string) error {
	if err := s.node.Barrier(ctx); err != nil {
		return fmt.Errorf("%w; %w", err, cluster.ErrNotApplied)
	}
	voters := slices.DeleteFunc(s.node.Members(), func(p cluster.Peer) bool { return !p.Voter })
	at := slices.IndexFunc(voters, func(p cluster.Peer) bool { return p.ID == id })
	if at < 0 || len(voters) == 1 {
		return nil // the leader refuses to remove the last voter
	}
	leaving := voters[at]
	staying := slices.Delete(voters, at, at+1)
	answering, leavingAnswers := 0, false
	for _, m := range s.node.Status(ctx).Members {
		switch {
		case !m.Voter || !m.Answered:
		case m.ID == id:
			leavingAnswers = true
		default:
			answering++
		}
	}
	if !leavingAnswers {
		return nil
	}
	// The leader may hear more nodes than this one does, and would let it pass unchecked.
	if answering <= len(staying)/2 {
		return &cluster.Refusal{Message: fmt.Sprintf("removing node %s would lose the quorum: %d of the %d other voters answer", id, answering, len(staying))}
	}
	if fault := s.backend.checkRemoval(ctx, leaving, staying); fault != "" {
		return &cluster.Refusal{Message: fmt.Sprintf("removing node %s could leave chunks without a majority of copies; %s", id, fault)}
	}
	return nil
}
