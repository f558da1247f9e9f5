// Package adminapi holds the JSON bodies of the cluster, key and quota routes, for the
// server and the operator's client.
package adminapi

import "time"

// Health is the answer of a health route.
type Health struct {
	Status string `json:"status"`
	Reason string `json:"reason,omitempty"`
}

// Status is the cluster as one node sees it.
type Status struct {
	NodeID    string `json:"node_id"`
	ClusterID string `json:"cluster_id"`
	Leader    string `json:"leader"`
	Term      uint64 `json:"term"`
	// Format is the one that the cluster uses. The first release leaves it out.
	Format        int      `json:"format"`
	CommitIndex   uint64   `json:"commit_index"`
	AppliedIndex  uint64   `json:"applied_index"`
	SnapshotIndex uint64   `json:"snapshot_index"`
	FirstLogIndex uint64   `json:"first_log_index"`
	Members       []Member `json:"members"`
	// FailureTolerance is how many more voters can fail. The first release leaves it out.
	FailureTolerance *int `json:"failure_tolerance,omitempty"`
}

// Member is a node in the membership.
type Member struct {
	ID      string `json:"id"`
	Voter   bool   `json:"voter"`
	Alive   bool   `json:"alive"`
	Ready   bool   `json:"ready"`
	Address string `json:"address"`
	// MaxFormat is the newest format that the member reads, or 0 if that is unknown.
	// Format is its name in the first release.
	MaxFormat int `json:"max_format"`
	Format    int `json:"format"`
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

// Upgraded is the cluster's format before and after an upgrade.
type Upgraded struct {
	PreviousFormat int `json:"previous_format"`
	Format         int `json:"format"`
}

// TimeReset is the state's time before and after a reset.
type TimeReset struct {
	PreviousTime time.Time `json:"previous_time"`
	Time         time.Time `json:"time"`
}

// Verification compares the replicas at one log index.
type Verification struct {
	// Consistent says that all the hashes are equal and no chunk that was checked
	// is still bad, and Complete that every member answered.
	Consistent bool      `json:"consistent"`
	Complete   bool      `json:"complete"`
	Index      uint64    `json:"index"`
	Replicas   []Replica `json:"replicas"`
	Chunks     []Scrub   `json:"chunks,omitempty"`
}

// Scrub is what a member found when it read all its chunks.
type Scrub struct {
	ID       string `json:"id"`
	Checked  uint64 `json:"checked"`
	Repaired uint64 `json:"repaired"`
	// Lost chunks have no intact copy anywhere. Unrepaired ones may have.
	Lost       uint64 `json:"lost"`
	Unrepaired uint64 `json:"unrepaired"`
	// Bad names the first few of both.
	Bad   []string `json:"bad,omitempty"`
	Error string   `json:"error,omitempty"`
}

// Collection is what a garbage collection removed, or would.
type Collection struct {
	DryRun       bool   `json:"dry_run"`
	GraceSeconds int64  `json:"grace_seconds"`
	Chunks       uint64 `json:"chunks"`
	Bytes        uint64 `json:"bytes"`
	// HeldByBackup says that it stopped early, because a backup needs the chunks.
	HeldByBackup bool `json:"held_by_backup"`
	// Unswept lists the members that have yet to remove the bytes.
	Unswept []string `json:"unswept"`
}

// Quota is a site's use of storage, and its limit if it has one.
type Quota struct {
	SiteID     string  `json:"siteId"`
	UsedBytes  uint64  `json:"usedBytes"`
	LimitBytes *uint64 `json:"limitBytes"`
}

// Replica has a member's hash, or why it gave none.
type Replica struct {
	ID    string `json:"id"`
	Hash  string `json:"hash,omitempty"`
	Error string `json:"error,omitempty"`
}
