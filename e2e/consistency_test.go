package e2e

import (
	"fmt"
	"net/http"
	"sync"
	"testing"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

// atOnce sends thirty requests together, spread over the nodes.
func atOnce(c *tc.Cluster, request func(n *tc.Node, i int) tc.Reply) []tc.Reply {
	replies := make([]tc.Reply, 30)
	var wg sync.WaitGroup
	for i := range replies {
		wg.Go(func() { replies[i] = request(c.Nodes[i%len(c.Nodes)], i) })
	}
	wg.Wait()
	return replies
}

func count(replies []tc.Reply, match func(tc.Reply) bool) (n int) {
	for _, r := range replies {
		if match(r) {
			n++
		}
	}
	return n
}

func created(r tc.Reply) bool { return r.Status == http.StatusCreated }

func TestConcurrentGuardedWritesHaveOneWinner(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{})
	version := c.Nodes[0].MustAppend(3)

	appends := atOnce(c, func(n *tc.Node, i int) tc.Reply {
		return n.Do(post, tc.Conversation+"/messages", tc.MessageBody(fmt.Sprint(i), "hello", fmt.Sprint(`,"if_version":`, version)))
	})
	lost := count(appends, func(r tc.Reply) bool { return r.Status == http.StatusConflict && r.CurrentVersion == version+1 })
	if count(appends, created) != 1 || lost != 29 {
		t.Errorf("appends: %v", appends)
	}

	publishes := atOnce(c, func(n *tc.Node, i int) tc.Reply {
		return n.Do(post, "/api/roosts/guarded/versions", tc.PublishBody(fmt.Sprint(i), `,"expectedCurrentVersionId":null`))
	})
	lost = count(publishes, func(r tc.Reply) bool { return r.Status == http.StatusConflict && r.Code == "version_stale" })
	if count(publishes, created) != 1 || lost != 29 {
		t.Errorf("publishes: %v", publishes)
	}

	repeats := atOnce(c, func(n *tc.Node, _ int) tc.Reply {
		return n.Do(post, "/api/roosts/repeated/versions", tc.PublishBody("same", ""), "Idempotency-Key", "k")
	})
	if count(repeats, created) != 30 || count(repeats, func(r tc.Reply) bool { return r.Header.Get("Idempotent-Replayed") == "true" }) != 29 {
		t.Errorf("repeats: %v", repeats)
	}
	c.Check()
}

func TestAWriteIsVisibleToTheNextReadOnAnyNode(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{})
	for i := range 300 {
		version := c.Nodes[i%3].MustAppend(1)
		reader := c.Nodes[i/3%3]
		if r := reader.Must(http.StatusOK, get, tc.Conversation, ""); r.Version != version {
			t.Fatalf("%s reads version %d after %d was acknowledged", reader.ID, r.Version, version)
		}
	}
	c.Check()
}
