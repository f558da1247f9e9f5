package client

import (
	"context"
	"net/url"
	"time"
)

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

// Machine is a machine of a site, with the roosts that it is assigned or says that it runs.
type Machine struct {
	ID string `json:"machineId"`
	// LastSeenAt is zero if no node that is up has heard from it.
	LastSeenAt time.Time      `json:"lastSeenAt,omitzero"`
	Roosts     []MachineRoost `json:"roosts"`
}

// MachineRoost is what a machine should hold of a roost, and what it says that it does.
type MachineRoost struct {
	Assignment
	VersionNumber int64 `json:"versionNumber,omitzero"`
	// RunningID and Error are the machine's own word. RunningNumber is 0 for a pruned version.
	RunningID     string `json:"runningVersionId,omitzero"`
	RunningNumber int64  `json:"runningVersionNumber,omitzero"`
	Error         string `json:"error,omitzero"`
}

// Assignments returns what a machine should hold. Given the Revision of an
// earlier answer, it waits for a change, and after some seconds returns anyway.
func (c *Client) Assignments(ctx context.Context, site, machine, revision string) (Assignments, error) {
	return c.Poll(ctx, site, Machine{ID: machine}, revision)
}

// Poll is Assignments for a machine that tells the RunningID and Error of each of its roosts.
func (c *Client) Poll(ctx context.Context, site string, machine Machine, revision string) (Assignments, error) {
	const wait = 20 * time.Second // below the idle timeouts of common proxies
	query := url.Values{}
	for _, roost := range machine.Roosts {
		query.Add("running", roost.RoostID+":"+roost.RunningID+":"+roost.Error)
	}
	if revision != "" {
		query.Set("since", revision)
		query.Set("wait", wait.String())
	}
	r := get("/api/sites/"+url.PathEscape(site)+"/machines/"+url.PathEscape(machine.ID)+"/assignments", query)
	if revision != "" {
		r.Wait = wait
	}
	return fetch[Assignments](ctx, c, r)
}

// Machines returns a site's machines in the order of their ids.
func (c *Client) Machines(ctx context.Context, site string) ([]Machine, error) {
	fleet, err := fetch[struct {
		Machines []Machine `json:"machines"`
	}](ctx, c, get("/api/sites/"+url.PathEscape(site)+"/fleet", nil))
	return fleet.Machines, err
}
