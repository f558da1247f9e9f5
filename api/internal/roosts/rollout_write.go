package roosts

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

const (
	maxReportErrorLength = 2000
	maxSoakSeconds       = 30 * 24 * 60 * 60
)

type deployed struct {
	rolloutRow
	waves
	Scheduled      *schedule `json:"scheduled,omitzero"`
	AlreadyRunning bool      `json:"alreadyRunning,omitzero"`
	DryRun         bool      `json:"dryRun,omitzero"`
}

type schedule struct {
	At call.Timestamp `json:"at"`
	// Warning is there because Owlette's command line prints it.
	Warning string `json:"warning"`
}

type resynced struct {
	Resynced int      `json:"resynced"`
	Targets  []string `json:"targets"`
}

func waveTime(c *call.Call) fsm.Millis { return fsm.Millis(c.RolloutDeadline.Milliseconds()) }

func parsePace(doc *input.Document, cmd *fsm.Deploy) {
	if list := doc.Get("canary"); list.IsSet() {
		cmd.Canary = parseMachines(list)
		if len(cmd.Canary) == 0 || len(cmd.Canary) > fsm.MaxCanary {
			list.Refuse(fmt.Sprintf("must have 1 to %d machines", fsm.MaxCanary))
		}
	}
	if size := doc.Get("batchSize"); size.IsSet() {
		cmd.Pace.BatchSize = int(size.Uint(1, maxMachines))
	}
	if soak := doc.Get("soakSeconds"); soak.IsSet() {
		cmd.Pace.Soak = 1000 * fsm.Millis(soak.Uint(0, maxSoakSeconds))
	}
	cmd.Pace.Manual = doc.Get("manualPromotion").IsSet() && doc.Get("manualPromotion").Bool()
	call.RefuseMisspelt(doc, "the whole fleet begun at once", "canary", "batchSize", "soakSeconds", "manualPromotion")
}

func deploy(c *call.Call) error {
	roost, doc, err := roostWrite(c, call.SmallBody)
	if err != nil {
		return err
	}
	cmd := fsm.Deploy{
		Roost:    roost,
		WaveTime: waveTime(c),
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
	parsePace(doc, &cmd)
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
	if cmd.Canary != nil || cmd.Pace != (fsm.Pace{}) {
		if err := c.Node.RequireFormat(c.Req.Context(), fleetFormat); err != nil {
			return err
		}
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
		body.Scheduled = &schedule{body.ScheduledAt, "the rollout starts by itself at that time, unless it is aborted"}
	}
	if dryRun || detail.Existing {
		return call.Reply(c, http.StatusOK, body)
	}
	return call.Reply(c, http.StatusAccepted, body)
}

// resync has every target install the current version afresh, all at once.
func resync(c *call.Call) error {
	roost, doc, err := roostWrite(c, call.SmallBody)
	if err != nil {
		return err
	}
	idempotency, err := c.Idempotency("", doc.Raw)
	if err := cmp.Or(err, doc.Err(), c.Node.RequireFormat(c.Req.Context(), fleetFormat)); err != nil {
		return err
	}
	detail, err := call.Write(c, fsm.Deploy{Roost: roost, WaveTime: waveTime(c), By: c.Caller.ID, Resync: true}, idempotency)
	if refusal, ok := errors.AsType[*fsm.Refusal](err); ok && refusal.Reason == fsm.NothingToDeploy {
		return &fsm.Refusal{Reason: fsm.Conflict, Message: "a resync needs a current version and targets"}
	} else if err != nil {
		return err
	}
	return call.Reply(c, http.StatusOK, resynced{len(detail.Machines), wavesOf(detail).Fleet})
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
	return changeRollout(c, cmd, nil)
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
	return changeRollout(c, fsm.AbortRollout{Roost: roost, Rollout: id}, nil)
}

func promoteRollout(c *call.Call) error {
	roost, doc, err := roostWrite(c, call.SmallBody)
	if err != nil {
		return err
	}
	id, idErr := rolloutID(c)
	idempotency, err := c.Idempotency("", doc.Raw)
	if err := cmp.Or(doc.Err(), idErr, err); err != nil {
		return err
	}
	return changeRollout(c, fsm.PromoteRollout{Roost: roost, Rollout: id}, idempotency)
}

func changeRollout(c *call.Call, cmd fsm.Command[fsm.Rollout], idempotency *fsm.Idempotency) error {
	rollout, err := call.Write(c, cmd, idempotency)
	if err != nil {
		return err
	}
	return call.Reply(c, http.StatusOK, newRolloutRow(c, rollout))
}
