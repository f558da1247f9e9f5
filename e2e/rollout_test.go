//go:build unix

package e2e

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"github.com/rookery-store/rookery/client"
	tc "github.com/rookery-store/rookery/internal/testcluster"
)

var killSeed = flag.Uint64("seed", 0, "seed of the moments at which the agent is killed (default: a new one)")

func (u user) startAgent(machine, root string, flags ...string) *process {
	return u.start(append([]string{"agent", "--site", tc.Site, "--machine", machine, "--root", root}, flags...)...)
}

func (u user) awaitStage(id string, stage client.Stage) (rollout client.Rollout) {
	u.tb.Helper()
	tc.Eventually(u.tb, "the stage "+string(stage), func() (err error) {
		rollout, err = u.client.Rollout(u.tb.Context(), appName, id)
		return cmp.Or(err, tc.Want(rollout.Stage == stage, fmt.Sprintf("%+v", rollout)))
	})
	return rollout
}

func live(root string) string { return filepath.Join(root, "app", "current") }

func TestRolloutsToFiveAgents(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{})
	u, base := newUser(t, c), t.TempDir()
	var roots []string
	for _, machine := range []string{"m1", "m2", "m3", "m4", "m5"} {
		root := filepath.Join(base, machine)
		roots = append(roots, root)
		u.startAgent(machine, root, "--check", `echo "$ROOKERY_ROOST_ID $ROOKERY_VERSION_ID$ROOKERY_API_KEY" >> `+root+`.checks; . ./check`)
	}
	wantLive := func(source string) {
		t.Helper()
		for _, root := range roots {
			must(t, sameTree(live(root), source))
		}
	}

	good := writeTree(t, map[string]string{"check": "true", "lib/data": "one"})
	first := u.push(good, "--targets", "m1,m2,m3,m4,m5").VersionID
	outside := filepath.Join(base, "outside")
	must(t, u.client.UpdateRoost(t.Context(), appName, client.RoostSettings{ExtractPath: outside}))
	u.run("deploy", app, "--wait").Expect(t, 0, "m5 succeeded")
	wantLive(good)
	if _, err := os.Lstat(outside); !errors.Is(err, os.ErrNotExist) {
		t.Fatalf("extractRoot was followed: %v", err)
	}

	bad := u.push(writeTree(t, map[string]string{"check": `printf 'no \033[2Jdatabase'; false`})).VersionID
	u.run("deploy", app, "--wait").Expect(t, 1, `no \x1b[2Jdatabase`).Expect(t, 1, "1 of 1 canary machines failed")
	wantLive(good)

	// The canary's check holds the rollout until the leader is dead.
	gate := writeTree(t, map[string]string{"closed": ""}) + "/closed"
	next := writeTree(t, map[string]string{"check": "while [ -e " + gate + " ]; do sleep 0.05; done", "lib/data": "three"})
	third := u.push(next).VersionID
	following := u.start("deploy", app, "--wait", "--json")
	tc.Eventually(t, "the canary to switch", func() error { return sameTree(live(roots[0]), next) })
	c.Leader().Kill()
	must(t, os.Remove(gate))
	u.awaitStage(third, client.StageComplete)
	if rollout := decode[client.Rollout](t, following.wait(), 0); rollout.Stage != client.StageComplete {
		t.Fatalf("deploy --wait ended at %+v", rollout)
	}
	wantLive(next)

	u.run("rollback", app+"@1", "--deploy", "--wait").Expect(t, 0, "Version 1 is current").Expect(t, 0, "complete")
	wantLive(good)
	for i, root := range roots {
		want := fmt.Sprintf("app %s\napp %s\napp %[1]s\n", first, third)
		if i == 0 {
			want = fmt.Sprintf("app %s\napp %s\napp %s\napp %[1]s\n", first, bad, third)
		}
		if checks, err := os.ReadFile(root + ".checks"); string(checks) != want {
			t.Errorf("%s checked\n%swant\n%s%v", root, checks, want, err)
		}
		tc.Eventually(t, "only the live and the previous version", func() error {
			kept, err := os.ReadDir(filepath.Join(root, "app", "versions"))
			return errors.Join(err, tc.Want(len(kept) == 2, fmt.Sprint(kept)), sameTree(filepath.Join(root, "app", "previous"), next))
		})
	}
	c.StartAll()
	c.Check()
}

