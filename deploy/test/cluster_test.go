package deploy

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/rookery-store/rookery/internal/cli/admin"
	"github.com/rookery-store/rookery/internal/request/adminapi"
)

// fetch returns the body of a 200.
func fetch(method, url, body string) ([]byte, error) {
	req, err := http.NewRequest(method, url, strings.NewReader(body))
	if err != nil {
		return nil, err
	}
	resp, err := (&http.Client{Transport: direct, Timeout: 10 * time.Second}).Do(req)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	answer, err := io.ReadAll(resp.Body)
	if err == nil && resp.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s %s: %s: %s", method, url, resp.Status, answer)
	}
	return answer, err
}

// awaitWhole waits for a leader and three ready voters.
func awaitWhole(t *testing.T, cluster admin.Client) (status adminapi.Status) {
	t.Helper()
	eventually(t, "three ready voters", func() (err error) {
		status, err = cluster.Status(t.Context())
		if err != nil {
			return err
		}
		whole := status.Leader != "" && len(status.Members) == 3
		for _, m := range status.Members {
			whole = whole && m.Voter && m.Alive && m.Ready
		}
		if !whole {
			return fmt.Errorf("%+v", status)
		}
		return nil
	})
	return status
}

func checkReplicasAgree(t *testing.T, cluster admin.Client) {
	t.Helper()
	v, err := cluster.Verify(t.Context(), false)
	must(t, err)
	if !v.Consistent || !v.Complete {
		t.Errorf("the replicas do not agree: %+v", v)
	}
}
