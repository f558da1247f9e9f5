package api_test

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

const fleetRoute = "/api/sites/s1/fleet"

func ofLobby(fields ...string) string { return with(`{`+ofSite+`}`, fields...) }

// steer posts to a route of the rollout of a version.
func (n *node) steer(version, verb string, fields ...string) *response {
	n.t.Helper()
	return n.post(lobby+"/deployments/"+hashOf(version)+"/"+verb, "{"+strings.Join(append(fields, ofSite), ",")+"}")
}

func (n *node) finish(version, status string, machines ...string) (last *response) {
	n.t.Helper()
	for _, machine := range machines {
		last = n.steer(version, "report", fmt.Sprintf(`"machineId":%q,"status":%q`, machine, status)).is(200)
	}
	return last
}

func (n *node) assigned(machine, want string) {
	n.t.Helper()
	n.get(assignments(machine)).lists("assignments", "versionNumber", want)
}

func TestAPacedRollout(t *testing.T) {
	t.Parallel()
	n, advance := startTicking(t)
	const machines = `"machines":["a","b","c","d","e","f"]`
	n.post(lobby+"/deploy", ofLobby(machines, `"canary":["z"]`)).invalid("not among")
	n.post(lobby+"/deploy", ofLobby(machines, `"batch_size":2`)).invalid("send batchSize")
	n.post(lobby+"/deploy", ofLobby(machines, `"canary":["d"],"batchSize":2,"soakSeconds":1,"manualPromotion":true`)).is(202).
		has(`{"canary":["d"],"fleet":["a","b","c","e","f"],"batchSize":2}`)
	n.steer(v1, "promote").fails(409, "conflict")
	n.finish(v1, "succeeded", "d").has(`{"stage":"canary","waitingFor":"soak","deadlineAt":null}`)
	detail := lobby + "/deployments/" + hashOf(v1) + inSite
	advance(time.Second)
	eventually(t, "the soak to end", func() bool { return n.get(detail).text("waitingFor") == "promotion" })
	n.assigned("a", "")

	n.steer(v1, "promote").is(200).has(`{"stage":"fleet"}`)
	n.get(detail).lists("canaryStatus", "machineId", "d").has(`{"awaited":["a","b"]}`)
	n.steer(v1, "report", `"machineId":"c","status":"succeeded"`).fails(409, "conflict", "batch")
	n.finish(v1, "succeeded", "a", "b").has(`{"waitingFor":"soak"}`)
	n.assigned("c", "")
	advance(time.Second)
	n.get(assignments("c")+"?wait=30").lists("assignments", "versionNumber", "1")
	n.finish(v1, "failed", "c")
	n.finish(v1, "failed", "e").has(`{"stage":"aborted","abortReason":"2 of 4 fleet machines failed, which is more than 25%%"}`)
	n.assigned("f", "")
}

func TestAutoDeploy(t *testing.T) {
	t.Parallel()
	n := startNode(t, func(s *settings) { s.api.AutoDeploy = true })
	n.publish(v1).is(201)
	n.patch(lobby, ofLobby(`"targets":["a"]`)).is(200)
	n.finish(v1, "succeeded", "a")
	n.publish(v2).is(201)
	n.finish(v2, "succeeded", "a")
	n.patch(lobby, ofLobby(`"targets":["a","b"]`)).is(200)
	n.assigned("b", "2")
	n.rollback().is(200)
	n.assigned("a", "1")
	n.finish(v1, "failed", "a")
	n.patch(lobby, ofLobby(`"targets":["a","c"]`)).is(200)
	n.assigned("c", "")
	n.rollback(`"autoDeploy":false`).is(200)
	n.get(lobby+"/deployments"+inSite).lists("rollouts", "stage", "aborted complete")

	n.patch(lobby, ofLobby(`"autoDeploy":false,"chunking":"content"`)).has(`{"updated":["chunking","autoDeploy"]}`)
	n.publish(v3).is(201)
	n.assigned("a", "2")
	n.get(lobby + inSite).has(`{"autoDeploy":false,"chunking":"content"}`)

	l := startLocked(t)
	l.withScopes(scope("site", "s1", "write")).publish(v1, `"autoDeploy":true`).lacks("roost", "s1/lobby", "deploy")
}

