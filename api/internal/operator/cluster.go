package operator

import (
	"net/http"
	"time"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/internal/request/adminapi"
)

func live(c *call.Call) error { return call.Reply(c, http.StatusOK, adminapi.Health{Status: "ok"}) }

func ready(c *call.Call) error {
	if err := c.Node.Ready(); err != nil {
		c.W.Header().Set("Retry-After", "1")
		return call.Reply(c, http.StatusServiceUnavailable, adminapi.Health{Status: "unavailable", Reason: err.Error()})
	}
	return live(c)
}

func getCluster(c *call.Call) error {
	s := c.Node.Status(c.Req.Context())
	body := adminapi.Status{
		NodeID: s.NodeID, ClusterID: s.ClusterID, Leader: s.Leader, Term: s.Term, Format: s.Format,
		CommitIndex: s.CommitIndex, AppliedIndex: s.AppliedIndex, SnapshotIndex: s.SnapshotIndex, FirstLogIndex: s.FirstLogIndex,
		FailureTolerance: new(s.FailureTolerance()),
	}
	for _, m := range s.Members {
		member := adminapi.Member{
			ID:        m.ID,
			Voter:     m.Voter,
			Alive:     m.Alive,
			Ready:     m.Ready,
			Address:   m.Address,
			MaxFormat: m.MaxFormat,
			Format:    m.MaxFormat,
		}
		if m.Answered {
			member.AppliedIndex = &m.AppliedIndex
		}
		body.Members = append(body.Members, member)
	}
	return call.Reply(c, http.StatusOK, body)
}

func removeMember(c *call.Call) error {
	id := c.PathValue("id")
	if err := c.Chunks.CheckRemoval(c.Req.Context(), id); err != nil {
		return err
	}
	err := c.Node.Remove(c.Req.Context(), id)
	c.Audit(err, "remove_member", "member", id)
	if err != nil {
		return err
	}
	return call.Reply(c, http.StatusOK, adminapi.Removed{Removed: id})
}

func transferLeader(c *call.Call) error {
	doc, err := c.OptionalBody()
	if err != nil {
		return err
	}
	var to string
	if field := doc.Get("to"); field.IsSet() {
		to = field.TextOfLength(1, 128)
	}
	if err := doc.Err(); err != nil {
		return err
	}
	leader, err := c.Node.TransferLeader(c.Req.Context(), to)
	if err != nil {
		return err
	}
	return call.Reply(c, http.StatusOK, adminapi.Transferred{Leader: leader})
}

func upgrade(c *call.Call) error {
	from, err := c.Node.Upgrade(c.Req.Context())
	c.Audit(err, "upgrade_format")
	if err != nil {
		return err
	}
	return call.Reply(c, http.StatusOK, adminapi.Upgraded{PreviousFormat: from, Format: c.Node.State().Format()})
}

func resetTime(c *call.Call) error {
	reset, err := c.Node.ResetTime(c.Req.Context())
	if err != nil {
		return err
	}
	return call.Reply(c, http.StatusOK, adminapi.TimeReset{
		PreviousTime: time.UnixMilli(int64(reset.From)).UTC(),
		Time:         time.UnixMilli(int64(reset.To)).UTC(),
	})
}

func verify(c *call.Call) error {
	doc, err := c.OptionalBody()
	if err != nil {
		return err
	}
	withChunks := doc.Get("chunks").IsSet() && doc.Get("chunks").Bool()
	if err := doc.Err(); err != nil {
		return err
	}
	digests, err := c.Node.Verify(c.Req.Context())
	if err != nil {
		return err
	}
	v := newVerification(digests)
	if withChunks {
		for _, found := range c.Chunks.ScrubAll(c.Req.Context()) {
			v.Chunks = append(v.Chunks, adminapi.Scrub(found))
			v.Complete = v.Complete && found.Error == ""
			v.Consistent = v.Consistent && found.Lost+found.Unrepaired == 0
		}
	}
	return call.Reply(c, http.StatusOK, v)
}

func collect(c *call.Call) error {
	doc, err := c.OptionalBody()
	if err != nil {
		return err
	}
	for name := range doc.Fields() {
		if !name.Is("dry_run") && !name.Is("grace_seconds") {
			doc.Get(name.Text()).Refuse("is unknown, and this route deletes data; send dry_run or grace_seconds")
		}
	}
	dryRun := doc.Get("dry_run").IsSet() && doc.Get("dry_run").Bool()
	grace := c.GCGrace
	if seconds := doc.Get("grace_seconds"); seconds.IsSet() {
		grace = time.Duration(seconds.Uint(0, 1<<32)) * time.Second
	}
	if err := doc.Err(); err != nil {
		return err
	}
	if len(c.Query) > 0 {
		return call.Invalid.With("this route takes dry_run and grace_seconds in its body, and no query")
	}
	done, err := c.Chunks.Collect(c.Req.Context(), grace, dryRun)
	if err != nil {
		return err
	}
	return call.Reply(c, http.StatusOK, adminapi.Collection{
		DryRun: dryRun, GraceSeconds: int64(grace.Seconds()), Chunks: done.Chunks, Bytes: done.Bytes, HeldByBackup: done.Held, Unswept: done.Unswept,
	})
}

func newVerification(digests []cluster.ReplicaDigest) adminapi.Verification {
	v := adminapi.Verification{Consistent: true, Complete: true}
	var first *cluster.ReplicaDigest
	for _, d := range digests {
		if d.Err != nil {
			v.Complete = false
			v.Replicas = append(v.Replicas, adminapi.Replica{ID: d.ID, Error: d.Err.Error()})
			continue
		}
		if first == nil {
			first, v.Index = &d, d.Digest.Applied
		}
		v.Consistent = v.Consistent && d.Digest == first.Digest
		v.Replicas = append(v.Replicas, adminapi.Replica{ID: d.ID, Hash: d.Digest.Hash.String()})
	}
	return v
}
