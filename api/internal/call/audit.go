package call

import (
	"cmp"
	"errors"

	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/logging"
)

// Audit logs a change that the request has made, or may have. args name what was changed.
func (c *Call) Audit(err error, action string, args ...any) {
	outcome := "applied"
	switch {
	case errors.Is(err, cluster.ErrOutcomeUnknown):
		outcome = "unknown"
	case err != nil:
		return
	case c.W.Header().Get(ReplayedHeader) != "":
		outcome = "replayed"
	}
	logging.Audit(c.Log, action, append([]any{
		"key", cmp.Or(c.Caller.ID, "none"), "outcome", outcome, "client", c.clientAddr().String(), "request_id", c.RequestID,
	}, args...)...)
}

// auditWrite is the list of the commands that are audited. It logs ids and numbers, and
// never a message, a description or a key's value.
func auditWrite[R fsm.Result](c *Call, cmd fsm.Command[R], result R, err error) {
	onRoost := func(action string, roost fsm.RoostName) {
		c.Audit(err, action, append([]any{"site", roost.Site, "roost", roost.ID}, versionIn(result)...)...)
	}
	switch cmd := any(cmd).(type) {
	case fsm.Publish:
		onRoost("publish", cmd.Roost)
	case fsm.Rollback:
		onRoost("rollback", cmd.Roost)
	case fsm.Deploy:
		onRoost("deploy", cmd.Roost)
	case fsm.PromoteRollout:
		onRoost("promote_rollout", cmd.Roost)
	case fsm.AbortRollout:
		onRoost("abort_rollout", cmd.Roost)
	case fsm.PruneVersion:
		c.Audit(err, "prune_version", "site", cmd.Roost.Site, "roost", cmd.Roost.ID, "version", c.PathValue("versionRef"))
	case fsm.DeleteRoost:
		onRoost("delete_roost", cmd.Roost)
	case fsm.DeleteContext:
		c.Audit(err, "delete_context", "context", cmd.ID)
	case fsm.PurgeContext:
		c.Audit(err, "purge", "context", cmd.ID)
	case fsm.Rewind:
		c.Audit(err, "rewind", "context", cmd.ID, "to_seq", cmd.ToSeq)
	case fsm.Correct:
		action := "replace_message"
		if cmd.Message == nil {
			action = "remove_message"
		}
		c.Audit(err, action, "context", cmd.ID, "seq", cmd.Seq)
	case fsm.CreateKey:
		c.Audit(err, "create_key", "changed_key", cmd.ID)
	case fsm.RotateKey:
		c.Audit(err, "rotate_key", "changed_key", cmd.ID)
	case fsm.RevokeKey:
		c.Audit(err, "revoke_key", "changed_key", cmd.ID)
	}
}

// versionIn returns the version that a result names, as a key and a value, if it does.
func versionIn[R fsm.Result](result R) []any {
	var version fsm.VersionTag
	switch result := any(result).(type) {
	case fsm.Pointer:
		version = result.Current
	case fsm.RolloutDetail:
		version = result.Rollout.Version
	case fsm.Rollout:
		version = result.Version
	}
	if version.Number == 0 {
		return nil
	}
	return []any{"version", version.Number}
}