func TestWhatAMachineIsAssignedIsNotPruned(t *testing.T) {
	t.Parallel()
	n, _ := startTicking(t)
	n.post(lobby+"/deploy", ofLobby(`"machines":["a"]`)).is(202)
	n.publish(v2, `"keepVersions":1`).is(201)
	first := lobby + "/versions/1" + inSite
	n.delete(first).fails(409, "conflict", "rolled out")
	n.finish(v1, "succeeded", "a")
	n.publish(v3).is(201)
	n.delete(first).fails(409, "conflict", `machine "a"`)

	n.delete(lobby+"/versions/3"+inSite).fails(409, "conflict", "current")
	n.delete(lobby + "/versions/previous" + inSite).is(204)
	n.get(lobby + "/versions/2" + inSite).is(410)
	n.get(lobby + inSite).has(`{"previousVersionId":null}`)

	n.post(lobby+"/deploy", ofLobby(`"machines":["a"]`)).is(202)
	n.finish(v3, "succeeded", "a")
	n.await(first, 410)
	n.publish(v1).is(201)
	n.delete(lobby + "/versions/3" + inSite + "&force=true").is(204)
}

func TestResyncStartsEveryTargetAtOnce(t *testing.T) {
	t.Parallel()
	n := startLobby(t, v1)
	n.patch(lobby, ofLobby(`"targets":["b","a"]`)).is(200)
	n.post(lobby+"/deploy", `{`+ofSite+`,"scheduleAt":"2099-01-01T00:00:00Z"}`).is(202).contains(`"warning":"`)
	n.post(lobby+"/resync", `{`+ofSite+`}`).is(200).has(`{"resynced":2,"targets":["a","b"]}`)
	n.finish(v1, "succeeded", "b", "a").has(`{"stage":"complete","canaryCount":0}`)
}

func TestTheFleetShowsWhatMachinesSay(t *testing.T) {
	t.Parallel()
	l := startLocked(t)
	l.root.publish(v1).is(201)
	l.root.post(lobby+"/deploy", ofLobby(`"machines":["a"]`)).is(202)
	agent := l.withScopes(scope("roost", "s1/lobby", "read", "report"))
	agent.get(assignments("b") + "?running=lobby:" + hashOf(v1) + ":no:disk&running=hall::forged").is(200)
	agent.get(assignments("b") + "?running=lobby:v1:").invalid("running")
	l.withScopes(scope("site", "s1", "read")).get(assignments("viewer")).is(200)
	l.withScopes(scope("roost", "s1/hall", "read", "report")).get(assignments("b")).is(200)
	l.root.get(assignments("idle")).is(200)
	l.root.get(fleetRoute).lists("machines", "machineId", "a b idle").has(`{"machines":[
		{"lastSeenAt":null,"roosts":[{"roostId":"lobby","versionNumber":1,"pending":true}]},
		{"roosts":[{"roostId":"lobby","runningVersionNumber":1,"error":"no:disk"}]},{"roosts":[]}]}`)
	l.withScopes(scope("roost", "s1/hall", "read")).get(fleetRoute).has(`{"machines":[]}`)

	l.root.put("/api/sites/s2/quota", `{"limitBytes":0}`).has(`{"unlimited":false,"committedBytes":0,"alarms":[]}`)
	l.root.post("/api/chunks/upload-urls", chunkList("s2", "x")).fails(402, "quota_exceeded")
	l.root.get("/api/sites").lists("sites", "id", "s1 s2")
	agent.get("/api/sites").lists("sites", "id", "s1")
}

func TestTheFirstFormatRefusesWhatItLacks(t *testing.T) {
	t.Parallel()
	n := startNode(t, inFirstFormat(t), func(s *settings) { s.api.AutoDeploy = true })
	n.publish(v1, `"targets":["a"]`).is(201)
	n.assigned("a", "")
	n.patch(lobby, ofLobby(`"chunking":"fixed","autoDeploy":false`)).is(200) // as a client sends back what it read
	for _, r := range []*response{
		n.publish(v2, `"chunking":"content"`), n.patch(lobby, ofLobby(`"autoDeploy":true`)), n.delete(lobby + "/versions/1" + inSite),
		n.post(lobby+"/deploy", ofLobby(`"batchSize":1`)), n.post(lobby+"/resync", `{`+ofSite+`}`), n.steer(v1, "promote"),
	} {
		r.fails(501, "cluster_upgrade_required")
	}
}
