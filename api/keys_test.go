package api_test

import (
	"strconv"
	"strings"
	"testing"
	"time"
)

const whoami = "/api/whoami"

var readAll = scope("site", "*", "read")

func (r *response) span(from string, to ...string) time.Duration {
	r.t.Helper()
	start, startErr := strconv.ParseInt(string(r.value(from)), 10, 64)
	end, endErr := strconv.ParseInt(string(r.value(to...)), 10, 64)
	if startErr != nil || endErr != nil {
		r.errorf("want times in %s and %s", from, to)
	}
	return time.Duration(end-start) * time.Millisecond
}

func TestKeyIsShownOnce(t *testing.T) {
	t.Parallel()
	l := startLocked(t)
	l.root.get("/api/keys").has(`{"keys":[]}`)
	made := l.root.post("/api/keys", keyRequest(`{"resource":"cluster","permissions":["read","read"]}`)).is(201)
	id, key := made.text("keyId"), made.text("key")
	made.has(`{"id":%q,"name":"ci","keyPrefix":"%.10s","scopes":[%s]}`, id, key, scope("cluster", "*", "read"))
	for _, r := range []*response{
		l.root.get("/api/keys").lists("keys", "id", id),
		l.get(whoami, bearer(key)).has(`{"userId":%q,"key":{"id":%[1]q}}`, id),
		l.root.delete("/api/keys/"+key).fails(404, "not_found"),
		l.get("/metrics").is(200),
	} {
		if strings.Contains(r.body, key) {
			r.errorf("the key's value is shown again")
		}
	}
}

func TestWaysToSendAKey(t *testing.T) {
	t.Parallel()
	l := startLocked(t)
	id, key := l.newKey(readAll)
	for _, header := range []string{"Authorization: Bearer ", "Authorization: bearer ", "X-Api-Key: "} {
		l.get(whoami, header+key).has(`{"userId":%q}`, id)
		l.get(whoami, header+rootSecret).has(`{"userId":"root","key":null}`)
		l.get(whoami, header+key[:len(key)-1]).fails(401, "unauthorized")
		l.get(whoami, header+rootSecret+"x").fails(401, "unauthorized")
	}
	l.get(whoami, "Authorization: Basic "+key).fails(401, "unauthorized")
	startNode(t).get(whoami, bearer(key)).has(`{"userId":null,"key":null}`)
}

func TestKeysExpire(t *testing.T) {
	t.Parallel()
	l := startLocked(t)
	usual := l.root.post("/api/keys", keyRequest(readAll)).is(201)
	brief := l.root.post("/api/keys", with(keyRequest(readAll), `"ttlDays":1`)).is(201)
	if got := usual.span("createdAt", "expiresAt"); got != 90*oneDay {
		usual.errorf("the key lasts %v", got)
	}
	l.advance(23 * time.Hour)
	l.get(whoami, bearer(brief.text("key"))).is(200)
	l.advance(time.Hour)
	for _, target := range []string{whoami, chat, "/v1/cluster", lobby + inSite + "&consistency=stale"} {
		l.get(target, bearer(brief.text("key"))).fails(401, "token_expired")
	}
	l.get(whoami, bearer(usual.text("key"))).is(200)
}

func TestRotationLeavesTheOldValueADay(t *testing.T) {
	t.Parallel()
	l := startLocked(t)
	id, old := l.newKey(readAll)
	r := l.root.post("/api/keys/"+id+"/rotate", "").is(200).has(`{"id":%q,"rotatedFromKeyId":%[1]q,"scopes":[%s]}`, id, readAll)
	if r.span("rotatedAt", "previousKey", "retiresAt") != oneDay || r.span("rotatedAt", "expiresAt") != 90*oneDay {
		r.errorf("want a day for the old value and 90 for the new")
	}
	l.advance(23 * time.Hour)
	l.get(whoami, bearer(old)).has(`{"userId":%q}`, id)
	l.advance(time.Hour)
	l.get(whoami, bearer(old)).fails(401, "token_expired")
	l.get(whoami, bearer(r.text("key"))).has(`{"userId":%q}`, id)

	if r := l.root.post("/api/keys/"+id+"/rotate", `{"ttlDays":2}`).is(200); r.span("rotatedAt", "expiresAt") != 2*oneDay {
		r.errorf("want two days")
	}
	l.root.post("/api/keys/"+id+"/rotate", `{"ttlDays":366}`).invalid("ttlDays")
	l.root.post("/api/keys/key_0/rotate", "").fails(404, "not_found")
}

func TestRevocationEndsEveryValue(t *testing.T) {
	t.Parallel()
	l := startLocked(t)
	id, old := l.newKey(readAll)
	current := l.root.post("/api/keys/"+id+"/rotate", "").is(200).text("key")
	revoked := l.root.delete("/api/keys/" + id).is(200).contains(`"revokedAt":`)
	for _, key := range []string{old, current} {
		l.get(whoami, bearer(key)).fails(401, "unauthorized")
		l.get("/api/roosts"+inSite+"&consistency=stale", bearer(key)).fails(401, "unauthorized")
	}
	l.root.delete("/api/keys/" + id).is(200).hasBody(revoked.body)
	l.root.post("/api/keys/"+id+"/rotate", "").fails(409, "conflict")
	l.root.get("/api/keys").has(`{"keys":[]}`)
	l.root.get("/api/keys?includeRevoked=true").lists("keys", "id", id)
	l.root.delete("/api/keys/key_0").fails(404, "not_found")
}

