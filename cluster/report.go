package cluster

import (
	"context"
	"encoding/json"
	"net/http"
	"slices"

	"github.com/rookery-store/rookery/internal/base/dataformat"
)

// report is what a node says about itself when another asks.
type report struct {
	Blank bool `json:"blank"`
	// Sees lists the live instances that a blank node knows.
	Sees     []string `json:"sees,omitempty"`
	Admitted bool     `json:"admitted"`
	// Complete says that the node holds all that a voter should.
	Complete bool   `json:"complete"`
	Ready    bool   `json:"ready"`
	Draining bool   `json:"draining"`
	Applied  uint64 `json:"applied"`
	// MaxFormat is 0 from the first release.
	MaxFormat int `json:"max_format"`
}

func (n *Node) report() report {
	identity := n.dir.Identity()
	unmet := slices.ContainsFunc(n.beforeVoting, func(condition func() bool) bool { return !condition() })
	r := report{
		Blank:     identity.ClusterID == "" && !n.bootstrapping.Load(),
		Admitted:  identity.Admitted,
		Complete:  n.caughtUp() && !unmet,
		Ready:     n.Ready() == nil,
		Draining:  n.draining.Load(),
		Applied:   n.state.Applied(),
		MaxFormat: dataformat.Max,
	}
	if r.Blank {
		r.Sees = instancesOf(n.gossip.Alive())
	}
	return r
}

func (n *Node) serveReport(w http.ResponseWriter, _ *http.Request) {
	body, err := json.Marshal(n.report())
	respond(w, body, err)
}

func (n *Node) reportOf(ctx context.Context, instance string) (report, error) {
	if instance == string(n.self.Address) {
		return n.report(), nil
	}
	ctx, cancel := context.WithTimeout(ctx, peerCallTimeout)
	defer cancel()
	var r report
	body, err := n.peers.Call(ctx, get(instance, "/report", nil))
	if err == nil {
		err = json.Unmarshal(body, &r)
	}
	return r, err
}
