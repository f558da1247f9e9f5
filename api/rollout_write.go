package api

import (
	"cmp"
	"net/http"
	"strings"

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
	At timestamp `json:"at"`
}

func (c *call) deploy() error {
	roost, doc, err := c.roostWrite(smallBody)
	if err != nil {
		return err
	}
	cmd := fsm.Deploy{Roost: roost, WaveTime: fsm.Millis(c.RolloutDeadline.Milliseconds()), By: c.caller.id, Origin: c.baseURL()}
	if list := doc.Get("machines"); list.Set() {
		if cmd.Machines = parseMachines(list); len(cmd.Machines) == 0 {
			list.Refuse("must not be empty; leave it out for the roost's targets")
		}
	}
	if at := doc.Get("scheduleAt"); at.Set() {
		cmd.At = parseTime(at)
	}
	var refErr error
	if version := doc.Get("versionId"); version.Set() {
		cmd.Version = new(manifest.Ref)
		*cmd.Version, refErr = parseRefField("versionId", version)
	}
	dryRun := doc.Get("dryRun").Set() && doc.Get("dryRun").Bool()
	refuseMisspelt(doc, "a real rollout begun at once", "dryRun", "scheduleAt")
	once, err := c.idempotency("", doc.Raw)
	if err := cmp.Or(err, doc.Err(), refErr); err != nil {
		return err
	}

	var detail fsm.RolloutDetail
	if dryRun {
		err = c.read(func(view *fsm.View) (err error) {
			detail, err = view.PlanDeploy(cmd, fsm.Millis(c.Node.Now().UnixMilli()))
			return err
		})
	} else {
		detail, err = write(c, cmd, once)
	}
	if err != nil {
		return err
	}
	return c.replyDeployed(detail, dryRun)
}

func (c *call) replyDeployed(detail fsm.RolloutDetail, dryRun bool) error {
	body := deployed{rolloutRow: c.rolloutRow(detail.Rollout), waves: wavesOf(detail), AlreadyRunning: detail.Existing, DryRun: dryRun}
	body.VersionURL = detail.Origin + strings.TrimPrefix(body.VersionURL, c.baseURL())
	if detail.Rollout.Stage == fsm.Scheduled {
		body.Scheduled = &schedule{body.ScheduledAt}
	}
	if dryRun || detail.Existing {
		return reply(c, http.StatusOK, body)
	}
	return reply(c, http.StatusAccepted, body)
}

func (c *call) rolloutID() (manifest.Hash, error) {
	id, ok := manifest.ParseHash(manifest.TrimLegacyPrefix(c.pathValue("rolloutId")))
	if !ok {
		return id, notFound.with("rollout " + input.Quote(c.pathValue("rolloutId")) + " does not exist; a rollout has its version's id")
	}
	return id, nil
}

func (c *call) report() error {
	roost, doc, err := c.roostWrite(smallBody)
	if err != nil {
		return err
	}
	cmd := fsm.Report{Roost: roost, Machine: doc.Get("machineId").TextOfLength(1, maxMachineIDLength), Status: fsm.Status(doc.Get("status").Text())}
	if cmd.Status != fsm.InProgress && cmd.Status != fsm.Succeeded && cmd.Status != fsm.Failed {
		doc.Get("status").Refuse("must be in_progress, succeeded or failed, not " + input.Quote(string(cmd.Status)))
	}
	if reason := doc.Get("error"); reason.Set() {
		cmd.Error = reason.TextOfLength(0, maxReportErrorLength)
	}
	cmd.Rollout, err = c.rolloutID()
	if err := cmp.Or(doc.Err(), err); err != nil {
		return err
	}
	return c.replyRollout(write(c, cmd, nil))
}

func (c *call) abortRollout() error {
	roost, doc, err := c.roostWrite(smallBody)
	if err != nil {
		return err
	}
	id, err := c.rolloutID()
	if err := cmp.Or(doc.Err(), err); err != nil {
		return err
	}
	return c.replyRollout(write(c, fsm.AbortRollout{Roost: roost, Rollout: id}, nil))
}

func (c *call) replyRollout(rollout fsm.Rollout, err error) error {
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, c.rolloutRow(rollout))
}
