// Package admin holds the bodies of the cluster and key routes, and the client that
// the operator's commands call them with.
package admin

// Health is the answer of a health route.
type Health struct {
	Status string `json:"status"`
	Reason string `json:"reason,omitempty"`
}

// Status is the cluster as one node sees it.
type Status struct {
	NodeID        string   `json:"node_id"`
	ClusterID     string   `json:"cluster_id"`
	Leader        string   `json:"leader"`
	Term          uint64   `json:"term"`
	CommitIndex   uint64   `json:"commit_index"`
	AppliedIndex  uint64   `json:"applied_index"`
	SnapshotIndex uint64   `json:"snapshot_index"`
	FirstLogIndex uint64   `json:"first_log_index"`
	Members       []Member `json:"members"`
}

// Member is a node in the membership.
type Member struct {
	ID      string `json:"id"`
	Voter   bool   `json:"voter"`
	Alive   bool   `json:"alive"`
	Ready   bool   `json:"ready"`
	Address string `json:"address"`
	Format  int    `json:"format"`
	// AppliedIndex is nil if the member did not answer.
	AppliedIndex *uint64 `json:"applied_index"`
}

// Removed names a node that is no longer a member.
type Removed struct {
	Removed string `json:"removed"`
}

// Transferred names the new leader.
type Transferred struct {
	Leader string `json:"leader"`
}

// Verification compares the replicas at one log index.
type Verification struct {
	// Consistent says that all the hashes are equal, and Complete that every
	// member gave one.
	Consistent bool      `json:"consistent"`
	Complete   bool      `json:"complete"`
	Index      uint64    `json:"index"`
	Replicas   []Replica `json:"replicas"`
}

// Replica has a member's hash, or why it gave none.
type Replica struct {
	ID    string `json:"id"`
	Hash  string `json:"hash,omitempty"`
	Error string `json:"error,omitempty"`
}
