package api_test

import (
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/internal/node/datadir"
)

func TestNodeWithoutQuorum(t *testing.T) {
	t.Parallel()
	n := openNode(t, aloneOfThree)
	n.get("/health/live").is(200)
	n.get("/health/ready").is(503).contains("has not formed or joined")
	n.get("/v1/cluster").is(200).has(`{"node_id":"n1","leader":"","members":[]}`)
	n.get(chat+"?consistency=stale").fails(404, "not_found")
	n.get(lobby+inSite+"&consistency=stale").fails(404, "not_found")
	n.get(chat + "?consistency=eventual").invalid("query.consistency")
	n.put(chat, `{"token_budget":0}`).invalid("token_budget")

	requests := []struct{ method, target, body string }{
		{"GET", chat, ""},
		{"GET", chat + "/tail", ""},
		{"GET", chat + "/context?consistency=linearizable", ""},
		{"GET", chat + "/messages", ""},
		{"GET", chat + "/export", ""},
		{"GET", contexts, ""},
		{"POST", chat + "/fork", toChild},
		{"POST", chat + "/import", emptyExport},
		{"GET", "/v1/cluster/backup", ""},
		{"GET", "/api/roosts" + inSite, ""},
		{"GET", "/api/signed/chunks/" + hashOf("x") + inSite, ""},
		{"GET", assignments("a") + "?wait=60", ""},
		{"POST", lobby + "/deploy", `{` + ofSite + `}`},
		{"POST", uploadRoute, archive("x")},
		{"PUT", chat, budgetOnly},
		{"DELETE", chat, ""},
		{"POST", chat + "/messages", hello},
		{"POST", lobby + "/versions", publication(v1)},
		{"POST", "/api/chunks/upload-urls", chunkList("s1", "x")},
		{"POST", "/v1/cluster/verify", ""},
		{"POST", "/v1/cluster/transfer-leader", ""},
		{"POST", "/v1/cluster/upgrade", ""},
		{"POST", "/v1/cluster/reset-time", ""},
		{"DELETE", "/v1/cluster/members/n2", ""},
	}
	for _, r := range concurrently(len(requests), func(i int) *response { return n.do(requests[i].method, requests[i].target, requests[i].body) }) {
		code, outcome := "unavailable", "not_applied"
		if r.underAPI() {
			code = "service_unavailable"
		}
		if r.method == http.MethodGet {
			outcome = ""
		}
		if r.fails(503, code).hasHeader("Retry-After", "1").text("outcome") != outcome {
			r.errorf("want the outcome %q", outcome)
		}
	}
}

// awaitFullDisk waits for the measurement that small writes go by.
func (n *node) awaitFullDisk() {
	eventually(n.t, "the node refuses writes", func() bool { return n.cluster.CheckSpace(0) != nil })
}

func TestFullDiskRefusesWritesOnly(t *testing.T) {
	t.Parallel()
	n := startNode(t, shortOfDisk)
	n.awaitFullDisk()
	n.put(chat, budgetOnly).fails(507, "insufficient_storage", "n1")
	n.publish(v1).fails(507, "insufficient_storage")
	n.put(n.uploadURL("s1", "x"), "x").fails(507, "insufficient_storage")
	n.post(uploadRoute, archive("x")).fails(507, "insufficient_storage")
	n.deploy().fails(507, "insufficient_storage")
	n.get(chat).fails(404, "not_found")
	n.delete(chat).fails(404, "not_found")
	n.delete(lobby+inSite).fails(404, "not_found")
	n.patch(lobby, `{"siteId":"s1","keepVersions":1}`).fails(404, "not_found")
	n.patch(lobby, `{"siteId":"s1","keepVersions":1,"name":"x"}`).fails(507, "insufficient_storage")
}

func TestDamagedChunkIsAskedForAgain(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	n.upload("sound")
	n.damageChunk("sound")
	url := n.downloadURL("s1", "sound")
	n.get(url).fails(500, "internal_error", "upload it again")
	n.post("/api/chunks/check", chunkList("s1", "sound")).has(`{"missing":[%q]}`, hashOf("sound"))
	n.upload("sound")
	n.get(url).is(200).hasBody("sound")
	n.post("/api/chunks/check", chunkList("s1", "sound")).has(`{"missing":[]}`)
}

func (n *node) backupWithoutTempDir() *response {
	if err := os.RemoveAll(n.cluster.Dir().Path(datadir.TempDir)); err != nil {
		n.t.Error(err)
	}
	return n.get("/v1/cluster/backup")
}

func TestInternalErrorKeepsItsCauseToTheLog(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	r := n.backupWithoutTempDir()
	r.fails(500, "internal_error", r.header.Get("X-Request-Id"))
	if strings.Contains(r.body, n.cluster.Dir().Path("")) {
		r.errorf("the data directory shows")
	}
}
