package deploy

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/request/adminapi"
	"github.com/rookery-store/rookery/internal/testcluster/subscriber"
)

func TestCompose(t *testing.T) {
	var s *stack
	var formed adminapi.Status
	step(t, "stand-in images", func() { s = newStack(t) })
	step(t, "build and up", func() { formed = s.up(t) })
	c := newClient(t, direct, "", s.url)

	step(t, "confinement", func() { checkConfinement(t, s) })
	step(t, "foreign host", func() { checkForeignHost(t, s.url) })
	step(t, "signed URLs", func() { checkSignedURLs(t, s.url) })
	step(t, "long poll", func() { checkLongPoll(t, s.url) })
	step(t, "Prometheus", func() { awaitTargets(t, s.prometheus) })

	l := startLoad(t, "", s.url)
	var followers []*subscriber.Follower
	step(t, "streams", func() { followers = subscribe(t, c, s.url) })
	step(t, "restart each node", func() {
		for _, node := range nodes {
			l.awaitProgress(t)
			stopCleanly(t, s.containers[node])
			docker(t, "start", s.containers[node])
			s.awaitHealthy(t, node)
		}
		l.awaitProgress(t)
		if err := l.takeFailures(t); err != nil {
			t.Errorf("requests failed during a rolling restart:\n%v", err)
		}
		awaitDelivery(t, c, followers)
		for _, f := range followers {
			if f.Connections() < 2 {
				t.Error("a subscriber never had to resume")
			}
		}
	})
	// Requests that are at a node when it dies or is cut off may fail. Later ones may not.
	survive := func() {
		l.awaitProgress(t)
		t.Log("during the fault:", l.takeFailures(t))
		l.awaitProgress(t)
		if err := l.takeFailures(t); err != nil {
			t.Errorf("requests still fail with two nodes left:\n%v", err)
		}
	}
	step(t, "kill the leader", func() {
		leader := awaitWhole(t, s.cluster).Leader
		docker(t, "kill", s.containers[leader])
		survive()
		docker(t, "start", s.containers[leader])
		s.awaitHealthy(t, leader)
	})
	step(t, "cut the leader off", func() {
		leader, network := awaitWhole(t, s.cluster).Leader, runID+"_default"
		docker(t, "network", "disconnect", network, s.containers[leader])
		survive()
		docker(t, "network", "connect", "--alias", leader, network, s.containers[leader])
		awaitWhole(t, s.cluster)
		l.awaitProgress(t)
	})
	l.stop()
	step(t, "streams catch up", func() { awaitDelivery(t, c, followers) })
	step(t, "down and up", func() {
		_, err := s.compose("down")
		must(t, err)
		if again := s.up(t); again.ClusterID != formed.ClusterID {
			t.Errorf("cluster %s came back as %s", formed.ClusterID, again.ClusterID)
		}
	})
	step(t, "read back", func() {
		l.verify(t, c)
		checkReplicasAgree(t, s.cluster)
	})
}

func checkConfinement(t *testing.T, s *stack) {
	for service, id := range s.containers {
		c := inspect(t, id)
		if user, _, _ := strings.Cut(c.Config.User, ":"); user == "" || user == "0" || user == "root" {
			t.Errorf("%s runs as root", service)
		}
		if !c.HostConfig.ReadonlyRootfs || !slices.Contains(c.HostConfig.CapDrop, "ALL") {
			t.Errorf("%s is not confined: %+v", service, c.HostConfig)
		}
		if c.RestartCount != 0 {
			t.Errorf("%s has crashed %d times", service, c.RestartCount)
		}
		for port, bindings := range c.NetworkSettings.Ports {
			for _, b := range bindings {
				if b.HostIP != "127.0.0.1" || slices.Contains(nodes, service) {
					t.Errorf("%s publishes %s on %+v", service, port, b)
				}
			}
		}
	}
}

func checkForeignHost(t *testing.T, url string) {
	req, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url+"/v1/cluster", nil)
	must(t, err)
	req.Host = "elsewhere.example"
	resp, err := direct.RoundTrip(req)
	must(t, err)
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusForbidden {
		t.Errorf("a request for another host got %s", resp.Status)
	}
}

func checkSignedURLs(t *testing.T, base string) {
	chunk := strings.Repeat("4MiB", 1<<20)
	hash := fmt.Sprintf("%x", sha256.Sum256([]byte(chunk)))
	sign := func(kind string) string {
		body, err := fetch(http.MethodPost, base+"/api/chunks/"+kind+"-urls", fmt.Sprintf(`{"siteId":"signed","hashes":[%q]}`, hash))
		must(t, err)
		var signed struct{ URLs map[string]string }
		must(t, json.Unmarshal(body, &signed))
		if !strings.HasPrefix(signed.URLs[hash], base+"/") {
			t.Fatalf("the %s URL does not lead to the balancer: %s", kind, body)
		}
		return signed.URLs[hash]
	}
	_, err := fetch(http.MethodPut, sign("upload"), chunk)
	must(t, err)
	download := sign("download")
	for range nodes { // the balancer takes idle nodes in turn
		got, err := fetch(http.MethodGet, download, "")
		must(t, err)
		if string(got) != chunk {
			t.Fatalf("downloaded %d other bytes than were uploaded", len(got))
		}
	}
}

func checkLongPoll(t *testing.T, url string) {
	watched := &load{}
	c := newClient(t, watched, "", url)
	ctx, name, dir := t.Context(), client.RoostName{Site: "poll", ID: "web"}, t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "file"), []byte("hello"), 0o644))
	pushed, err := c.Push(ctx, dir, name, client.PushOptions{})
	must(t, err)
	before, err := c.Assignments(ctx, name.Site, "kiosk", "")
	must(t, err)

	var after client.Assignments
	answered := make(chan error, 1)
	go func() {
		var err error
		after, err = c.Assignments(ctx, name.Site, "kiosk", before.Revision)
		answered <- err
	}()
	select {
	case err := <-answered:
		t.Fatalf("the poll ended before any change: %v", err)
	case <-time.After(3 * time.Second):
	}
	_, err = c.Deploy(ctx, name, client.DeployOptions{Machines: []string{"kiosk"}})
	must(t, err)
	select {
	case err := <-answered:
		must(t, err)
	case <-time.After(5 * time.Second):
		t.Fatal("a deploy did not end the poll")
	}
	if len(after.List) != 1 || after.List[0].VersionID != pushed.VersionID {
		t.Errorf("the poll gave %+v, not version %s", after, pushed.VersionID)
	}
	must(t, watched.takeFailures(t))
}

func awaitTargets(t *testing.T, prometheus string) {
	eventually(t, "Prometheus to see three ready nodes", func() error {
		body, err := fetch(http.MethodGet, prometheus+"/api/v1/query?query=rookery_ready==1", "")
		if err != nil {
			return err
		}
		var answer struct {
			Data struct {
				Result []struct{ Metric map[string]string }
			}
		}
		if err := json.Unmarshal(body, &answer); err != nil {
			return err
		}
		var seen []string
		for _, series := range answer.Data.Result {
			seen = append(seen, strings.TrimSuffix(series.Metric["instance"], ":4300"))
		}
		slices.Sort(seen)
		if !slices.Equal(seen, nodes) {
			return fmt.Errorf("it sees %v", seen)
		}
		return nil
	})
}
