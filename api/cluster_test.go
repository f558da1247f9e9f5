package api_test

import (
	"net"
	"net/http"
	"strconv"
	"strings"
	"testing"
	"time"
)

func TestClusterOfOne(t *testing.T) {
	t.Parallel()
	n := startChat(t)
	n.get("/health/live").is(200).has(`{"status":"ok"}`)
	n.get("/v1/cluster").is(200).has(`{"node_id":"n1","leader":"n1","members":[{"id":"n1","voter":true,"alive":true}]}`)
	n.post("/v1/cluster/verify", "").is(200).has(`{"consistent":true,"complete":true,"replicas":[{"id":"n1"}]}`)

	n.post("/v1/cluster/transfer-leader", `{"to":"n1"}`).is(200).has(`{"leader":"n1"}`)
	n.post("/v1/cluster/transfer-leader", `{"to":"n9"}`).fails(404, "not_found", "n9")
	n.post("/v1/cluster/transfer-leader", `{"to":7}`).invalid("to")
	n.post("/v1/cluster/transfer-leader", "").fails(409, "conflict")
	n.delete("/v1/cluster/members/n9").fails(404, "not_found", "n9")
	n.delete("/v1/cluster/members/n1").fails(409, "conflict", "last voter")
}

func TestRemoveMember(t *testing.T) {
	t.Parallel()
	// The second node has to be told where the first gossips, so port 0 will not do.
	free, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	seed := free.Addr().String()
	free.Close()
	unhurried := func(s *settings) { s.cluster.HeartbeatTimeout, s.cluster.ElectionTimeout = time.Second, time.Second }
	n := startNode(t, unhurried, func(s *settings) { s.cluster.GossipAddr = seed })
	startNode(t, unhurried, func(s *settings) {
		s.cluster.NodeID, s.cluster.BootstrapExpect, s.cluster.Join = "n2", 0, []string{seed}
	})

	n.delete("/v1/cluster/members/n2").is(200).has(`{"removed":"n2"}`)
	n.get("/v1/cluster").lists("members", "id", "n1")
}

func TestBackupHoldsChunks(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	n.upload("the bytes of a chunk")
	r := n.get("/v1/cluster/backup").is(200).contains("the bytes of a chunk")
	r.hasHeader("Content-Length", strconv.Itoa(len(r.body)))
	n.do(http.MethodHead, "/v1/cluster/backup", "").is(200)
}

func TestMetricsHoldNoTextOfClients(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	n.get("/v1/contexts/secret").is(404)
	n.do("SECRET", "/secret", "").is(404)
	// A request is counted after it is answered.
	var page string
	eventually(t, "both requests are counted", func() bool {
		page = n.get("/metrics").is(200).body
		return strings.Contains(page, `rookery_http_requests_total{method="GET",route="/v1/contexts/{id}",status="404"} 1`) &&
			strings.Contains(page, `rookery_http_requests_total{method="other",route="unmatched",status="404"} 1`)
	})
	if strings.Contains(strings.ToLower(page), "secret") {
		t.Errorf("a label holds a client's text:\n%s", page)
	}
}
