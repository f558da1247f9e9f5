package e2e

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/request/adminapi"
	tc "github.com/rookery-store/rookery/internal/testcluster"
)

// bucketLimit is the documented time within which a bucket that is down gives a 503.
const bucketLimit = 6 * time.Second

func TestWithABucket(t *testing.T) {
	t.Parallel()
	tc.RunAgainstS3(t,
		TestDataOutlivesALeaderKillALostQuorumAndARestart, TestAChunkIsOnAMajorityWhenItIsAcknowledged,
		TestAKilledPushResumesAndSmallFilesShareLogEntries, TestPublishesThatRaceWithCollectionAreWholeOrRefused,
		TestABackupInProgressKeepsTheChunksOfPrunedVersions, TestABackupTakenUnderLoadSeedsANewCluster, TestAFailedBackupKeepsTheOldFile,
	)
}

func wantNoBucket(t *testing.T, r tc.Reply, mention string) {
	t.Helper()
	if r.Status != http.StatusServiceUnavailable || r.Header.Get("Retry-After") == "" || !strings.Contains(string(r.Body), mention) {
		t.Fatalf("want a 503 that says %q, got %s", mention, r)
	}
}

func awaitMetric(t *testing.T, series string, want float64, nodes ...*tc.Node) {
	t.Helper()
	for _, n := range nodes {
		tc.Eventually(t, series+" on "+n.ID, func() error { return tc.Want(n.Metric(series) == want, fmt.Sprint("it is not ", want)) })
	}
}

func localFiles(nodes ...*tc.Node) (files []string) {
	for _, n := range nodes {
		for _, pattern := range []string{"chunks/*/*", "tmp/chunk-*"} {
			found, _ := filepath.Glob(filepath.Join(n.Dir, pattern))
			files = append(files, found...)
		}
	}
	return files
}

func awaitNoLocalFiles(t *testing.T, nodes ...*tc.Node) {
	t.Helper()
	tc.Eventually(t, "the disks to hold no chunk", func() error {
		files := localFiles(nodes...)
		return tc.Want(files == nil, fmt.Sprint("they have ", files))
	})
}

func collectNow(t *testing.T, n *tc.Node) adminapi.Collection {
	t.Helper()
	return decode[adminapi.Collection](t, n.Run("gc", "--grace", "0", "--json"), 0)
}

func TestWithoutTheBucketOnlyTheBytesOfChunksAreRefused(t *testing.T) {
	t.Parallel()
	s3 := tc.StartS3(t)
	c := tc.Start(t, tc.Options{S3: s3, Flags: []string{"--s3-endpoint", s3.Direct}})
	n := c.Nodes[0]
	content := n.MustUpload(1 << 20)

	for _, outage := range []struct {
		begin   func()
		mention string
	}{{s3.Pause, "no answer"}, {s3.Kill, "connection refused"}} {
		outage.begin()
		for _, request := range []func() tc.Reply{
			func() tc.Reply { return n.Download(tc.Hash(content)) },
			func() tc.Reply { return n.Upload("refused") },
		} {
			// For a moment, the cause may still be that of the outage before.
			tc.Eventually(t, "the cause to be named", func() error {
				start := time.Now()
				r := request()
				wantNoBucket(t, r, "chunk store is unavailable")
				if time.Since(start) > bucketLimit {
					t.Errorf("the refusal took %s", time.Since(start))
				}
				return tc.Want(strings.Contains(string(r.Body), outage.mention), r.String())
			})
		}
		n.MustAppend(3)
	}
	awaitMetric(t, "rookery_chunk_store_up", 0, c.Nodes...)
	n.Run("backup", filepath.Join(t.TempDir(), "backup")).Expect(t, 4, "chunk store is unavailable")
	n.Run("cluster", "verify", "--chunks").Expect(t, 1, "chunk store is unavailable")
	n.Must(http.StatusCreated, post, "/api/roosts/app/versions", tc.PublishBody("one", "", content))
	if done := collectNow(t, n); len(done.Unswept) != 1 {
		t.Errorf("a collection without the bucket: %+v", done)
	}
	check := fmt.Sprintf(`{"siteId":"site","hashes":[%q,%q]}`, tc.Hash(content), tc.Hash("refused"))
	if r := n.Must(http.StatusOK, post, "/api/chunks/check", check); len(r.Missing) != 1 || r.Missing[0] != tc.Hash("refused") {
		t.Errorf("check: %s", r)
	}

	// Nodes still start, and are replaced.
	c.Nodes[1].Wipe()
	c.StartAll()
	c.AwaitReady()
	c.Nodes[2].Kill()
	c.StartAll()
	c.AwaitReady()
	c.Nodes[1].MustAppend(3)

	s3.Start()
	awaitMetric(t, "rookery_chunk_store_up", 1, c.Nodes...)
	c.Nodes[1].MustUpload(1000)
	c.Check()
	awaitNoLocalFiles(t, c.Nodes...)
}

