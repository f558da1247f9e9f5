package observe

import (
	"net/http"
	"testing"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

// private is in every name that causeEvents chooses.
const private = "zqprivate"

// eventCounts is what one call of causeEvents adds to the cluster's counters.
var eventCounts = map[string]float64{
	`rookery_appends_total`:                                     2,
	`rookery_appended_tokens_total`:                             14,
	`rookery_compactions_total`:                                 1,
	`rookery_publishes_total`:                                   2,
	`rookery_pointer_moves_total`:                               3,
	`rookery_conflicts_total{guard="if_version"}`:               1,
	`rookery_conflicts_total{guard="expectedCurrentVersionId"}`: 1,
	`rookery_rollout_transitions_total{stage="scheduled"}`:      0,
	`rookery_rollout_transitions_total{stage="canary"}`:         1,
	`rookery_rollout_transitions_total{stage="fleet"}`:          1,
	`rookery_rollout_transitions_total{stage="complete"}`:       1,
	`rookery_rollout_transitions_total{stage="aborted"}`:        0,
}

func send(t *testing.T, n *tc.Node, method, path, body string, header ...string) tc.Reply {
	t.Helper()
	r := n.Do(method, path, body, header...)
	if r.Status < 200 || r.Status > 299 {
		t.Fatalf("%s %s on %s: %s", method, path, n.ID, r)
	}
	return r
}

// causeEvents does, through one node, each thing that is counted, and some
// that must not be: a replay, a publish that changes nothing, and refusals.
func causeEvents(t *testing.T, n *tc.Node) {
	t.Helper()
	name := private + "-" + n.ID
	chat, roost := "/v1/contexts/"+name, "/api/roosts/"+name
	const message = `{"role":"user","parts":[{"type":"text","text":"` + private + `"}],"token_count":7}`
	send(t, n, put, chat, `{"token_budget":100}`)
	send(t, n, post, chat+"/messages", `{"message":`+message+`}`)
	send(t, n, post, chat+"/messages", `{"message":`+message+`}`)
	n.Must(http.StatusConflict, post, chat+"/messages", `{"if_version":0,"message":`+message+`}`)
	send(t, n, post, chat+"/compact", `{"replacement":[`+message+`]}`)

	chunk := n.MustUpload(100)
	first := tc.PublishBody("one", `,"targets":["`+private+`1","`+private+`2"]`, chunk)
	send(t, n, post, roost+"/versions", first, "Idempotency-Key", name)
	send(t, n, post, roost+"/versions", first, "Idempotency-Key", name)
	send(t, n, post, roost+"/versions", tc.PublishBody("two", "", chunk))
	send(t, n, post, roost+"/versions", tc.PublishBody("two", "", chunk))
	n.Must(http.StatusConflict, post, roost+"/versions", tc.PublishBody("three", `,"expectedCurrentVersionId":null`, chunk))
	current := send(t, n, post, roost+"/rollback", `{"siteId":"site"}`).CurrentVersionID
	send(t, n, post, roost+"/deploy", `{"siteId":"site"}`)
	for _, machine := range []string{private + "1", private + "2"} {
		send(t, n, post, roost+"/deployments/"+current+"/report", `{"siteId":"site","machineId":"`+machine+`","status":"succeeded"}`)
	}

	n.Must(http.StatusNotFound, get, "/"+private, "")
	n.Must(http.StatusNotFound, get, "/ui/"+private, "")
	n.Must(http.StatusNotFound, get, "/api/roosts/"+name+"?siteId="+private, "")
	n.Must(http.StatusMethodNotAllowed, private, chat, "")
}
