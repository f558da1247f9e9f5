package e2e

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

// publishAgainstCollection uploads a chunk until it can be published. Every upload
// after the first is of a chunk whose files a sweep is removing. With lose, the
// first publish waits until the chunk has been collected.
func publishAgainstCollection(c *tc.Cluster, n *tc.Node, roost, content string, lose bool) error {
	deadline := time.Now().Add(time.Minute)
	for time.Now().Before(deadline) {
		if err := n.Upload(content).Is(http.StatusOK); err != nil {
			return err
		}
		// A download, unlike a check, does not start the grace period afresh.
		for ; lose && time.Now().Before(deadline); time.Sleep(time.Millisecond) {
			lose = n.Download(tc.Hash(content)).Status == http.StatusOK
		}
		r := n.Do(post, "/api/roosts/"+roost+"/versions", tc.PublishBody("race", "", content))
		if r.Status == http.StatusCreated {
			ids := holders(content, c.Nodes...)
			return tc.Want(len(ids) >= 2, fmt.Sprint("a published chunk is only on ", ids))
		}
		var refusal struct{ MissingChunks []string }
		if json.Unmarshal(r.Body, &refusal) != nil || r.Status != http.StatusPreconditionFailed || !slices.Equal(refusal.MissingChunks, []string{tc.Hash(content)}) {
			return fmt.Errorf("publish: %s", r)
		}
	}
	return errors.New("no publish got through")
}

func TestPublishesThatRaceWithCollectionAreWholeOrRefused(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{})
	var publishers sync.WaitGroup
	for _, n := range c.Nodes {
		publishers.Go(func() {
			for i := range 8 {
				if err := publishAgainstCollection(c, n, "app-"+n.ID, tc.Noise(1000), i%2 == 0); err != nil {
					t.Errorf("%s: %v", n.ID, err)
					return
				}
			}
		})
	}
	published := make(chan struct{})
	go func() {
		publishers.Wait()
		close(published)
	}()

	// The pauses grow with what a collection takes, so that uploads get through on a slow machine too.
	for i, racing := 0, true; racing; i++ {
		start := time.Now()
		if err := c.Nodes[i%3].Do(post, "/v1/cluster/gc", `{"grace_seconds":0}`).Is(http.StatusOK); err != nil {
			t.Error(err)
		}
		select {
		case <-published:
			racing = false
		case <-time.After(time.Since(start) * time.Duration(i%4)):
		}
	}
	c.Check() // every chunk was published in the end, so every node must serve it
}