func TestUploadsThatAreQueuedForASilentBucketFailTogether(t *testing.T) {
	t.Parallel()
	s3 := tc.StartS3(t)
	n := tc.Start(t, tc.Options{Size: 1, S3: s3}).Nodes[0]
	n.MustUpload(10)
	var puts atomic.Int32
	s3.Intercept(func(_ http.ResponseWriter, req *http.Request, _ http.Handler) {
		if req.Method == http.MethodPut && strings.Contains(req.URL.Path, "/chunks/") { // and not the leader's mark
			puts.Add(1)
		}
		_, _ = io.Copy(io.Discard, req.Body)
		<-req.Context().Done()
	})
	var uploads sync.WaitGroup
	for i := range 150 {
		uploads.Go(func() {
			if err := n.Upload(fmt.Sprint(i)).Is(http.StatusServiceUnavailable); err != nil {
				t.Error(err)
			}
		})
	}
	uploads.Wait()
	if puts.Load() > 64 {
		t.Errorf("%d uploads each waited for the bucket", puts.Load())
	}
}

func TestADeleteThatLandsLateSparesTheChunkUploadedAgain(t *testing.T) {
	t.Parallel()
	s3 := tc.StartS3(t)
	c := tc.Start(t, tc.Options{Size: 1, S3: s3})
	n := c.Nodes[0]
	content := n.MustUpload(1000)

	var late atomic.Pointer[func()]
	s3.Intercept(func(w http.ResponseWriter, req *http.Request, server http.Handler) {
		if req.Method != http.MethodDelete || !strings.Contains(req.URL.Path, tc.Hash(content)) {
			server.ServeHTTP(w, req)
			return
		}
		held := req.Clone(t.Context())
		late.Store(new(func() { server.ServeHTTP(httptest.NewRecorder(), held) }))
		w.WriteHeader(http.StatusGatewayTimeout)
	})
	if done := collectNow(t, n); done.Chunks != 1 || len(done.Unswept) != 1 {
		t.Fatalf("collection: %+v", done)
	}
	old := n.ChunkFile(content)
	must(t, n.Upload(content).Is(http.StatusOK))
	(*late.Load())()
	if _, err := os.Stat(old); err == nil {
		t.Fatal("the late delete did nothing")
	}
	c.Check()
}

