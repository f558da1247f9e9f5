package server

import (
	"context"
	"time"

	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/fsm"
)

// Tick proposes an fsm.Tick whenever this node leads and something has fallen
// due, until ctx ends. What is due is in the state, so a new leader carries on.
func Tick(ctx context.Context, node *cluster.Node) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(250 * time.Millisecond):
		}
		for node.Leads() && isDue(node) {
			if _, _, err := cluster.Submit(ctx, node, fsm.Tick{}, nil); err != nil {
				break // it is still due next time
			}
		}
	}
}

func isDue(node *cluster.Node) bool {
	view, err := node.State().View()
	if err != nil {
		return false
	}
	defer view.Close()
	due, err := view.NextDue()
	return err == nil && due > 0 && due <= fsm.Millis(node.Now().UnixMilli())
}
