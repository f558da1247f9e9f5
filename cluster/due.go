package cluster

import (
	"context"

	"github.com/rookery-store/rookery/fsm"
)

// RunDueWork submits an fsm.Tick for as long as the state has work for one.
func (n *Node) RunDueWork(ctx context.Context) error {
	for {
		var due fsm.Millis
		err := n.state.Read(func(view *fsm.View) (err error) {
			due, err = view.NextDue()
			return err
		})
		// A Tick goes by the leader's clock, which a follower's may be ahead of.
		now := n.state.Now()
		if n.Leads() {
			now = max(now, fsm.Millis(n.Now().UnixMilli()))
		}
		if err != nil || due == 0 || due > now {
			return err
		}
		if err := n.tick(ctx); err != nil {
			return err
		}
	}
}

// tick returns once a new entry has been applied here.
func (n *Node) tick(ctx context.Context) error {
	if _, _, err := Submit(ctx, n, fsm.Tick{}, nil); err != nil {
		return err
	}
	return n.Barrier(ctx)
}
