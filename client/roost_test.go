package client_test

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rookery-store/rookery/client"
)

func TestARoostsLife(t *testing.T) {
	t.Parallel()
	c, ctx, name := connect(t, nodeURL), t.Context(), newName()
	created, err := c.CreateRoost(ctx, name, client.RoostSettings{Targets: []string{"m1"}})
	must(t, err)
	equal(t, created.RoostName, name)
	equal(t, created.RoostSettings, client.RoostSettings{Name: "app", Targets: []string{"m1"}, Chunking: "fixed", AutoDeploy: new(false)})
	_, err = c.CreateRoost(ctx, name, client.RoostSettings{})
	wantKinds(t, err, client.ErrConflict)

	must(t, c.UpdateRoost(ctx, name, client.RoostSettings{Targets: []string{}, ExtractPath: "/srv"}))
	roost, err := c.Roost(ctx, name)
	must(t, err)
	equal(t, roost.RoostSettings, client.RoostSettings{Name: "app", Targets: []string{}, ExtractPath: "/srv", Chunking: "fixed", AutoDeploy: new(false)})
	equal(t, created.CreatedAt, roost.CreatedAt)
	equal(t, collect(t, c.Roosts(ctx, name.Site)), []client.Roost{roost})

	must(t, c.DeleteRoost(ctx, name))
	equal(t, len(collect(t, c.Roosts(ctx, name.Site))), 0)
	_, err = c.Push(ctx, t.TempDir(), name, client.PushOptions{})
	wantKinds(t, err, client.ErrConflict)
}

func TestVersionsDiffsAndRollback(t *testing.T) {
	t.Parallel()
	c, ctx, name := connect(t, nodeURL), t.Context(), newName()
	first := push(t, c, name, map[string]string{"a": "1", "b": "2"}).VersionID
	second := push(t, c, name, map[string]string{"a": "one", "c": ""}).VersionID

	described, err := c.SetDescription(ctx, name, "v2", "second")
	must(t, err)
	equal(t, described.CreatedAt.IsZero(), false)
	equal(t, described, client.Version{
		ID: second, Number: 2, Description: "second", ParentID: first, TotalFiles: 2, TotalSize: 3, CreatedAt: described.CreatedAt, CreatedBy: described.CreatedBy,
	})
	current, err := c.Version(ctx, name, "")
	must(t, err)
	equal(t, current, described)
	equal(t, collect(t, c.Versions(ctx, name))[0], described)

	diff, err := c.Diff(ctx, name, "previous", "")
	must(t, err)
	equal(t, diff, client.Diff{
		FromID: first, ToID: second, Added: []client.File{{Path: "c"}}, Removed: []client.File{{Path: "b", Size: 1}},
		Modified: []client.ModifiedFile{{Path: "a", FromSize: 1, ToSize: 3}},
	})

	_, err = c.Rollback(ctx, name, client.RollbackOptions{Expect: first})
	wantKinds(t, err, client.ErrConflict)
	refusal, _ := errors.AsType[*client.Error](err)
	pointer, err := c.Rollback(ctx, name, client.RollbackOptions{To: "1", Expect: refusal.CurrentVersionID})
	must(t, err)
	equal(t, pointer, client.Pointer{VersionID: first, VersionNumber: 1, PreviousID: second})
}

func TestIteratorsFetchEachPageWhenItIsReached(t *testing.T) {
	t.Parallel()
	var requests atomic.Int64
	c, name, files := connect(t, nodeURL), newName(), map[string]string{}
	for i := range 1001 {
		files[fmt.Sprintf("%04d", i)] = ""
	}
	push(t, c, name, files)
	counted := connect(t, proxy(t, func(_ *http.Request, body []byte) []byte { requests.Add(1); return body }))
	listing := counted.Files(t.Context(), name, "")
	for _, err := range listing {
		must(t, err)
		break
	}
	equal(t, requests.Swap(0), 1)

	// The listing stays with its version when the pointer moves.
	count := 0
	for file, err := range listing {
		must(t, err)
		equal(t, file.Path, fmt.Sprintf("%04d", count))
		count++
		if count == 1 {
			push(t, c, name, map[string]string{"other": ""})
		}
	}
	equal(t, []int64{int64(count), requests.Load()}, []int64{1001, 3})
	equal(t, collect(t, listing), []client.File{{Path: "other"}})

	var failures []error
	for _, err := range c.Versions(t.Context(), newName()) {
		failures = append(failures, err)
	}
	equal(t, len(failures), 1)
	wantKinds(t, failures[0], client.ErrNotFound)
}