func TestBadKeyRequests(t *testing.T) {
	t.Parallel()
	l := startLocked(t)
	for body, mention := range map[string]string{
		`{"scopes":[` + readAll + `]}`:             "name",
		`{"name":"ci"}`:                            "scopes",
		keyRequest():                               "scopes",
		keyRequest(repeated(101, readAll)):         "1 to 100",
		keyRequest(`"site"`):                       "scopes",
		with(keyRequest(readAll), `"ttlDays":0`):   "ttlDays",
		with(keyRequest(readAll), `"ttlDays":366`): "ttlDays",

		keyRequest(scope("machine", "*", "read")):                   "resource",
		keyRequest(scope("site", "s*", "read")):                     ".id",
		keyRequest(scope("roost", "lobby", "read")):                 "site/roost",
		keyRequest(scope("roost", "*/lobby", "read")):               "site/roost",
		keyRequest(scope("context", "", "read")):                    "context id",
		keyRequest(scope("cluster", "n1", "read")):                  "must be *",
		keyRequest(scope("site", "s1", "own")):                      "permissions",
		keyRequest(`{"resource":"site","permissions":["read"]}`):    ".id",
		keyRequest(`{"resource":"site","id":"*","permissions":[]}`): "permissions",
	} {
		l.root.post("/api/keys", body).invalid(mention)
	}
	l.root.get("/api/keys").has(`{"keys":[]}`)
}

func TestWritesNameTheirKey(t *testing.T) {
	t.Parallel()
	l := startLocked(t)
	id, key := l.newKey(scope("site", "s1", "write", "deploy"))
	ci := l.as(key)
	ci.createRoost("hall").has(`{"createdBy":%q}`, id)
	ci.publish(v1).is(201)
	l.root.publish(v2).is(201)
	l.root.get(lobby+inSite).has(`{"createdBy":%q}`, id)
	l.root.get(lobby+"/versions"+inSite).lists("versions", "createdBy", "root "+id)
	ci.post(lobby+"/deploy", `{`+ofSite+`,"machines":["m1"]}`).is(202).has(`{"triggeredBy":%q}`, id)
}

func TestIdempotencyKeysBelongToTheirCaller(t *testing.T) {
	t.Parallel()
	l := startLocked(t)
	l.root.put(chat, budgetOnly).is(200)
	const once = "Idempotency-Key: same"
	writeChat := scope("context", "chat", "write")
	callers := []*node{l.root, l.withScopes(writeChat), l.withScopes(writeChat)}
	for _, replayed := range []string{"", "true"} {
		for i, n := range callers {
			n.post(chat+"/messages", hello, once).is(201).has(`{"seq":%d}`, i+1).hasHeader("Idempotent-Replayed", replayed)
		}
	}
	l.withScopes(readAll).post(chat+"/messages", hello, once).lacks("context", "chat", "write")
}

func TestKeysCannotBeMadeWhileAuthenticationIsOff(t *testing.T) {
	t.Parallel()
	startNode(t).post("/api/keys", keyRequest(readAll)).fails(403, "forbidden", "--api-key")
}

func TestAHeldRequestDoesNotOutliveItsKey(t *testing.T) {
	t.Parallel()
	l := startLocked(t)
	id, key := l.newKey(scope("context", "*", "write"))
	hold := func(method, target, body string) *wire {
		w := l.open(method, target, contentLength(len(body)), bearer(key), "Expect: 100-continue")
		w.response().is(100)
		return w
	}
	put, imported := hold("PUT", chat, budgetOnly), hold("POST", child+"/import", emptyExport)
	l.root.do("DELETE", "/api/keys/"+id, "").is(200)
	time.Sleep(time.Second)
	put.send(budgetOnly).response().fails(401, "unauthorized")
	imported.send(emptyExport).response().fails(401, "unauthorized")
	l.root.get(chat).is(404)
	l.root.get(child).is(404)
}

func TestAKeyThatMayPublishNowhereIsRefusedBeforeALargeBody(t *testing.T) {
	t.Parallel()
	l := startLocked(t)
	_, key := l.newKey(scope("context", "*", "write"), scope("site", "*", "read"))
	l.open("POST", lobby+"/versions", contentLength(32<<20), bearer(key)).response().lacks("site", "*", "write")
}

func TestAClockThatWasOnceFastDoesNotLengthenAKeysLife(t *testing.T) {
	t.Parallel()
	l := startLocked(t)
	id, old := l.newKey(readAll)
	l.advance(30 * oneDay)
	l.root.put(chat, budgetOnly).is(200)
	l.advance(-30 * oneDay)
	l.root.post("/api/keys/"+id+"/rotate", "").is(200)
	l.advance(oneDay + time.Minute)
	l.get(whoami, bearer(old)).fails(401, "token_expired")
}