func TestASweepTakesOnlyWhatIsGarbageOfItsOwn(t *testing.T) {
	t.Parallel()
	s3 := tc.StartS3(t)
	c := tc.Start(t, tc.Options{S3: s3, Flags: []string{"--gc-grace", "1s"}})
	u, pruned, kept := newUser(t, c), tc.Noise(1000), tc.Noise(1000)
	tc.Eventually(t, "the claim", func() error {
		_, err := os.Stat(s3.Path("owner"))
		return err
	})
	must(t, os.MkdirAll(s3.Path("chunks/chunks"), 0o700))
	other := tc.Hash("other")
	spared := []string{"notes.txt", "chunks/notes.txt", "chunks/" + other, "chunks/" + other + ".00", "chunks/chunks/" + other + ".0", "chunks/" + other + ".999999"}
	for _, name := range spared {
		must(t, os.WriteFile(s3.Path(name), nil, 0o600))
	}
	// More than a page of them, as failed uploads leave.
	var garbage []string
	for i := range 1100 {
		garbage = append(garbage, s3.Path("chunks/"+tc.Hash(fmt.Sprint(i))+".0"))
		must(t, os.WriteFile(garbage[i], nil, 0o600))
	}

	u.pushFile(pruned, "--keep", "1")
	garbage = append(garbage, c.Nodes[0].ChunkFile(pruned))
	u.pushFile(kept)
	u.pushFile("third")
	tc.Eventually(t, "the leader to sweep", func() error {
		for _, file := range garbage {
			if _, err := os.Stat(file); err == nil {
				return errors.New("there is still " + file)
			}
		}
		return nil
	})

	// An upload in a later sweep takes the place of the first.
	first := c.Nodes[0].ChunkFile(kept)
	must(t, c.Nodes[1].Upload(kept).Is(http.StatusOK))
	collectNow(t, c.Nodes[2])
	if files := s3.Objects(tc.Hash(kept)); len(files) != 1 || files[0] == first {
		t.Errorf("after %s, the objects are %v", first, files)
	}
	for _, name := range spared {
		_, err := os.Stat(s3.Path(name))
		must(t, err)
	}
	c.Check()
}

func TestADamagedObjectIsNeverServedAndAPushThroughAnyNodeRepairsIt(t *testing.T) {
	t.Parallel()
	s3 := tc.StartS3(t)
	c := tc.Start(t, tc.Options{S3: s3})
	u, n := newUser(t, c), c.Nodes[0]
	flipped, deleted := tc.Noise(1000), tc.Noise(1000)
	source := writeTree(t, map[string]string{"a": flipped, "b": deleted, "c": "sound"})
	u.push(source)
	flipBit(t, n.ChunkFile(flipped), inTheMiddle)
	must(t, os.Remove(n.ChunkFile(deleted)))

	if r := n.Download(tc.Hash(flipped)); r.Status != http.StatusInternalServerError || !strings.Contains(string(r.Body), "upload it again") {
		t.Fatalf("a damaged object: %s", r)
	}
	c.Nodes[1].Run("cluster", "verify", "--chunks").Expect(t, 1, "sound copy of 2 of the chunks").Expect(t, 1, tc.Hash(deleted))
	if pushed := decode[client.Pushed](t, c.Nodes[2].Run("push", source, app, "--json"), 0); pushed.UploadedChunks != 2 {
		t.Fatalf("the second push: %+v", pushed)
	}
	pulled := t.TempDir()
	n.Run("pull", app, pulled).Expect(t, 0, "")
	must(t, sameTree(pulled, source))
	awaitMetric(t, "rookery_chunks_missing", 0, c.Nodes...)
	n.Run("cluster", "verify", "--chunks").Expect(t, 0, "is sound")

	// An object that the bucket will not give is named, and hides no other.
	s3.Intercept(func(w http.ResponseWriter, req *http.Request, server http.Handler) {
		if strings.Contains(req.URL.Path, tc.Hash(flipped)) {
			w.WriteHeader(http.StatusForbidden)
		} else {
			server.ServeHTTP(w, req)
		}
	})
	rows := decode[adminapi.Verification](t, n.Run("cluster", "verify", "--chunks", "--json"), 1).Chunks
	if len(rows) != 1 || rows[0].Checked != 3 || rows[0].Unrepaired != 1 || rows[0].Bad[0] != tc.Hash(flipped) {
		t.Errorf("with one object refused: %+v", rows)
	}
	s3.Intercept(nil)

	// The leader also finds damage that nobody reads.
	flipBit(t, n.ChunkFile("sound"), inTheMiddle)
	restartWith(t, c, "--scrub-interval", "200ms")
	awaitMetric(t, "rookery_chunks_missing", 1, c.Nodes...)
}
