package api

import (
	"net/http"
	"time"

	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/internal/cli/admin"
)

func (c *call) live() error { return reply(c, http.StatusOK, admin.Health{Status: "ok"}) }

func (c *call) ready() error {
	if err := c.Node.Ready(); err != nil {
		c.w.Header().Set("Retry-After", "1")
		return reply(c, http.StatusServiceUnavailable, admin.Health{Status: "unavailable", Reason: err.Error()})
	}
	return c.live()
}

func (c *call) getCluster() error {
	s := c.Node.Status(c.req.Context())
	body := admin.Status{
		NodeID: s.NodeID, ClusterID: s.ClusterID, Leader: s.Leader, Term: s.Term, Format: s.Format,
		CommitIndex: s.CommitIndex, AppliedIndex: s.AppliedIndex, SnapshotIndex: s.SnapshotIndex, FirstLogIndex: s.FirstLogIndex,
	}
	for _, m := range s.Members {
		member := admin.Member{ID: m.ID, Voter: m.Voter, Alive: m.Alive, Ready: m.Ready, Address: m.Address, MaxFormat: m.MaxFormat, Format: m.MaxFormat}
		if m.Answered {
			member.AppliedIndex = &m.AppliedIndex
		}
		body.Members = append(body.Members, member)
	}
	return reply(c, http.StatusOK, body)
}

func (c *call) removeMember() error {
	id := c.pathValue("id")
	if err := c.Chunks.CheckRemoval(c.req.Context(), id); err != nil {
		return err
	}
	if err := c.Node.Remove(c.req.Context(), id); err != nil {
		return err
	}
	return reply(c, http.StatusOK, admin.Removed{Removed: id})
}

func (c *call) transferLeader() error {
	doc, err := c.optionalBody()
	if err != nil {
		return err
	}
	var to string
	if field := doc.Get("to"); field.Set() {
		to = field.TextOfLength(1, 128)
	}
	if err := doc.Err(); err != nil {
		return err
	}
	leader, err := c.Node.TransferLeader(c.req.Context(), to)
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, admin.Transferred{Leader: leader})
}

func (c *call) upgrade() error {
	from, err := c.Node.Upgrade(c.req.Context())
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, admin.Upgraded{PreviousFormat: from, Format: c.Node.State().Format()})
}

func (c *call) resetTime() error {
	reset, err := c.Node.ResetTime(c.req.Context())
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, admin.TimeReset{PreviousTime: time.UnixMilli(int64(reset.From)).UTC(), Time: time.UnixMilli(int64(reset.To)).UTC()})
}

func (c *call) verify() error {
	doc, err := c.optionalBody()
	if err != nil {
		return err
	}
	withChunks := doc.Get("chunks").Set() && doc.Get("chunks").Bool()
	if err := doc.Err(); err != nil {
		return err
	}
	digests, err := c.Node.Verify(c.req.Context())
	if err != nil {
		return err
	}
	v := newVerification(digests)
	if withChunks {
		for _, found := range c.Chunks.ScrubAll(c.req.Context()) {
			v.Chunks = append(v.Chunks, admin.Scrub(found))
			v.Complete = v.Complete && found.Error == ""
			v.Consistent = v.Consistent && found.Lost+found.Unrepaired == 0
		}
	}
	return reply(c, http.StatusOK, v)
}

func (c *call) collect() error {
	doc, err := c.optionalBody()
	if err != nil {
		return err
	}
	for name := range doc.Members() {
		if !name.Is("dry_run") && !name.Is("grace_seconds") {
			doc.Get(name.Text()).Refuse("is unknown, and this route deletes data; send dry_run or grace_seconds")
		}
	}
	dryRun, grace := doc.Get("dry_run").Set() && doc.Get("dry_run").Bool(), c.GCGrace
	if seconds := doc.Get("grace_seconds"); seconds.Set() {
		grace = time.Duration(seconds.Uint(0, 1<<32)) * time.Second
	}
	if err := doc.Err(); err != nil {
		return err
	}
	if len(c.query) > 0 {
		return invalid.with("this route takes dry_run and grace_seconds in its body, and no query")
	}
	done, err := c.Chunks.Collect(c.req.Context(), grace, dryRun)
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, admin.Collection{
		DryRun: dryRun, GraceSeconds: int64(grace.Seconds()), Chunks: done.Chunks, Bytes: done.Bytes, HeldByBackup: done.Held, Unswept: done.Unswept,
	})
}

func newVerification(digests []cluster.ReplicaDigest) admin.Verification {
	v := admin.Verification{Consistent: true, Complete: true}
	var first *cluster.ReplicaDigest
	for _, d := range digests {
		if d.Err != nil {
			v.Complete = false
			v.Replicas = append(v.Replicas, admin.Replica{ID: d.ID, Error: d.Err.Error()})
			continue
		}
		if first == nil {
			first, v.Index = &d, d.Digest.Applied
		}
		v.Consistent = v.Consistent && d.Digest == first.Digest
		v.Replicas = append(v.Replicas, admin.Replica{ID: d.ID, Hash: d.Digest.Hash.String()})
	}
	return v
}
