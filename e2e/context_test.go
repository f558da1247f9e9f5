package e2e

import (
	"bytes"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	tc "github.com/rookery-store/rookery/internal/testcluster"
	"github.com/rookery-store/rookery/internal/testcluster/subscriber"
)

// fill makes a context of messages that each hold a marker and noise of a size,
// and returns its version.
func fill(n *tc.Node, path string, count, size int, marker string) (version uint64) {
	n.Must(http.StatusOK, put, path, `{"token_budget":1000000}`)
	perBatch := min(1000, 1+(200<<10)/size)
	for sent := 0; sent < count; sent += perBatch {
		batch := make([]string, min(perBatch, count-sent))
		for i := range batch {
			batch[i] = tc.Message(fmt.Sprint("filler", sent+i), marker+tc.Noise(size))
		}
		version = n.Must(http.StatusCreated, post, path+"/messages", `{"messages":[`+strings.Join(batch, ",")+"]}").Version
	}
	return version
}

func TestContextsExpireOnEveryReplicaAcrossAFailover(t *testing.T) {
	t.Parallel()
	const brief, spared, permanent, ttl = "/v1/contexts/brief", "/v1/contexts/spared", "/v1/contexts/permanent", 4 * time.Second
	expiring := fmt.Sprintf(`{"token_budget":1,"ttl_seconds":%.0f}`, ttl.Seconds())
	c := tc.Start(t, tc.Options{})
	old, others := c.Roles()
	old.Must(http.StatusOK, put, permanent, `{"token_budget":1,"ttl_seconds":3600}`)
	old.Must(http.StatusOK, put, spared, expiring)
	old.Must(http.StatusOK, put, spared, `{"token_budget":1}`)
	written := time.Now()
	old.Must(http.StatusOK, put, brief, expiring)
	old.Kill()

	awaitStatus(t, http.StatusNotFound, func() tc.Reply { return others[0].Do(get, brief, "") })
	if lived := time.Since(written); lived < ttl-time.Millisecond {
		t.Errorf("the context expired after %s", lived)
	}
	old.Start()
	c.Check()
	for _, n := range c.Nodes {
		n.Must(http.StatusNotFound, get, brief, "")
		n.Must(http.StatusOK, get, spared, "")
		n.Must(http.StatusOK, get, permanent, "")
	}

	stream := old.Subscribe(subscriber.SSE, permanent, 0)
	old.Must(http.StatusOK, put, permanent, `{"token_budget":1,"ttl_seconds":1}`)
	if last, err := stream.Drain(); last.Type != "tombstoned" || !last.Purged {
		t.Errorf("the stream of a context that expired ended with %+v and %v", last, err)
	}
}

func TestAForkWhoseNodeIsKilledLeavesNoHalfContext(t *testing.T) {
	t.Parallel()
	const parent, child = "/v1/contexts/parent", "/v1/contexts/child"
	c := tc.Start(t, tc.Options{})
	fill(c.Leader(), parent, 10_000, 10, "")
	history := func(n *tc.Node, path string) []byte {
		_, records, _ := bytes.Cut(n.Must(http.StatusOK, get, path+"/export", "").Body, []byte("\n"))
		return records
	}
	want := history(c.Nodes[0], parent)

	// The kill may come too late, and then the child must be whole.
	for attempt := 1; ; attempt++ {
		n, others := c.Roles()
		begun, ended := n.Status().CommitIndex+2, make(chan tc.Reply, 1)
		go func() { ended <- n.Do(post, parent+"/fork", `{"id":"child"}`) }()
		for len(ended) == 0 && n.Status().CommitIndex < begun {
			time.Sleep(time.Millisecond)
		}
		n.Kill()
		r := <-ended
		c.Leader(others...)
		n.Start()
		c.Check()
		if r.Err != nil && n.Do(get, child, "").Status == http.StatusNotFound {
			break
		}
		must(t, tc.Want(bytes.Equal(history(n, child), want), "the child differs from its parent after "+r.String()))
		must(t, tc.Want(attempt < 5, "no kill came in time"))
		n.Must(http.StatusNoContent, http.MethodDelete, child+"?purge=true", "")
	}

	for _, n := range c.Nodes {
		n.Must(http.StatusNotFound, get, child+"/tail", "")
		if list := n.Must(http.StatusOK, get, "/v1/contexts", ""); bytes.Count(list.Body, []byte(`"id"`)) != 1 {
			t.Errorf("%s lists more than the parent: %s", n.ID, list)
		}
	}
	c.Nodes[0].Must(http.StatusCreated, post, parent+"/fork", `{"id":"child"}`)
	must(t, tc.Want(bytes.Equal(history(c.Nodes[1], child), want), "the second fork differs from its parent"))
}
