package server

import (
	"context"
	"time"

	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/internal/base/wait"
)

// Tick does what falls due whenever this node leads, until ctx ends. What is due
// is in the state, so a new leader carries on.
func Tick(ctx context.Context, node *cluster.Node) {
	for wait.Tick(ctx, 250*time.Millisecond) {
		if node.Leads() {
			_ = node.RunDueWork(ctx) // if it fails, it is still due next time
		}
	}
}