func TestAScheduledRolloutFiresOnceAcrossFailovers(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{})
	u := newUser(t, c)
	id := u.push(noiseTree(t, 1)).VersionID
	u.run("deploy", app, "--machines", "m1", "--at", time.Now().Add(time.Hour).Format(time.RFC3339)).Expect(t, 0, "is scheduled")
	u.awaitStage(id, client.StageScheduled)

	// The hour passes while there is no leader.
	leader, followers := c.Roles()
	c.KillAll()
	for _, n := range followers {
		n.Faults = &tc.Faults{ClockOffset: 61 * time.Minute}
		n.Start()
	}
	u.awaitStage(id, client.StageCanary)
	must(t, u.client.Report(t.Context(), appName, id, client.MachineStatus{MachineID: "m1", Status: client.StatusInProgress}))
	fired := u.awaitStage(id, client.StageCanary)

	leader.Faults = followers[0].Faults
	c.StartAll()
	c.AwaitReady()
	c.Leader().Kill()
	tc.Throughout(t, 3*time.Second, "the rollout", func() error {
		now := u.awaitStage(id, client.StageCanary)
		return tc.Want(reflect.DeepEqual(now, fired), fmt.Sprintf("%+v became %+v", fired, now))
	})
	c.StartAll()
	c.Check()
}

func TestAKilledAgentLeavesAWholeVersionAndConverges(t *testing.T) {
	t.Parallel()
	seed := cmp.Or(*killSeed, rand.Uint64())
	t.Log("-seed", seed)
	random, root := rand.New(rand.NewPCG(seed, 0)), t.TempDir()
	u := newUser(t, tc.Start(t, tc.Options{Size: 1}))
	var old string
	var install time.Duration
	for round := range 8 {
		next := noiseTree(t, 30)
		id := u.push(next).VersionID
		u.run("deploy", app, "--machines", "m1").Expect(t, 0, "has started")
		// The first round is left alone, to learn how long an install takes here.
		for range min(round, 1) * 3 {
			agent := u.startAgent("m1", root, "--check", "true")
			<-time.After(time.Duration(random.Float64() * float64(install)))
			agent.kill()
			if notOld, notNew := sameTree(live(root), old), sameTree(live(root), next); notOld != nil && notNew != nil {
				t.Fatalf("round %d: %v, and %v", round, notOld, notNew)
			}
		}

		start, agent := time.Now(), u.startAgent("m1", root, "--check", "true")
		u.awaitStage(id, client.StageComplete)
		tc.Eventually(t, "the version to be accepted", func() error {
			_, err := os.Lstat(filepath.Join(root, "app", ".trial"))
			return errors.Join(tc.Want(err != nil, "it is on trial"), sameTree(live(root), next))
		})
		old, install = next, cmp.Or(install, time.Since(start))
		agent.kill()
	}
}

func TestAnUncheckedVersionDoesNotStay(t *testing.T) {
	t.Parallel()
	u, root := newUser(t, tc.Start(t, tc.Options{Size: 1})), t.TempDir()
	agent := u.startAgent("m1", root, "--check", ". ./check")
	good := writeTree(t, map[string]string{"check": "true"})
	u.push(good, "--targets", "m1")
	u.run("deploy", app, "--wait").Expect(t, 0, "complete")
	u.run("agent", "--site", tc.Site, "--machine", "m2", "--root", root).Expect(t, 1, "another agent")

	// This check lasts as long as its agent.
	hanging := writeTree(t, map[string]string{"check": "while kill -0 $PPID; do sleep 0.05; done"})
	id := u.push(hanging).VersionID
	u.run("deploy", app).Expect(t, 0, "has started")
	tc.Eventually(t, "the switch", func() error { return sameTree(live(root), hanging) })
	agent.kill()

	offline := user{tb: t, urls: "http://" + freeAddr()}.startAgent("m1", root)
	tc.Eventually(t, "the switch back, without a cluster", func() error { return sameTree(live(root), good) })
	offline.kill()

	u.startAgent("m1", root, "--check", ". ./check", "--check-timeout", "100ms")
	if canary := u.awaitStage(id, client.StageAborted).CanaryStatus[0]; canary.Error != "the check failed: it did not finish in 100ms" {
		t.Fatalf("the canary reported %+v", canary)
	}
	tc.Eventually(t, "the old version", func() error { return sameTree(live(root), good) })
}
