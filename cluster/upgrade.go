package cluster

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strconv"
	"strings"

	"github.com/hashicorp/raft"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/node/datadir"
	"github.com/rookery-store/rookery/internal/node/gossip"
)

// ErrUpgradeRequired means that a request needs a newer format than the cluster uses.
var ErrUpgradeRequired = errors.New("run `rookery cluster upgrade` once every node runs this release")

// RequireFormat fails unless the cluster uses a format, or a newer one.
func (n *Node) RequireFormat(ctx context.Context, format int) error {
	if n.state.Format() >= format {
		return nil
	}
	if err := n.Barrier(ctx); err != nil { // this replica may not have heard yet
		return err
	}
	if used := n.state.Format(); used < format {
		return fmt.Errorf("this needs format %d, and the cluster uses format %d; %w", format, used, ErrUpgradeRequired)
	}
	return nil
}

// Upgrade raises the cluster's format to the newest that this node reads, and
// returns the one before. It refuses unless every member answers and reads that format.
func (n *Node) Upgrade(ctx context.Context) (from int, err error) {
	if err := n.Barrier(ctx); err != nil {
		return 0, err
	}
	from = n.state.Format()
	if from == dataformat.Max {
		return from, nil
	}
	// The leader checks too, unless it is so old that it does not know the request.
	if err := n.checkAllCanRead(ctx, dataformat.Max); err != nil {
		return 0, err
	}
	if _, err := n.askLeader(ctx, "/upgrade", "format", strconv.Itoa(dataformat.Max)); err != nil {
		return 0, err
	}
	return from, n.Barrier(ctx)
}

func (n *Node) serveUpgrade(w http.ResponseWriter, req *http.Request) {
	format, err := strconv.Atoi(req.URL.Query().Get("format"))
	if err == nil {
		err = n.upgrade(format)
	}
	respond(w, nil, err)
}

// upgrade keeps new members out from its check until its entry is applied, even if
// its caller leaves.
func (n *Node) upgrade(format int) error {
	n.membershipMu.Lock()
	defer n.membershipMu.Unlock()
	ctx := n.leaderTerm.Load().ctx
	if _, _, err := n.confirmCommit(ctx, termReport{}); err != nil {
		return errNotAppended
	}
	if err := n.checkAllCanRead(ctx, format); err != nil {
		return err
	}
	command := fsm.Encode(fsm.Upgrade{Format: format}, nil)
	if _, err := n.commit(ctx, fsm.EncodeBatch(format, rand.Uint64()|1, 1, [][]byte{command})); err != nil {
		return err
	}
	n.log.Info("raised the cluster's format", "format", format)
	return nil
}

// checkAllCanRead asks each member which formats it reads. Gossip will not do: a member
// that is down may come back with another binary.
func (n *Node) checkAllCanRead(ctx context.Context, format int) error {
	var obstacles []string
	for _, member := range n.members() {
		switch r, err := n.reportOf(ctx, string(member.Address)); {
		case err != nil:
			obstacles = append(obstacles, fmt.Sprintf("node %s does not answer, so its release is unknown", nameOf(member)))
		case r.MaxFormat < format:
			obstacles = append(obstacles, fmt.Sprintf("node %s reads only up to format %d", nameOf(member), max(r.MaxFormat, 1)))
		}
	}
	if obstacles != nil {
		return &Refusal{Message: fmt.Sprintf("the cluster cannot use format %d yet: %s", format, strings.Join(obstacles, "; "))}
	}
	return nil
}

// bootstrapFormat returns the newest format that all members of a new cluster read, or 0
// if the log has ever held a command. It leaves out a member that gossip has not found.
func (n *Node) bootstrapFormat() int {
	for index := uint64(1); index <= n.raft.LastIndex(); index++ {
		var entry raft.Log
		if n.logStore.GetLog(index, &entry) != nil || entry.Type == raft.LogCommand {
			return 0
		}
	}
	format := dataformat.Max
	for _, member := range n.members() {
		if node, found := n.gossip.Find(string(member.Address)); found {
			format = min(format, node.MaxFormat)
		}
	}
	return format
}

// refuseIfTooOld reports whether a joining node's release cannot read the cluster's
// format. Later releases notice that by gossip and stop. The first release is told in
// its log.
func (n *Node) refuseIfTooOld(ctx context.Context, node gossip.Node) bool {
	format := n.state.Format()
	if node.MaxFormat >= format {
		return false
	}
	n.throttledLog.Warn("refused a node whose release is too old for the cluster's format; upgrade it", "id", node.ID, "max_format", node.MaxFormat, "format", format)
	n.port.Notify(ctx, node.Instance, fmt.Sprintf("the cluster uses format %d, and this release reads up to %d; upgrade this node", format, node.MaxFormat))
	return true
}

// followFormat copies the state's format to the identity, and stops the node if
// its cluster, or the one that it would join, uses a format that it cannot read.
func (n *Node) followFormat() {
	for _, node := range n.gossip.Alive() {
		if err := dataformat.Check("the cluster of node "+node.ID, max(node.ClusterFormat, 1)); err != nil {
			n.fail(err)
		}
	}
	if format := n.state.Format(); format > n.dir.Identity().Format {
		if err := n.dir.Update(func(id *datadir.Identity) { id.Format = format }); err != nil {
			n.throttledLog.Warn("cannot note the cluster's format", "error", err)
		}
	}
}