func TestAnotherToolsMembersDoNoHarm(t *testing.T) {
	t.Parallel()
	c, name := connect(t, nodeURL), newName()
	push(t, c, name, map[string]string{"a": ""})
	resp, err := http.Post(nodeURL+"/api/roosts/app/versions", "application/json", strings.NewReader(`{"siteId":"`+name.Site+`","version":{
		"schemaVersion":2,"mediaType":"application/vnd.owlette.version.v1+json","config":{},
		"files":[{"path":"b","size":0,"chunks":[],"executable":"b.exe"},{"path":"c","size":0,"chunks":[],"executable":true}]}}`))
	must(t, err)
	must(t, resp.Body.Close())
	equal(t, collect(t, c.Files(t.Context(), name, "2")), []client.File{{Path: "b"}, {Path: "c"}})
	pulled, err := c.Pull(t.Context(), t.TempDir(), name, client.PullOptions{})
	must(t, err)
	equal(t, pulled.Written, 2)
}

func TestARolloutsLife(t *testing.T) {
	t.Parallel()
	c, ctx, name := connect(t, nodeURL), t.Context(), newName()
	id := push(t, c, name, map[string]string{"a": "1"}).VersionID
	opts := client.DeployOptions{Machines: []string{"m2", "m1"}, At: time.Date(9000, 1, 1, 0, 0, 0, 0, time.UTC), DryRun: true}
	plan, err := c.Deploy(ctx, name, opts)
	must(t, err)
	equal(t, plan.Stage, client.StageScheduled)
	equal(t, plan.ScheduledAt, opts.At)
	equal(t, len(collect(t, c.Rollouts(ctx, name))), 0)
	idle, err := c.Assignments(ctx, name.Site, "m2", "")
	must(t, err)
	equal(t, len(idle.List), 0)

	for _, again := range []bool{false, true} {
		rollout, err := c.Deploy(ctx, name, client.DeployOptions{Ref: "1", Machines: opts.Machines})
		must(t, err)
		equal(t, [][]string{{rollout.ID}, rollout.Canary, rollout.Fleet}, [][]string{{id}, {"m1"}, {"m2"}})
		equal(t, rollout.AlreadyRunning, again)
	}
	wantKinds(t, c.Report(ctx, name, id, client.MachineStatus{MachineID: "m2", Status: client.StatusSucceeded}), client.ErrConflict)
	canary, reported := client.MachineStatus{MachineID: "m1", Status: client.StatusSucceeded}, make(chan error, 1)
	go func() { reported <- c.Report(ctx, name, id, canary) }()
	news, err := c.Assignments(ctx, name.Site, "m2", idle.Revision)
	must(t, errors.Join(err, <-reported))
	equal(t, news.List, []client.Assignment{{RoostID: "app", VersionID: id, Pending: true}})

	rollout, err := c.Rollout(ctx, name, id)
	must(t, err)
	equal(t, rollout.Stage, client.StageFleet)
	equal(t, append(rollout.CanaryStatus, rollout.FleetStatus...), []client.MachineStatus{canary, {MachineID: "m2", Status: client.StatusPending}})
	aborted, err := c.AbortRollout(ctx, name, id)
	must(t, err)
	equal(t, aborted.Stage, client.StageAborted)
	equal(t, collect(t, c.Rollouts(ctx, name)), []client.Rollout{aborted})
}
