// Package observe tests what an operator watches a cluster with: metrics,
// alerts, the dashboard, the status page and logs.
package observe

import (
	"net/http"
	"os"
	"testing"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

const (
	get  = http.MethodGet
	put  = http.MethodPut
	post = http.MethodPost
)

func TestMain(m *testing.M) { tc.Main(m) }

// calm returns flags with which a starved machine does not cause an election.
func calm(more ...string) []string {
	return append([]string{"--heartbeat-timeout", "2s"}, more...)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func readFile(t *testing.T, path string) []byte {
	t.Helper()
	content, err := os.ReadFile(path)
	must(t, err)
	return content
}
