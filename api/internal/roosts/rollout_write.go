package roosts

import (
	"cmp"
	"net/http"
	"strings"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

const maxReportErrorLength = 2000

type deployed struct {
	rolloutRow
	waves
	Scheduled      *schedule `json:"scheduled,omitzero"`
	AlreadyRunning bool      `json:"alreadyRunning,omitzero"`
	DryRun         bool      `json:"dryRun,omitzero"`
}

type schedule struct {
	At call.Timestamp `json:"at"`
}

func deploy(c *call.Call) error {
	roost, doc, err := roostWrite(c, call.SmallBody)
	if err != nil {
		return err
	}
	cmd := fsm.Deploy{
		Roost:    roost,
		WaveTime: fsm.Millis(c.RolloutDeadline.Milliseconds()),
		By:       c.Caller.ID,
		Origin:   c.BaseURL(),
	}
	if list := doc.Get("machines"); list.IsSet() {
		cmd.Machines = parseMachines(list)
		if len(cmd.Machines) == 0 {
			list.Refuse("must not be empty; leave it out for the roost's targets")
		}
	}
	if at := doc.Get("scheduleAt"); at.IsSet() {
		cmd.At = call.ParseTime(at)
	}
	var refErr error
	if version := doc.Get("versionId"); version.IsSet() {
		cmd.Version = new(manifest.Ref)
		*cmd.Version, refErr = parseRefField("versionId", version)
	}
	dryRun := doc.Get("dryRun").IsSet() && doc.Get("dryRun").Bool()
	call.RefuseMisspelt(doc, "a real rollout begun at once", "dryRun", "scheduleAt")
	idempotency, err := c.Idempotency("", doc.Raw)
	if err := cmp.Or(err, doc.Err(), refErr); err != nil {
		return err
	}

	var detail fsm.RolloutDetail
	if dryRun {
		err = c.Read(func(view *fsm.View) (err error) {
			detail, err = view.PlanDeploy(cmd, fsm.Millis(c.Node.Now().UnixMilli()))
			return err
		})
	} else {
		detail, err = call.Write(c, cmd, idempotency)
	}
	if err != nil {
		return err
	}
	return replyDeployed(c, detail, dryRun)
}

func replyDeployed(c *call.Call, detail fsm.RolloutDetail, dryRun bool) error {
	body := deployed{
		rolloutRow:     newRolloutRow(c, detail.Rollout),
		waves:          wavesOf(detail),
		AlreadyRunning: detail.Existing,
		DryRun:         dryRun,
	}
	body.VersionURL = detail.Origin + strings.TrimPrefix(body.VersionURL, c.BaseURL())
	if detail.Rollout.Stage == fsm.Scheduled {
		body.Scheduled = &schedule{body.ScheduledAt}
	}
	if dryRun || detail.Existing {
		return call.Reply(c, http.StatusOK, body)
	}
	return call.Reply(c, http.StatusAccepted, body)
}

func rolloutID(c *call.Call) (manifest.Hash, error) {
	id, ok := manifest.ParseHash(manifest.TrimLegacyPrefix(c.PathValue("rolloutId")))
	if !ok {
		return id, call.NotFound.With("rollout " + input.Quote(c.PathValue("rolloutId")) + " does not exist; a rollout has its version's id")
	}
	return id, nil
}

func report(c *call.Call) error {
	roost, doc, err := roostWrite(c, call.SmallBody)
	if err != nil {
		return err
	}
	cmd := fsm.Report{
		Roost:   roost,
		Machine: doc.Get("machineId").TextOfLength(1, maxMachineIDLength),
		Status:  fsm.Status(doc.Get("status").Text()),
	}
	if cmd.Status != fsm.InProgress && cmd.Status != fsm.Succeeded && cmd.Status != fsm.Failed {
		doc.Get("status").Refuse("must be in_progress, succeeded or failed, not " + input.Quote(string(cmd.Status)))
	}
	if reason := doc.Get("error"); reason.IsSet() {
		cmd.Error = reason.TextOfLength(0, maxReportErrorLength)
	}
	cmd.Rollout, err = rolloutID(c)
	if err := cmp.Or(doc.Err(), err); err != nil {
		return err
	}
	return changeRollout(c, cmd)
}

func abortRollout(c *call.Call) error {
	roost, doc, err := roostWrite(c, call.SmallBody)
	if err != nil {
		return err
	}
	id, err := rolloutID(c)
	if err := cmp.Or(doc.Err(), err); err != nil {
		return err
	}
	return changeRollout(c, fsm.AbortRollout{Roost: roost, Rollout: id})
}

func changeRollout(c *call.Call, cmd fsm.Command[fsm.Rollout]) error {
	rollout, err := call.Write(c, cmd, nil)
	if err != nil {
		return err
	}
	return call.Reply(c, http.StatusOK, newRolloutRow(c, rollout))
}
