package api_test

import (
	"strings"
	"testing"
)

const (
	key      = "Idempotency-Key: k1"
	replayed = "Idempotent-Replayed"
)

// takesEffectOnce posts a keyed request several times at once. All get one answer,
// and all but one get it as a replay.
func (n *node) takesEffectOnce(target, body string, status int) {
	n.t.Helper()
	repeats := concurrently(8, func(int) *response { return n.post(target, body, key) })
	fresh := 0
	for _, r := range repeats {
		if r.is(status).hasBody(repeats[0].body).header.Get(replayed) == "" {
			fresh++
		}
	}
	if fresh != 1 {
		n.t.Errorf("%s: %d answers are not replays", target, fresh)
	}
}

func TestRepeatGetsTheFirstAnswer(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	first := n.post(lobby+"/versions", publication(v1), key).is(201).hasHeader(replayed, "")
	n.publish(v2).is(201)
	for _, body := range []string{publication(v1), strings.ReplaceAll(publication(v1), ",", ",\n ")} {
		n.post(lobby+"/versions", body, key).is(201).hasHeader(replayed, "true").hasBody(first.body)
	}
	n.post(lobby+"/versions", publication(v3), key).fails(422, "idempotency_key_mismatch")
	n.get(lobby+inSite).has(`{"versionCounter":2,"currentVersionId":%q}`, hashOf(v2))
}

func TestConcurrentRepeatsTakeEffectOnce(t *testing.T) {
	t.Parallel()
	n := startLobby(t, v1)
	for _, c := range []struct {
		route, body string
		status      int
		current     string
	}{
		{"/versions", publication(v2, expecting(v1)), 201, v2},
		{"/rollback", `{` + ofSite + `}`, 200, v1},
	} {
		n.takesEffectOnce(lobby+c.route, c.body, c.status)
		n.get(lobby+inSite).has(`{"currentVersionId":%q}`, hashOf(c.current))
	}
}

func TestKeyIsScopedToPathAndQuery(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	n.post(lobby+"/versions", publication(v1), key).is(201)
	n.post("/api/roosts/other/versions", publication(v1), key).is(201).hasHeader(replayed, "")
	n.post(lobby+"/versions?attempt=2", publication(v2), key).is(201).hasHeader(replayed, "")
	n.post(lobby+"/versions", publication(v1), "Idempotency-Key: k2").is(200).hasHeader(replayed, "")
}

func TestErrorsAreNotRecorded(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	body := publication(version(file("a", "late")))
	n.post(lobby+"/versions", body, key).fails(412, "precondition_failed")
	n.upload("late")
	n.post(lobby+"/versions", body, key).is(201).hasHeader(replayed, "")
}

func TestKeyForms(t *testing.T) {
	t.Parallel()
	n := startLobby(t, v1, v2)
	for route, body := range map[string]string{"/versions": publication(v1), "/rollback": `{` + ofSite + `}`} {
		n.post(lobby+route, body, "Idempotency-Key:").fails(400, "idempotency_key_required")
		n.post(lobby+route, body, "Idempotency-Key: "+strings.Repeat("k", 256)).fails(400, "idempotency_key_invalid")
		n.post(lobby+route, body, "Idempotency-Key: "+strings.Repeat("é", 255)).is(200)
	}
	for _, header := range []string{"Idempotency-Key:", key, key} {
		n.post("/api/roosts", `{`+ofSite+`,"name":"x"}`, header).is(201)
	}
	if r := n.get("/api/roosts" + inSite); len(r.column("roosts", "roostId")) != 4 {
		r.errorf("want a roost from each request to a route that ignores the key")
	}
}

func TestKeyedAppendCompactAndDeploy(t *testing.T) {
	t.Parallel()
	n := startChat(t)
	n.publish(v1).is(201)
	for _, c := range []struct {
		route, body string
		status      int
	}{
		{chat + "/messages", with(hello, `"if_version":0`), 201},
		{chat + "/compact", `{"replacement":[]}`, 200},
		{lobby + "/deploy", with(`{`+ofSite+`}`, machines("a")), 202},
	} {
		n.post(c.route, c.body, "Idempotency-Key:").fails(400, "idempotency_key_required")
		n.post(c.route, c.body, "Idempotency-Key: "+strings.Repeat("k", 256)).fails(400, "idempotency_key_invalid")
		n.takesEffectOnce(c.route, c.body, c.status)
		n.post(c.route, with(c.body, `"other":1`), key).fails(422, "idempotency_key_mismatch")
	}
	n.get(chat).has(`{"version":2,"last_seq":1}`)
	n.put("/v1/contexts/other", budgetOnly).is(200)
	n.post("/v1/contexts/other/messages", hello, key).is(201).hasHeader(replayed, "")
}

func TestRepeatedDeployGetsTheFirstAnswerUnderAnyHost(t *testing.T) {
	t.Parallel()
	n := startLobby(t, v1)
	body := with(`{`+ofSite+`}`, machines("a"))
	first := n.post(lobby+"/deploy", body, key).is(202)
	n.abort(v1).is(200)
	n.open("POST", lobby+"/deploy", key, contentLength(len(body))).send(body).response().
		is(202).hasHeader(replayed, "true").hasBody(first.body)
	n.rollout(v1).has(`{"stage":"aborted"}`)
}
