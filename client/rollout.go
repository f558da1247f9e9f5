package client

import (
	"context"
	"errors"
	"iter"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/rookery-store/rookery/internal/request/failover"
)

// Stage is how far a rollout has got.
type Stage string

// The stages. The last two are final.
const (
	StageScheduled Stage = "scheduled"
	StageCanary    Stage = "canary"
	StageFleet     Stage = "fleet"
	StageComplete  Stage = "complete"
	StageAborted   Stage = "aborted"
)

// Status is how far a machine has got with a rollout.
type Status string

// The statuses. A machine reports all but the first.
const (
	StatusPending    Status = "pending"
	StatusInProgress Status = "in_progress"
	StatusSucceeded  Status = "succeeded"
	StatusFailed     Status = "failed"
)

// Rollout brings a version to machines: to a canary first, then to the rest.
type Rollout struct {
	// ID is the version's id.
	ID            string `json:"rolloutId"`
	VersionNumber int64  `json:"versionNumber"`
	Stage         Stage  `json:"stage"`
	CanaryCount   int    `json:"canaryCount"`
	FleetCount    int    `json:"fleetCount"`
	// TriggeredBy is the id of the key that deployed, if the cluster has keys.
	TriggeredBy string    `json:"triggeredBy,omitzero"`
	ScheduledAt time.Time `json:"scheduledAt,omitzero"`
	StartedAt   time.Time `json:"startedAt,omitzero"`
	CompletedAt time.Time `json:"completedAt,omitzero"`
	AbortedAt   time.Time `json:"abortedAt,omitzero"`
	AbortReason string    `json:"abortReason,omitzero"`
	// DeadlineAt is when the machines that are at work run out of time.
	DeadlineAt time.Time `json:"deadlineAt,omitzero"`
	Pace
	// WaitingFor is "soak", until SoakUntil, or "promotion", or else empty.
	WaitingFor string    `json:"waitingFor,omitzero"`
	SoakUntil  time.Time `json:"soakUntil,omitzero"`

	// Canary and Fleet are set by Deploy and Rollout, and the statuses by Rollout.
	Canary       []string        `json:"canary,omitzero"`
	Fleet        []string        `json:"fleet,omitzero"`
	CanaryStatus []MachineStatus `json:"canaryStatus,omitzero"`
	FleetStatus  []MachineStatus `json:"fleetStatus,omitzero"`
	// Awaited is set by Rollout, to the machines whose turn has come and whose final report has not.
	Awaited []string `json:"awaited,omitzero"`
	// AlreadyRunning says that Deploy found the rollout under way.
	AlreadyRunning bool `json:"alreadyRunning,omitzero"`
}

// Pace slows a rollout down. The zero Pace starts the whole fleet as soon as the canary has passed.
type Pace struct {
	// BatchSize is how many machines of the fleet start at a time.
	BatchSize int `json:"batchSize,omitzero"`
	// SoakSeconds is the pause after the canary, and after each batch.
	SoakSeconds int64 `json:"soakSeconds,omitzero"`
	// ManualPromotion holds the fleet back until PromoteRollout.
	ManualPromotion bool `json:"manualPromotion,omitzero"`
}

// MachineStatus is one machine's part in a rollout.
type MachineStatus struct {
	MachineID string `json:"machineId"`
	Status    Status `json:"status"`
	// Error says why it failed, in up to 2,000 characters.
	Error string `json:"error,omitzero"`
}

// DeployOptions qualifies a Deploy.
type DeployOptions struct {
	// Ref is the version; the current one by default.
	Ref string `json:"versionId,omitzero"`
	// Machines replaces the roost's targets.
	Machines []string `json:"machines,omitzero"`
	// Canary names the machines that go first; by default, the first tenth.
	Canary []string `json:"canary,omitzero"`
	Pace
	// At schedules the rollout, if it is more than a minute ahead.
	At time.Time `json:"scheduleAt,omitzero"`
	// DryRun returns the plan, and starts nothing.
	DryRun bool `json:"dryRun,omitzero"`
}

func rolloutPath(name RoostName, id string) string {
	return name.path() + "/deployments/" + url.PathEscape(id)
}

// Deploy starts the rollout of a version. If that version's rollout is scheduled or
// running, it changes nothing and returns it. It does not move the roost's pointer.
func (c *Client) Deploy(ctx context.Context, name RoostName, opts DeployOptions) (Rollout, error) {
	if opts.Canary != nil || opts.Pace != (Pace{}) {
		// A node of the first release would ignore these, and start the whole fleet.
		trial := opts
		trial.DryRun = true
		plan, err := c.deploy(ctx, name, trial)
		if err != nil {
			return Rollout{}, err
		}
		if !plan.AlreadyRunning && (plan.Pace != opts.Pace || opts.Canary != nil && !slices.Equal(plan.Canary, slices.Compact(slices.Sorted(slices.Values(opts.Canary))))) {
			return Rollout{}, errors.New("this node is too old to take a canary or a pace; upgrade the cluster")
		}
	}
	return c.deploy(ctx, name, opts)
}

func (c *Client) deploy(ctx context.Context, name RoostName, opts DeployOptions) (Rollout, error) {
	return send[Rollout](ctx, c, request{
		Method: http.MethodPost,
		Target: name.path() + "/deploy",
		Repeat: failover.Keyed,
	}, struct {
		inSite
		DeployOptions
	}{inSite{name.Site}, opts})
}

// Rollout returns a rollout with the status of each machine.
func (c *Client) Rollout(ctx context.Context, name RoostName, id string) (Rollout, error) {
	return fetch[Rollout](ctx, c, get(rolloutPath(name, id), name.query()))
}

// Rollouts yields a roost's rollouts, newest first. An error ends the sequence.
func (c *Client) Rollouts(ctx context.Context, name RoostName) iter.Seq2[Rollout, error] {
	return pages[Rollout](ctx, c, name.path()+"/deployments", setNumber(name.query(), "page_size", 100))
}

// AbortRollout stops a rollout. Machines that have taken its version keep it. It
// fails with ErrConflict if the rollout is complete.
func (c *Client) AbortRollout(ctx context.Context, name RoostName, id string) (Rollout, error) {
	return send[Rollout](ctx, c, request{
		Method: http.MethodPost,
		Target: rolloutPath(name, id) + "/abort",
		Repeat: failover.Idempotent,
	}, inSite{name.Site})
}

// PromoteRollout ends a rollout's soak, or its wait for promotion. It fails with ErrConflict if
// the rollout waits for neither.
func (c *Client) PromoteRollout(ctx context.Context, name RoostName, id string) (Rollout, error) {
	return send[Rollout](ctx, c, request{
		Method: http.MethodPost,
		Target: rolloutPath(name, id) + "/promote",
		Repeat: failover.Keyed,
	}, inSite{name.Site})
}

// Report tells a rollout how a machine has fared. It fails with ErrConflict before
// the machine's wave has started, or if it contradicts an earlier final status.
func (c *Client) Report(ctx context.Context, name RoostName, id string, status MachineStatus) error {
	_, err := send[struct{}](ctx, c, request{
		Method: http.MethodPost,
		Target: rolloutPath(name, id) + "/report",
		Repeat: failover.Idempotent,
	}, struct {
		inSite
		MachineStatus
	}{inSite{name.Site}, status})
	return err
}
