package roosts

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"net/http"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/request/input"
)

const longestWait = time.Minute

type assignmentRow struct {
	RoostID       string `json:"roostId"`
	RolloutID     string `json:"rolloutId"`
	VersionID     string `json:"versionId"`
	VersionNumber uint64 `json:"versionNumber"`
	ExtractRoot   string `json:"extractRoot"`
	VersionURL    string `json:"versionUrl"`
	Pending       bool   `json:"pending"`
}

type assignmentList struct {
	SiteID      string          `json:"siteId"`
	MachineID   string          `json:"machineId"`
	Assignments []assignmentRow `json:"assignments"`
	Revision    string          `json:"revision"`
}

// waitTime reads seconds, or a duration such as 30s.
func waitTime(c *call.Call) (time.Duration, error) {
	text := cmp.Or(c.Query.Get("wait"), "0")
	wait, err := time.ParseDuration(text)
	if err != nil {
		wait, err = time.ParseDuration(text + "s")
	}
	if err != nil || wait < 0 {
		return 0, call.BadQuery("wait", "must be a number of seconds, not "+input.Quote(text))
	}
	return min(wait, longestWait), nil
}

// getAssignments waits for a list other than the revision in since, or without
// since, for one with something to do.
func getAssignments(c *call.Call) error {
	site, err := call.SiteID.FromPath(c, "siteId")
	if err != nil {
		return err
	}
	machine := c.PathValue("machineId")
	if !utf8.ValidString(machine) || utf8.RuneCountInString(machine) > maxMachineIDLength {
		return call.BadPath("machineId", fmt.Sprintf("must be UTF-8 of at most %d characters", maxMachineIDLength))
	}
	wait, err := waitTime(c)
	if err != nil {
		return err
	}
	if err := notePresence(c, site, machine); err != nil {
		return err
	}
	waiting, stop := context.WithTimeout(c.Req.Context(), wait)
	defer stop()

	for {
		reassigned := c.Node.State().Reassigned()
		list, err := listAssignments(c, site, machine)
		if err != nil {
			return err
		}
		news := slices.ContainsFunc(list.Assignments, func(a assignmentRow) bool { return a.Pending })
		if since := c.Query.Get("since"); since != "" {
			news = list.Revision != since
		}
		if news || waiting.Err() != nil {
			return call.Reply(c, http.StatusOK, list)
		}
		select {
		case <-reassigned:
		case <-waiting.Done():
		case <-c.Closing:
			stop()
		}
		// The key may have been revoked during the wait.
		if err := c.Authenticate(); err != nil {
			return err
		}
	}
}

func listAssignments(c *call.Call, site, machine string) (assignmentList, error) {
	list := assignmentList{SiteID: site, MachineID: machine}
	err := c.Read(func(view *fsm.View) error {
		assignments, err := view.Assignments(site, machine)
		revision := sha256.New()
		for _, a := range assignments {
			if !mayRead(c, site, a.Roost) {
				continue
			}
			fmt.Fprintln(revision, a.Roost, a.Version, a.Rollout)
			list.Assignments = append(list.Assignments, assignmentRow{
				RoostID: a.Roost, RolloutID: a.Version.String(), VersionID: a.Version.String(), VersionNumber: a.Version.Number,
				ExtractRoot: cmp.Or(a.ExtractPath, defaultExtractRoot), VersionURL: versionURL(c, fsm.RoostName{Site: site, ID: a.Roost}, a.Version),
				Pending: a.Rollout > 0,
			})
		}
		list.Revision = fmt.Sprintf("%.8x", revision.Sum(nil))
		return err
	})
	return list, err
}
