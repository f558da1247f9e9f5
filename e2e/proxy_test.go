package e2e

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

// startProxy runs the shipped HAProxy configuration in front of three nodes, and returns its address.
func startProxy(t *testing.T, c *tc.Cluster, env ...string) string {
	shipped, err := os.ReadFile("../deploy/haproxy/haproxy.cfg")
	must(t, err)
	addr := freeAddr()
	config := strings.ReplaceAll(string(shipped), "bind :4000", "bind "+addr)
	for i, n := range c.Nodes {
		config = strings.ReplaceAll(config, fmt.Sprintf("rookery%d:4000", i+1), strings.TrimPrefix(n.URL, "http://"))
	}
	// Names are not needed, and a limit that needs more files than a user may open is not either.
	config = strings.NewReplacer(" resolvers system resolve-prefer ipv4 init-addr none", "", "maxconn 8192", "maxconn 100").Replace(config)
	cmd := exec.CommandContext(t.Context(), tc.Need(t, "haproxy"), "-db", "-f", fileOf(t, config))
	cmd.Env, cmd.Stderr = env, t.Output()
	must(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // the test's context has killed it
	return addr
}

func awaitSuccess(t *testing.T, args ...string) {
	t.Helper()
	tc.Eventually(t, "rookery "+args[0], func() error {
		out := tc.Run(t, args...)
		return tc.Want(out.Code == 0, out.Stderr)
	})
}

func TestWhatNeedsNoQuorumWorksThroughTheProxy(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{})
	survivor := c.Nodes[2]
	proxy := *survivor
	proxy.URL = "http://" + startProxy(t, c)
	awaitSuccess(t, "health", "--url", proxy.URL)
	proxy.Must(http.StatusOK, put, "/v1/contexts/chat", "{}")
	survivor.Must(http.StatusOK, get, "/v1/contexts/chat", "")

	c.Nodes[0].Kill()
	c.Nodes[1].Kill()
	tc.Eventually(t, "the proxy to find no ready node", func() error {
		r := proxy.Do(get, "/api/version", "")
		return tc.Want(r.Status == http.StatusServiceUnavailable, r.String())
	})
	for _, path := range []string{"/v1/contexts/chat/context?consistency=stale", "/ui/", "/ui/main.js", "/metrics"} {
		proxy.Must(http.StatusOK, get, path, "")
	}
	must(t, proxy.Unready())
	proxy.Run("cluster", "status").Expect(t, 0, "Failure tolerance: 0")
	proxy.Run("backup", "--stale", filepath.Join(t.TempDir(), "backup")).Expect(t, 0, "Wrote and checked")
	proxy.Must(http.StatusServiceUnavailable, get, "/v1/contexts/chat", "")
	proxy.Must(http.StatusServiceUnavailable, put, "/v1/contexts/chat?consistency=stale", "{}")
}

func TestTLSAtTheProxyAndAtTheNodes(t *testing.T) {
	t.Parallel()
	for _, atNodes := range []bool{false, true} {
		t.Run(fmt.Sprint("at the nodes too: ", atNodes), func(t *testing.T) {
			t.Parallel()
			cert, key := tc.SelfSigned(t)
			nodeCert, nodeKey := tc.SelfSigned(t)
			pem, err := exec.Command("cat", cert, key).Output()
			must(t, err)
			env := []string{"TLS_PEM=" + fileOf(t, string(pem))}
			flags := []string{"--trusted-proxies", "127.0.0.1"}
			if atNodes {
				env = append(env, "NODES_CA="+nodeCert)
				flags = append(flags, "--tls-cert", nodeCert, "--tls-key", nodeKey)
			}
			c := tc.New(t, tc.Options{Flags: flags})
			c.StartAll()
			through := []string{"--url", "https://" + startProxy(t, c, env...), "--ca-cert", cert}
			awaitSuccess(t, append(through, "health")...)
			// A pull follows signed URLs, which must lead back through the proxy.
			tc.Run(t, append(through, "push", filepath.Dir(fileOf(t, "content")), "site/app")...).Expect(t, 0, "Published")
			tc.Run(t, append(through, "pull", "site/app", t.TempDir())...).Expect(t, 0, "wrote 1")
		})
	}
}

func TestThePlainPortServesOnlyHealthAndMetrics(t *testing.T) {
	t.Parallel()
	cert, key := tc.SelfSigned(t)
	addr := freeAddr()
	n := tc.New(t, tc.Options{Size: 1, APIKey: rootKey, Flags: []string{"--tls-cert", cert, "--tls-key", key, "--metrics-addr", addr}}).Nodes[0]
	n.Start()
	plain := *n
	plain.URL = "http://" + addr
	tc.Eventually(t, "readiness", plain.Ready)
	if left := time.Until(time.Unix(int64(plain.Metric("rookery_certificate_expiry_timestamp_seconds")), 0)); left < 50*time.Minute || left > time.Hour {
		t.Errorf("a certificate of an hour expires in %s", left)
	}
	for _, path := range []string{"/v1/cluster", "/debug/pprof/", "/ui/", "/health/live/../../v1/cluster", "/metrics/"} {
		plain.Must(http.StatusNotFound, get, path, "")
	}
	check := exec.Command(tc.Program, "health")
	check.Env = []string{"ROOKERY_METRICS_ADDR=" + strings.TrimPrefix(addr, "127.0.0.1")}
	if output, err := check.CombinedOutput(); err != nil {
		t.Errorf("the image's health check: %v: %s", err, output)
	}
}
