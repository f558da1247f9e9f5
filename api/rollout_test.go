package api_test

import (
	"fmt"
	"strings"
	"testing"
)

func machines(ids ...string) string {
	return `"machines":[` + joined(len(ids), func(i int) string { return `"` + ids[i] + `"` }) + `]`
}

func deployment(version string) string { return lobby + "/deployments/" + hashOf(version) }

func (n *node) deploy(members ...string) *response {
	n.t.Helper()
	return n.post(lobby+"/deploy", with(`{`+ofSite+`}`, members...))
}

func (n *node) rollout(version string) *response {
	n.t.Helper()
	return n.get(deployment(version) + inSite)
}

func (n *node) report(version, machine, status string, members ...string) *response {
	n.t.Helper()
	return n.post(deployment(version)+"/report", with(fmt.Sprintf(`{%s,"machineId":%q,"status":%q}`, ofSite, machine, status), members...))
}

func (n *node) abort(version string) *response {
	n.t.Helper()
	return n.post(deployment(version)+"/abort", `{`+ofSite+`}`)
}

func TestRolloutFromDeployToComplete(t *testing.T) {
	t.Parallel()
	n, _ := startTicking(t)
	id := hashOf(v1)
	r := n.deploy(machines("b", "a", "b")).is(202).has(`{"rolloutId":%q,"versionId":%q,"siteId":"s1","roostId":"lobby",
		"stage":"canary","canary":["a"],"fleet":["b"],"canaryCount":1,"fleetCount":1,"extractRoot":"~/Documents/Owlette",
		"startedAt":"2100-01-01T00:00:00.000Z","deadlineAt":"2100-01-01T01:00:00.000Z","scheduledAt":null}`, id, id)
	n.get(r.text("versionUrl")).is(200).hasBody(v1)
	n.deploy(machines("c")).is(200).has(`{"alreadyRunning":true,"canary":["a"],"fleet":["b"]}`)

	n.report(v1, "b", "in_progress").fails(409, "conflict", "has not started")
	n.report(v1, "a", "in_progress").is(200).has(`{"stage":"canary"}`)
	n.report(v1, "a", "succeeded").is(200).has(`{"stage":"fleet"}`)
	n.report(v1, "a", "failed").fails(409, "conflict", "already reported")
	n.rollout(v1).is(200).has(`{"canary":["a"],"fleet":["b"],
		"canaryStatus":[{"machineId":"a","status":"succeeded","reportedVersionId":%q,"reportedAt":"2100-01-01T00:00:00.000Z"}],
		"fleetStatus":[{"machineId":"b","status":"pending","reportedVersionId":null,"reportedAt":null}]}`, id)

	done := n.report(v1, "b", "succeeded").is(200).has(`{"stage":"complete","completedAt":"2100-01-01T00:00:00.000Z","abortedAt":null,"deadlineAt":null}`)
	n.get(lobby+"/deployments"+inSite).is(200).has(`{"rollouts":[%s]}`, done.value())
	n.abort(v1).fails(409, "conflict", "complete")
	n.deploy(machines("c")).is(202).has(`{"canary":["c"],"fleet":[]}`)
}

func TestRolloutsThatAbort(t *testing.T) {
	t.Parallel()
	n := startLobby(t, v1, v2)
	n.patch(lobby, `{`+ofSite+`,"targets":["a","b"],"extractPath":"/srv"}`).is(200)
	n.deploy().is(202).has(`{"versionId":%q,"canary":["a"],"extractRoot":"/srv"}`, hashOf(v2))
	n.report(v2, "a", "failed", `"error":"no disk"`).is(200).has(`{"stage":"aborted","completedAt":null}`).contains("more than 25%")
	n.rollout(v2).has(`{"canaryStatus":[{"status":"failed","error":"no disk"}]}`)

	n.deploy(`"versionId":"previous"`).is(202).has(`{"versionId":%q}`, hashOf(v1))
	n.deploy(`"versionId":2`).is(202)
	n.rollout(v1).has(`{"stage":"aborted","abortReason":"superseded"}`)
	first := n.abort(v2).is(200).has(`{"stage":"aborted","abortReason":"aborted on request"}`)
	n.abort(v2).is(200).hasBody(first.body)
	if first.text("abortedAt") == "" {
		first.errorf("want abortedAt")
	}
}

