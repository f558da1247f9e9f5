package chunks_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/roosts/chunks"
	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func TestAnUploadIsOnAMajorityWhenItReturns(t *testing.T) {
	t.Parallel()
	nodes := startCluster(t, 3)
	for i := range 9 {
		content := fmt.Sprint("chunk ", i)
		must(t, nodes[i%3].upload(content))
		if got := copies(nodes, content); got < 2 {
			t.Errorf("%q has %d copies", content, got)
		}
		must(t, nodes[(i+1)%3].download(content))
	}
}

func TestARefusedUploadLeavesNoFile(t *testing.T) {
	t.Parallel()
	n := startCluster(t, 1)[0]
	_, err := n.Upload(t.Context(), tc.Site, chunks.One(hashOf("promised"), strings.NewReader("sent")))
	if !errors.Is(err, chunks.ErrMismatch) || n.Ensure(t.Context(), hashOf("promised")) == nil {
		t.Errorf("bytes of another hash: %v", err)
	}
	_, _, err = cluster.Submit(t.Context(), n.cluster, fsm.SetQuota{Site: tc.Site, Quota: new(uint64(3))}, nil)
	must(t, err)
	err = n.upload("four")
	if refusal, ok := errors.AsType[*fsm.Refusal](err); !ok || refusal.Reason != fsm.QuotaExceeded || n.hasFile("four") {
		t.Errorf("a chunk over the quota: %v", err)
	}
}

func TestAReadAndAScrubRepairADamagedCopy(t *testing.T) {
	t.Parallel()
	nodes := startCluster(t, 3)
	uploadToAll(t, nodes, "read")
	uploadToAll(t, nodes, "unread")
	nodes[0].damage("read")
	nodes[0].damage("unread")
	must(t, nodes[0].download("read"))
	if !nodes[0].hasFile("read") {
		t.Error("the read left the damage")
	}
	for _, found := range nodes[1].ScrubAll(t.Context()) {
		if found.Error != "" || found.Checked != 2 || found.Lost+found.Unrepaired > 0 {
			t.Errorf("the scrub: %+v", found)
		}
	}
	if copies(nodes, "unread") != 3 || nodes[0].Repairs() != 2 {
		t.Errorf("%d copies after %d repairs", copies(nodes, "unread"), nodes[0].Repairs())
	}
}

func TestAChunkWithoutAnIntactCopyIsLostUntilItIsUploadedAgain(t *testing.T) {
	t.Parallel()
	nodes := startCluster(t, 1)
	n := nodes[0]
	uploadToAll(t, nodes, "a")
	n.damage("a")
	if err := n.download("a"); !errors.Is(err, chunks.ErrLost) || !n.Lost(hashOf("a")) || n.Missing() != 1 {
		t.Errorf("the download gives %v, with %d missing", err, n.Missing())
	}
	must(t, n.upload("a"))
	must(t, n.download("a"))
	if n.Lost(hashOf("a")) {
		t.Error("it is still lost")
	}
}

func TestANewNodeHasEveryChunkBeforeItVotes(t *testing.T) {
	t.Parallel()
	nodes := startCluster(t, 1)
	for i := range 20 {
		must(t, nodes[0].upload(fmt.Sprint(i)))
	}
	added := addNode(t, 0, nodes)
	tc.Eventually(t, "it to be a voter", added.cluster.Ready)
	for i := range 20 {
		if !added.hasFile(fmt.Sprint(i)) {
			t.Errorf("it lacks chunk %d", i)
		}
	}
}

func TestCollectionDeletesOnlyGarbageThatIsOldAndNotHeld(t *testing.T) {
	t.Parallel()
	nodes := startCluster(t, 3)
	uploadToAll(t, nodes, "published")
	uploadToAll(t, nodes, "garbage")
	nodes[1].publish("published")
	collect := func(grace time.Duration, dryRun bool) chunks.Collection {
		t.Helper()
		done, err := nodes[2].Collect(t.Context(), grace, dryRun)
		must(t, err)
		return done
	}

	if young, dry := collect(time.Hour, false), collect(0, true); young.Chunks != 0 || dry.Chunks != 1 {
		t.Errorf("within the grace period: %+v; a dry run: %+v", young, dry)
	}
	release, err := nodes[0].Hold(t.Context())
	must(t, err)
	if done := collect(0, false); !done.Held || copies(nodes, "garbage") != 3 {
		t.Errorf("during a backup: %+v", done)
	}
	release()
	if done := collect(0, false); done.Chunks != 1 || done.Unswept != nil {
		t.Errorf("the collection: %+v", done)
	}
	if garbage, published := copies(nodes, "garbage"), copies(nodes, "published"); garbage != 0 || published != 3 {
		t.Errorf("%d copies of the garbage are left, and %d of the published chunk", garbage, published)
	}
}
