package client

import (
	"context"
	"iter"
	"net/http"
	"net/url"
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

	// Canary and Fleet are set by Deploy and Rollout, and the statuses by Rollout.
	Canary       []string        `json:"canary,omitzero"`
	Fleet        []string        `json:"fleet,omitzero"`
	CanaryStatus []MachineStatus `json:"canaryStatus,omitzero"`
	FleetStatus  []MachineStatus `json:"fleetStatus,omitzero"`
	// AlreadyRunning says that Deploy found the rollout under way.
	AlreadyRunning bool `json:"alreadyRunning,omitzero"`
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
	// At schedules the rollout, if it is more than a minute ahead.
	At time.Time `json:"scheduleAt,omitzero"`
	// DryRun returns the plan, and starts nothing.
	DryRun bool `json:"dryRun,omitzero"`
}

// Assignments is what a machine should hold.
type Assignments struct {
	List []Assignment `json:"assignments"`
	// Revision changes when the list does.
	Revision string `json:"revision"`
}

// Assignment is the version of one roost that a machine should hold.
type Assignment struct {
	RoostID   string `json:"roostId"`
	VersionID string `json:"versionId"`
	// Pending says that the version's rollout waits for this machine's Report.
	Pending bool `json:"pending"`
}

func rolloutPath(name RoostName, id string) string {
	return name.path() + "/deployments/" + url.PathEscape(id)
}

// Deploy starts the rollout of a version. If that version's rollout is scheduled or
// running, it changes nothing and returns it. It does not move the roost's pointer.
func (c *Client) Deploy(ctx context.Context, name RoostName, opts DeployOptions) (Rollout, error) {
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

// Assignments returns what a machine should hold. Given the Revision of an
// earlier answer, it waits for a change, and after some seconds returns anyway.
func (c *Client) Assignments(ctx context.Context, site, machine, revision string) (Assignments, error) {
	const wait = 20 * time.Second // below the idle timeouts of common proxies
	path := "/api/sites/" + url.PathEscape(site) + "/machines/" + url.PathEscape(machine) + "/assignments"
	r := get(path, nil)
	if revision != "" {
		r = get(path, url.Values{"since": {revision}, "wait": {wait.String()}})
		r.Wait = wait
	}
	return fetch[Assignments](ctx, c, r)
}