func TestDryRunWritesNothing(t *testing.T) {
	t.Parallel()
	n := startLobby(t, v1)
	before := n.cluster.State().Applied()
	n.post(lobby+"/deploy", with(`{`+ofSite+`,"dryRun":true}`, machines("a", "b")), key).is(200).
		has(`{"dryRun":true,"stage":"canary","canary":["a"],"fleet":["b"],"startedAt":null}`)
	n.deploy(`"dryRun":true`).invalid("no machines")
	if after := n.cluster.State().Applied(); after != before {
		t.Errorf("the log went from %d to %d", before, after)
	}
	n.get(lobby + "/deployments" + inSite).is(200).has(`{"rollouts":[]}`)
	n.post(lobby+"/deploy", with(`{`+ofSite+`,"dryRun":false}`, machines("a")), key).is(202)
	n.deploy(`"dryRun":true`).is(200).has(`{"dryRun":true,"alreadyRunning":true}`)
}

func TestDeployRefusals(t *testing.T) {
	t.Parallel()
	n := startLobby(t, v1)
	n.createRoost("bare").is(201)
	body := with(`{`+ofSite+`}`, machines("a"))
	n.post("/api/roosts/bare/deploy", body).invalid("no version")
	n.post("/api/roosts/none/deploy", body).fails(404, "not_found")
	n.post(lobby+"/deploy", `{"machines":["a"]}`).invalid("siteId")
	n.deploy().invalid("no machines")
	n.deploy(machines()).invalid("machines must not be empty")
	n.deploy(machines("a", "")).invalid("machines[1]")
	n.deploy(machines(strings.Repeat("m", 129))).invalid("machines[0]")
	n.deploy(machines(strings.Fields(strings.Repeat("m ", 10_001))...)).invalid("at most 10000")
	n.deploy(`"machines":"a"`).invalid("machines")
	n.deploy(machines("a"), `"dryRun":"true"`).invalid("dryRun")
	n.deploy(machines("a"), `"dry_run":true`).invalid("dry_run", "send dryRun")
	n.deploy(machines("a"), `"schedule_at":"2100-01-01T00:00:00Z"`).invalid("schedule_at", "send scheduleAt")
	n.deploy(machines("a"), expecting(v1)).invalid("guard")
	n.deploy(machines("a"), `"versionId":"latest"`).fails(400, "version_ref_malformed")
	n.deploy(machines("a"), `"versionId":"`+hashOf(v2)+`"`).fails(404, "version_not_found")
	n.get(lobby + "/deployments" + inSite).has(`{"rollouts":[]}`)
}

func TestReportAndAbortRefusals(t *testing.T) {
	t.Parallel()
	n := startLobby(t, v2, v1)
	n.deploy(machines("a")).is(202)
	n.report(v1, "a", "pending").invalid("status")
	n.report(v1, "", "failed").invalid("machineId")
	n.report(v1, "a", "failed", `"error":"`+strings.Repeat("é", 2001)+`"`).invalid("error")
	n.report(v1, "stranger", "failed").fails(404, "not_found", "stranger")
	n.post(deployment(v1)+"/abort", `{}`).invalid("siteId")
	n.get(deployment(v1)).invalid("siteId")
	for _, r := range []*response{
		n.rollout(v2), n.report(v2, "a", "failed"), n.abort(v2), n.rollout(v3),
		n.get(lobby + "/deployments/current" + inSite),
		n.get(deployment(v1) + "?siteId=s2"),
		n.get("/api/roosts/none/deployments" + inSite),
	} {
		r.fails(404, "not_found")
	}
	n.rollout(v1).has(`{"stage":"canary","canaryStatus":[{"status":"pending"}]}`)

	n.delete(lobby + inSite).is(200)
	for _, r := range []*response{n.deploy(machines("a")), n.report(v1, "a", "succeeded"), n.abort(v1)} {
		r.fails(409, "conflict", "deleted")
	}
	n.rollout(v1).is(200).has(`{"stage":"aborted","abortReason":"roost deleted"}`)
}
