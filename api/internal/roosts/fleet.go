package roosts

import (
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/request/access"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// A node remembers this much of what a machine says, and drops the rest.
const (
	maxRunningRoosts    = 100
	maxRunningErrorSize = 300
)

type siteRow struct {
	ID   string `json:"id"`
	Name string `json:"name"`
	// Owlette's clients read these, and Rookery has no such things.
	Plan      *string `json:"plan"`
	Timezone  *string `json:"timezone"`
	Owner     *string `json:"owner"`
	CreatedAt *string `json:"createdAt"`
}

type siteList struct {
	Sites []siteRow `json:"sites"`
}

type fleetBody struct {
	SiteID   string         `json:"siteId"`
	Machines []fleetMachine `json:"machines"`
}

type fleetMachine struct {
	MachineID  string         `json:"machineId"`
	LastSeenAt call.Timestamp `json:"lastSeenAt"`
	Roosts     []fleetRoost   `json:"roosts"`
}

type fleetRoost struct {
	RoostID       string `json:"roostId"`
	VersionID     string `json:"versionId,omitzero"`
	VersionNumber uint64 `json:"versionNumber,omitzero"`
	Pending       bool   `json:"pending"`
	RunningID     string `json:"runningVersionId,omitzero"`
	RunningNumber uint64 `json:"runningVersionNumber,omitzero"`
	Error         string `json:"error,omitzero"`
}

func listSites(c *call.Call) error {
	return c.Read(func(view *fsm.View) error {
		sites, err := view.Sites()
		if err != nil {
			return err
		}
		var list siteList
		for _, site := range sites {
			if c.Caller.Key == nil || c.Caller.Key.Scopes.AllowSomeRoost(site, access.Read) {
				list.Sites = append(list.Sites, siteRow{ID: site, Name: site})
			}
		}
		return call.Reply(c, http.StatusOK, list)
	})
}

// notePresence takes a poll for the machine's own, if its key may report.
func notePresence(c *call.Call, site, machine string) error {
	mayReport := func(roost string) bool { return c.May(access.OnRoost(site, roost, access.Report)) }
	var roosts []cluster.Running
	for _, text := range c.Query["running"] {
		roost, rest, _ := strings.Cut(text, ":")
		version, fault, _ := strings.Cut(rest, ":")
		if _, isHash := manifest.ParseHash(version); call.RoostID.Fault(roost) != "" || version != "" && !isHash {
			return call.BadQuery("running", "must be ROOST:VERSION_ID:ERROR, not "+input.Quote(text))
		}
		if len(roosts) < maxRunningRoosts && mayReport(roost) {
			fault = strings.ToValidUTF8(fault[:min(len(fault), maxRunningErrorSize)], "")
			// Cloned, or each would keep the whole request in memory.
			roosts = append(roosts, cluster.Running{Roost: strings.Clone(roost), Version: strings.Clone(version), Error: strings.Clone(fault)})
		}
	}
	if c.Caller.Key == nil || c.Caller.Key.Scopes.AllowSomeRoost(site, access.Report) {
		c.Node.NotePresence(strings.Clone(site), strings.Clone(machine), roosts, mayReport)
	}
	return nil
}

func getFleet(c *call.Call) error {
	site, err := call.SiteID.FromPath(c, "siteId")
	if err != nil {
		return err
	}
	seen := c.Node.Presences(c.Req.Context(), site)
	mayReadAll := c.May(access.Need{Resource: access.Site, ID: site, Permission: access.Read})
	return c.Read(func(view *fsm.View) error {
		ids, err := view.AssignedMachines(site)
		if err != nil {
			return err
		}
		ids = slices.AppendSeq(ids, maps.Keys(seen))
		slices.Sort(ids)
		body := fleetBody{SiteID: site}
		for _, id := range slices.Compact(ids) {
			roosts, err := roostsOf(c, view, site, id, seen[id].Roosts)
			if err != nil {
				return err
			}
			if mayReadAll || len(roosts) > 0 {
				body.Machines = append(body.Machines, fleetMachine{id, call.Timestamp(seen[id].At), roosts})
			}
		}
		return call.Reply(c, http.StatusOK, body)
	})
}

func roostsOf(c *call.Call, view *fsm.View, site, machine string, running []cluster.Running) (rows []fleetRoost, err error) {
	byID := map[string]fleetRoost{}
	assignments, err := view.Assignments(site, machine)
	for _, a := range assignments {
		byID[a.Roost] = fleetRoost{VersionID: a.Version.String(), VersionNumber: a.Version.Number, Pending: a.Rollout > 0}
	}
	for _, r := range running {
		row := byID[r.Roost]
		row.RunningID = r.Version
		row.Error = r.Error
		if version, err := view.Version(fsm.RoostName{Site: site, ID: r.Roost}, manifest.Ref{ID: r.Version}); err == nil {
			row.RunningNumber = version.Tag.Number
		}
		byID[r.Roost] = row
	}
	for _, id := range slices.Sorted(maps.Keys(byID)) {
		if row := byID[id]; mayRead(c, site, id) {
			row.RoostID = id
			rows = append(rows, row)
		}
	}
	return rows, err
}
