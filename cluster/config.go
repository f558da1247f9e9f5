package cluster

import (
	"fmt"
	"log/slog"
	"regexp"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/prometheus/client_golang/prometheus"
)

// Config describes a node. Every field but Now, InterceptLogWrite, AdvertiseHost, Secrets,
// Join, BootstrapExpect, BootstrapDelay, RemoveDeadAfter, ChunkStore, EraseDelay and
// MinFreeDisk must be set.
type Config struct {
	NodeID  string
	DataDir string
	// FS holds the state and the snapshots.
	FS vfs.FS
	// Now is this node's clock; nil means time.Now.
	Now func() time.Time
	// InterceptLogWrite lets a test fail the writes to the Raft log.
	InterceptLogWrite func(write func() error) error

	RaftAddr      string
	GossipAddr    string
	AdvertiseHost string
	// Secrets holds the cluster's secret and then others to accept, or is empty.
	Secrets []string
	// Join lists gossip addresses as host:port.
	Join []string
	// BootstrapExpect is the number of blank nodes that form a new cluster. With
	// 0 the node only ever joins one.
	BootstrapExpect int
	// BootstrapDelay gives a cluster that has lost this node time to call it first.
	BootstrapDelay time.Duration
	// RemoveDeadAfter is the silence after which a leader removes a member; 0 is never.
	RemoveDeadAfter time.Duration
	// ChunkStore names the bucket that holds the chunks, and is empty if the nodes do.
	// Nodes that give different names have nothing to do with each other.
	ChunkStore string

	SnapshotThreshold uint64
	TrailingLogs      uint64
	// EraseDelay is how long the log keeps the entries before a purge.
	EraseDelay time.Duration
	// HeartbeatTimeout is how long a leader may be silent, and ElectionTimeout
	// how long an election may stay open.
	HeartbeatTimeout time.Duration
	ElectionTimeout  time.Duration
	// MinFreeDisk is the space below which writes are refused; 0 picks a default.
	MinFreeDisk uint64

	Log     *slog.Logger
	Metrics prometheus.Registerer
}

var nodeID = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$`)

// CheckNodeID says why a name cannot be a node's id.
func CheckNodeID(id string) error {
	if !nodeID.MatchString(id) {
		return fmt.Errorf("%q is not a node id: use up to 128 letters, digits, dots, dashes and underscores", id)
	}
	return nil
}
