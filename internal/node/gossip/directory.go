package gossip

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/memberlist"
)

// mismatchWindow is longer than the time between two tries to join.
const mismatchWindow = 5 * time.Second

// ErrOtherCluster is wrapped in the Mismatch about a node of another cluster.
var ErrOtherCluster = errors.New("belongs to another cluster")

// Meta is what a node gossips about itself, in at most 512 bytes.
type Meta struct {
	// MaxFormat is the newest format that the node can read.
	MaxFormat int `json:"format"`
	// ClusterFormat is the format of its state. The first release leaves it out.
	ClusterFormat int `json:"cluster_format,omitempty"`
	// ClusterID is empty for a blank node.
	ClusterID string `json:"cluster,omitempty"`
	// PeerAddr is the address of its node-to-node port.
	PeerAddr string `json:"peer"`
	Expect   int    `json:"expect,omitempty"`
	LowDisk  bool   `json:"low_disk,omitempty"`
	// ChunkStore names a bucket, or is empty.
	ChunkStore string `json:"chunk_store,omitempty"`
}

// Node is the latest start of one instance.
type Node struct {
	Meta
	ID       string
	Instance string
	Boot     uint64
	// GossipAddr and Alive are as memberlist last reported them.
	GossipAddr string
	Alive      bool
}

// name is new at every start. memberlist will not let a name that it thinks
// alive move to another address, and a restarted node may have to.
func (n Node) name() string { return fmt.Sprintf("%s@%s@%d", n.ID, n.Instance, n.Boot) }

func parseNode(m *memberlist.Node) (Node, error) {
	n := Node{GossipAddr: m.Address()}
	parts := strings.Split(m.Name, "@")
	if len(parts) != 3 || json.Unmarshal(m.Meta, &n.Meta) != nil {
		return n, fmt.Errorf("%s is not a Rookery node", m.Address())
	}
	n.ID, n.Instance = parts[0], parts[1]
	n.Boot, _ = strconv.ParseUint(parts[2], 10, 64) // 0 loses to every real start
	if host, port, err := net.SplitHostPort(n.PeerAddr); err == nil && host == "" {
		n.PeerAddr = net.JoinHostPort(m.Addr.String(), port)
	}
	return n, nil
}

// directory remembers every instance that it has heard of, also dead ones: Raft
// may still reach a node that gossip has lost. It is all of memberlist's delegates.
type directory struct {
	log *slog.Logger

	mu    sync.Mutex
	self  Node
	nodes map[string]Node // by instance
	// mismatch is the latest refusal of a node of another cluster, or with another chunk store.
	mismatch   error
	mismatchAt time.Time
}

func newDirectory(self Node, log *slog.Logger) *directory {
	return &directory{log: log, self: self, nodes: map[string]Node{}}
}

// Find returns an instance, alive or not.
func (d *directory) Find(instance string) (Node, bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	n, ok := d.nodes[instance]
	return n, ok
}

// Alive returns the live nodes that are blank or of this cluster, this one
// included, ordered by id.
func (d *directory) Alive() []Node {
	d.mu.Lock()
	defer d.mu.Unlock()
	var alive []Node
	for _, n := range d.nodes {
		if n.Alive && !d.foreign(n) {
			alive = append(alive, n)
		}
	}
	slices.SortFunc(alive, func(a, b Node) int {
		return cmp.Or(cmp.Compare(a.ID, b.ID), cmp.Compare(a.Instance, b.Instance))
	})
	return alive
}

func (d *directory) aliveAt(addr string) bool {
	return slices.ContainsFunc(d.Alive(), func(n Node) bool { return n.GossipAddr == addr })
}

func (d *directory) foreign(n Node) bool {
	return n.ClusterID != "" && d.self.ClusterID != "" && n.ClusterID != d.self.ClusterID
}

func (d *directory) changeSelf(change func(*Meta)) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	before := d.self.Meta
	change(&d.self.Meta)
	return d.self.Meta != before
}

func (d *directory) record(m *memberlist.Node, alive bool) {
	n, err := parseNode(m)
	if err != nil {
		return // NotifyAlive has kept it out
	}
	n.Alive = alive
	d.mu.Lock()
	defer d.mu.Unlock()
	if n.Boot >= d.nodes[n.Instance].Boot {
		d.nodes[n.Instance] = n
	}
}

func (d *directory) NotifyJoin(m *memberlist.Node)   { d.record(m, true) }
func (d *directory) NotifyUpdate(m *memberlist.Node) { d.record(m, true) }
func (d *directory) NotifyLeave(m *memberlist.Node)  { d.record(m, false) }

func (d *directory) NotifyAlive(m *memberlist.Node) error {
	n, err := parseNode(m)
	if err != nil {
		return err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	switch {
	case d.foreign(n):
		d.mismatch = fmt.Errorf("node %q at %s %w", n.ID, n.GossipAddr, ErrOtherCluster)
	case n.ChunkStore != d.self.ChunkStore:
		d.mismatch = fmt.Errorf("the nodes disagree about --chunk-store: node %q keeps chunks in %q, and this one in %q",
			n.ID, cmp.Or(n.ChunkStore, "local"), cmp.Or(d.self.ChunkStore, "local"))
	default:
		return nil
	}
	d.mismatchAt = time.Now()
	return d.mismatch
}

// Mismatch says which node was refused in the last few seconds and why, or is nil.
func (d *directory) Mismatch() error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if time.Since(d.mismatchAt) > mismatchWindow {
		return nil
	}
	return d.mismatch
}

// NotifyMerge refuses a join with another cluster as a whole, or its blank
// nodes would be taken for ours.
func (d *directory) NotifyMerge(theirs []*memberlist.Node) error {
	for _, m := range theirs {
		if m.State != memberlist.StateAlive {
			continue
		}
		if err := d.NotifyAlive(m); err != nil {
			d.log.Warn("refused to gossip", "reason", err)
			return err
		}
	}
	return nil
}

func (d *directory) NodeMeta(int) []byte {
	d.mu.Lock()
	defer d.mu.Unlock()
	meta, _ := json.Marshal(d.self.Meta) // strings and numbers cannot fail
	return meta
}

func (*directory) NotifyMsg([]byte)                {}
func (*directory) GetBroadcasts(int, int) [][]byte { return nil }
func (*directory) LocalState(bool) []byte          { return nil }
func (*directory) MergeRemoteState([]byte, bool)   {}
