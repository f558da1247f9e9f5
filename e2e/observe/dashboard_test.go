package observe

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func TestEveryDashboardQueryReturnsData(t *testing.T) {
	program := tc.Need(t, "prometheus")
	var dashboard struct {
		Panels []struct {
			Type, Title string
			Targets     []struct{ Expr string }
		}
	}
	must(t, json.Unmarshal(readFile(t, "../../deploy/grafana/dashboards/rookery.json"), &dashboard))
	variables := strings.NewReplacer("$job", "rookery", "$namespace", "ours", "$__rate_interval", "1m")
	pending := map[string]string{}
	for _, panel := range dashboard.Panels {
		if panel.Type != "row" && len(panel.Targets) == 0 {
			t.Errorf("%q has no query", panel.Title)
		}
		for _, target := range panel.Targets {
			if strings.Count(target.Expr, `job="$job"`) != strings.Count(target.Expr, `namespace="$namespace"`) {
				t.Errorf("%q mixes the clusters of several namespaces", panel.Title)
			}
			pending[variables.Replace(target.Expr)] = panel.Title
		}
	}
	if len(pending) == 0 {
		t.Fatal("the dashboard has no queries")
	}

	backups := []string{"--backup-to", tc.S3URL, "--s3-endpoint", tc.StartS3(t).Endpoint}
	c := tc.New(t, tc.Options{APIKey: "root", Flags: calm(slices.Concat(tc.Snapshotting, backups)...)})
	cert, key := tc.SelfSigned(t)
	secure := c.Nodes[2]
	plain := fmt.Sprint("127.0.0.1:", tc.FreePorts())
	secure.Flags = []string{"--tls-cert", cert, "--tls-key", key, "--metrics-addr", plain}
	secure.Start()
	c.Retire(secure) // from the test's own requests, which are plain
	address := startPrometheus(t, program, c, plain)
	c.StartAll()
	c.AwaitReady()
	send(t, c.Nodes[0], post, "/api/keys", `{"name":"k","scopes":[{"resource":"cluster","permissions":["read"]}]}`)
	c.LoadWith(1, 20*time.Millisecond)
	causeEvents(t, c.Nodes[0])
	tc.Eventually(t, "data for every query", func() (all error) {
		for query, title := range pending {
			if err := hasData(address, query); err != nil {
				all = errors.Join(all, fmt.Errorf("%s: %s: %w", title, query, err))
			} else {
				delete(pending, query)
			}
		}
		time.Sleep(250 * time.Millisecond) // nothing changes between scrapes
		return all
	})
}

// startPrometheus scrapes a cluster every second, and returns the address of the query API.
func startPrometheus(t *testing.T, program string, c *tc.Cluster, another string) string {
	t.Helper()
	targets := []string{`"` + another + `"`}
	for _, n := range c.Nodes {
		targets = append(targets, `"`+strings.TrimPrefix(n.URL, "http://")+`"`)
	}
	dir, address := t.TempDir(), fmt.Sprint("127.0.0.1:", tc.FreePorts())
	config := filepath.Join(dir, "prometheus.yml")
	const format = "scrape_configs: [{job_name: rookery, scrape_interval: 1s, static_configs: [{labels: {namespace: ours}, targets: [%s]}]}]"
	must(t, os.WriteFile(config, fmt.Appendf(nil, format, strings.Join(targets, ",")), 0o600))
	cmd := exec.CommandContext(t.Context(), program, "--config.file", config, "--storage.tsdb.path", filepath.Join(dir, "data"),
		"--web.listen-address", address, "--log.level", "warn")
	cmd.Stderr = t.Output()
	must(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // the test's context has killed it
	return address
}

// hasData wants a number: a quantile or a ratio over no events is NaN, which draws nothing.
func hasData(address, query string) error {
	client := http.Client{Timeout: 30 * time.Second}
	resp, err := client.PostForm("http://"+address+"/api/v1/query", url.Values{"query": {query}})
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	var answer struct {
		Error string
		Data  struct {
			Result []struct{ Value [2]json.RawMessage }
		}
	}
	if err := json.NewDecoder(resp.Body).Decode(&answer); err != nil {
		return err
	}
	for _, series := range answer.Data.Result {
		if string(series.Value[1]) == `"NaN"` {
			return errors.New("a series is NaN")
		}
	}
	return tc.Want(len(answer.Data.Result) > 0, "no series "+answer.Error)
}
