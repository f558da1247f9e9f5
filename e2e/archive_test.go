package e2e

import (
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/klauspost/compress/zstd"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

var archiveFlags = []string{"--archive-after", "1s", "--erase-delay", "1s"}

// The contexts that fillArchive makes. Each has 12 messages, whose texts are its name and their seq.
const (
	counted   = "/v1/contexts/counted"
	outlined  = "/v1/contexts/outlined"
	responses = "/v1/contexts/responses"
)

const archivedMessages = 3 * 12

func chatMessage(role, text string) string {
	return fmt.Sprintf(`{"role":%q,"content":%q}`, role, text)
}

// fillArchive returns the answers to reads that need old messages.
func fillArchive(n *tc.Node) map[string]string {
	n.Must(http.StatusOK, put, counted, `{"token_budget":100000,"policy":{"strategy":"last_n","config":{"limit":4,"apply":"always"}}}`)
	n.Must(http.StatusOK, put, outlined, `{"message_format":"anthropic"}`)
	n.Must(http.StatusOK, put, responses, `{"message_format":"openai-responses"}`)
	for seq := 1; seq <= 12; seq++ {
		role := []string{"assistant", "user"}[seq%2]
		n.Must(http.StatusCreated, post, counted+"/messages", tc.MessageBody("m", fmt.Sprintf("counted %d.", seq), ""))
		n.Must(http.StatusCreated, post, outlined+"/messages", `{"message":`+chatMessage(role, fmt.Sprintf("outlined %d.", seq))+`}`)
		n.Must(http.StatusCreated, post, responses+"/messages", `{"message":`+chatMessage(role, fmt.Sprintf("responses %d.", seq))+`}`)
	}
	n.Must(http.StatusOK, post, outlined+"/compact", `{"summary":[`+chatMessage("user", "so far")+`],"through_seq":4,"based_on_version":12}`)
	reads := map[string]string{"/v1/search?q=7": "", "/v1/conversations/responses/items": ""}
	for _, path := range []string{counted, outlined, responses} {
		for _, route := range []string{"/context", "/tail?limit=5&offset=3", "/messages?after_seq=2", "/export"} {
			reads[path+route] = ""
		}
	}
	for path := range reads {
		reads[path] = string(n.Must(http.StatusOK, get, path, "").Body)
	}
	return reads
}

func wantReads(t *testing.T, reads map[string]string, nodes ...*tc.Node) {
	t.Helper()
	for _, n := range nodes {
		for path, want := range reads {
			if got := string(n.Must(http.StatusOK, get, path, "").Body); got != want {
				t.Errorf("%s on %s:\n got %.500s\nwant %.500s", path, n.ID, got, want)
			}
		}
	}
}

// startArchived returns a cluster that has archived all of fillArchive, and has read none of it.
func startArchived(t *testing.T, size int) (*tc.Cluster, *tc.S3, map[string]string) {
	t.Parallel()
	s3 := tc.StartS3(t)
	c := tc.Start(t, tc.Options{Size: size, S3: s3})
	reads := fillArchive(c.Nodes[0])
	filled := time.Now()
	tc.Eventually(t, "all to be idle", func() error { return tc.Want(time.Since(filled) > time.Second, "not yet") })
	restartWith(t, c, archiveFlags...)
	awaitMetric(t, "rookery_archive_messages", archivedMessages, c.Nodes...)
	return c, s3, reads
}

// segmentsWith returns the files of the objects that have a text.
func segmentsWith(t *testing.T, s3 *tc.S3, text string) (files []string) {
	decoder, err := zstd.NewReader(nil)
	must(t, err)
	defer decoder.Close()
	for _, file := range s3.Objects("") {
		const headerSize = 17
		content, err := os.ReadFile(file)
		if errors.Is(err, os.ErrNotExist) {
			continue
		}
		plain, err := decoder.DecodeAll(content[headerSize:], nil)
		must(t, err)
		if bytes.Contains(plain, []byte(text)) {
			files = append(files, file)
		}
	}
	return files
}

func awaitErased(t *testing.T, s3 *tc.S3, texts ...string) {
	t.Helper()
	for _, text := range texts {
		tc.Eventually(t, text+" to leave the bucket", func() error { return tc.Want(segmentsWith(t, s3, text) == nil, "it is there") })
	}
}

func TestArchivedMessagesReadAsBefore(t *testing.T) {
	c, s3, reads := startArchived(t, 3)
	var requests atomic.Int64
	s3.Intercept(func(w http.ResponseWriter, req *http.Request, server http.Handler) {
		if strings.Contains(req.URL.Path, "/chunks/") {
			requests.Add(1)
		}
		server.ServeHTTP(w, req)
	})
	n := c.Nodes[1]
	for range 2 {
		wantReads(t, map[string]string{outlined + "/context": reads[outlined+"/context"]}, n)
	}
	if requests.Load() != 1 {
		t.Errorf("two reads of a window made %d requests", requests.Load())
	}
	c.Nodes[0].Wipe()
	c.Nodes[0].Start()
	c.AwaitReady()
	wantReads(t, reads, c.Nodes...)

	n.Must(http.StatusCreated, post, outlined+"/fork", `{"id":"fork"}`)
	wantReads(t, map[string]string{"/v1/contexts/fork/messages?after_seq=2": reads[outlined+"/messages?after_seq=2"]}, n)
	n.Must(http.StatusNoContent, http.MethodDelete, counted, "")
	if r := n.Must(http.StatusOK, get, counted+"/stream?cursor=0", "", "Accept", "text/event-stream"); bytes.Count(r.Body, []byte("counted ")) != 12 {
		t.Errorf("the stream has %s", r.Body)
	}
	if r := n.Must(http.StatusCreated, post, outlined+"/messages?window=true", `{"message":`+chatMessage("user", "back")+`}`); !bytes.Contains(r.Body, []byte("outlined 5.")) {
		t.Errorf("the turn has %s", r.Body)
	}

	t.Log("no site can reach a segment, and no collection takes one")
	hash, _, _ := strings.Cut(filepath.Base(segmentsWith(t, s3, "responses 1.")[0]), ".")
	must(t, n.Download(hash).Is(http.StatusNotFound))
	n.Must(http.StatusBadRequest, post, "/api/chunks/download-urls", fmt.Sprintf(`{"siteId":"/archive","hashes":[%q]}`, hash))
	if done := collectNow(t, n); done.Chunks != 0 || len(s3.Objects(hash)) != 1 {
		t.Errorf("the collection: %+v", done)
	}
	c.Check()
}

func TestLargeMessagesLeaveTheDisks(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{Size: 1, S3: tc.StartS3(t)})
	n := c.Nodes[0]
	n.Must(http.StatusOK, put, counted, `{}`)
	for _, size := range []int{3 << 20, 3 << 20, 200 << 10, 3 << 20, 100} {
		n.Must(http.StatusCreated, post, counted+"/messages", tc.MessageBody("m", tc.Noise(size), `,"token_count":1`))
	}
	reads := map[string]string{counted + "/context": string(n.Must(http.StatusOK, get, counted+"/context", "").Body)}
	n.Stop()
	restartWith(t, c, archiveFlags...)
	tc.Eventually(t, "the state to shrink", func() error {
		return tc.Want(n.Metric("rookery_archive_messages") == 5 && n.Metric(`rookery_store_bytes{part="state"}`) < 200<<10, "it has not")
	})
	wantReads(t, reads, n)
}

func TestWithTheBucketDownOnlyWhatNeedsItFails(t *testing.T) {
	c, s3, reads := startArchived(t, 1)
	n := c.Nodes[0]
	restartWith(t, c)
	n.Must(http.StatusCreated, post, responses+"/messages", `{"message":`+chatMessage("user", "back")+`}`)
	awaitMetric(t, "rookery_archive_messages", archivedMessages-12, n)
	restartWith(t, c)
	s3.Kill()

	n.Must(http.StatusOK, get, responses+"/export", "")
	for _, path := range []string{counted + "/context", counted + "/tail", outlined + "/export", "/v1/search?q=7"} {
		wantNoBucket(t, n.Do(get, path, ""), "archived messages")
	}
	wantNoBucket(t, n.Do(get, counted+"/stream?cursor=0", "", "Accept", "text/event-stream"), "archived messages")
	wantNoBucket(t, n.Do(post, counted+"/fork", `{"id":"fork"}`), "not_applied")
	// This would have to convert the context.
	wantNoBucket(t, n.Do(http.MethodDelete, counted+"/messages/1", ""), "not_applied")
	if r := n.Must(http.StatusCreated, post, counted+"/messages?window=true", tc.MessageBody("m", "counted 13.", "")); bytes.Contains(r.Body, []byte("window")) {
		t.Errorf("the turn has a part of a window: %s", r)
	}
	n.Must(http.StatusOK, http.MethodDelete, outlined+"/messages/12", "")
	tc.Eventually(t, "the erasure to be overdue", func() error { return tc.Want(n.Metric("rookery_archive_overdue_seconds") > 0, "it is not") })

	s3.Start()
	tc.Eventually(t, "the correction", func() error { return n.Do(http.MethodDelete, counted+"/messages/1", "").Is(http.StatusOK) })
	if r := n.Must(http.StatusOK, get, counted+"/context", ""); len(r.Messages) != 4 || r.Messages[3].Seq != 13 {
		t.Errorf("the window is %s", r)
	}
	wantReads(t, map[string]string{outlined + "/tail?limit=5&offset=2": reads[outlined+"/tail?limit=5&offset=3"]}, n)
	awaitMetric(t, "rookery_archive_overdue_seconds", 0, n)
}

func TestWhatIsPurgedCorrectedOrExpiredLeavesTheBucket(t *testing.T) {
	c, s3, _ := startArchived(t, 3)
	n := c.Nodes[0]
	n.Must(http.StatusOK, put, counted+"/messages/2", tc.MessageBody("m", "corrected", ""))
	n.Must(http.StatusOK, http.MethodDelete, counted+"/messages/3", "")
	n.Must(http.StatusOK, post, counted+"/rewind", `{"to_seq":11}`)
	n.Must(http.StatusNoContent, http.MethodDelete, outlined+"?purge=true", "")
	n.Must(http.StatusOK, put, responses, `{"ttl_seconds":2}`)
	want := map[string]string{counted + "/export": string(n.Must(http.StatusOK, get, counted+"/export", "").Body)}
	awaitErased(t, s3, "counted 2.", "counted 3.", "counted 12.", "outlined", "responses")
	awaitMetric(t, "rookery_archive_messages", 10, c.Nodes...)
	restartWith(t, c)
	wantReads(t, want, c.Nodes...)
}

func TestASurvivorThatMissedACorrectionKeepsTheOtherMessages(t *testing.T) {
	c, s3, reads := startArchived(t, 3)
	leader, followers := c.Roles()
	survivor := followers[0]
	survivor.Stop()
	leader.Must(http.StatusOK, http.MethodDelete, outlined+"/messages/12", "")
	leader.Must(http.StatusNoContent, http.MethodDelete, responses+"?purge=true", "")
	awaitErased(t, s3, "responses")
	tc.Eventually(t, "the erasure to be overdue", func() error { return tc.Want(leader.Metric("rookery_archive_overdue_seconds") > 3, "it is not") })
	recoverFrom(t, c, survivor)
	wantReads(t, map[string]string{outlined + "/export": reads[outlined+"/export"]}, survivor)
}

func recoverFrom(t *testing.T, c *tc.Cluster, survivor *tc.Node) {
	c.KillAll()
	for _, n := range c.Except(survivor) {
		c.Retire(n)
	}
	tc.Run(t, "recover", "--data-dir", survivor.Dir).Expect(t, 0, "")
	survivor.Flags = []string{"--bootstrap-expect", "1"}
	survivor.Start()
	c.AwaitReady()
}

func TestASegmentThatWasNeverRecordedIsSwept(t *testing.T) {
	t.Parallel()
	s3 := tc.StartS3(t)
	c := tc.Start(t, tc.Options{Size: 1, S3: s3, Flags: archiveFlags})
	n := c.Nodes[0]
	s3.Intercept(func(w http.ResponseWriter, req *http.Request, server http.Handler) {
		server.ServeHTTP(w, req)
		if req.Method == put && strings.Contains(req.URL.Path, "/chunks/") {
			<-req.Context().Done() // the answer is still in a buffer
		}
	})
	n.Must(http.StatusOK, put, counted, `{}`)
	n.Must(http.StatusCreated, post, counted+"/messages", tc.MessageBody("m", "secret", ""))
	tc.Eventually(t, "an upload", func() error { return tc.Want(segmentsWith(t, s3, "secret") != nil, "none yet") })
	n.Must(http.StatusNoContent, http.MethodDelete, counted+"?purge=true", "")
	restartWith(t, c)
	awaitErased(t, s3, "secret")
}

func TestADamagedOrMissingSegmentIsReportedAndNeverServed(t *testing.T) {
	c, s3, reads := startArchived(t, 1)
	n := c.Nodes[0]
	damaged, missing := segmentsWith(t, s3, "counted")[0], segmentsWith(t, s3, "outlined")[0]
	intact, err := os.ReadFile(damaged)
	must(t, errors.Join(err, os.WriteFile(damaged, bytes.ToUpper(intact), 0o600), os.Remove(missing)))
	n.Run("cluster", "verify", "--chunks").Expect(t, 1, filepath.Base(missing)[:12])
	awaitMetric(t, "rookery_chunks_missing", 2, n)
	for _, path := range []string{counted, outlined} {
		if r := n.Must(http.StatusInternalServerError, get, path+"/context", ""); !bytes.Contains(r.Body, []byte("damaged or missing")) {
			t.Errorf("the read got %s", r)
		}
	}

	t.Log("one is put back, and the other's context is purged")
	must(t, errors.Join(os.Remove(damaged), os.WriteFile(strings.TrimSuffix(damaged, filepath.Ext(damaged))+".0", intact, 0o600)))
	n.Must(http.StatusNoContent, http.MethodDelete, outlined+"?purge=true", "")
	wantReads(t, map[string]string{counted + "/export": reads[counted+"/export"]}, n)
	awaitMetric(t, "rookery_archive_segments", 2, n)
	n.Run("cluster", "verify", "--chunks").Expect(t, 0, "")

	t.Log("the copy is erased as the original would have been")
	n.Must(http.StatusNoContent, http.MethodDelete, counted+"?purge=true", "")
	awaitErased(t, s3, "counted")
}

func TestBackupsAndRecoveryHaveTheArchive(t *testing.T) {
	c, _, reads := startArchived(t, 3)
	file := filepath.Join(t.TempDir(), "backup")
	// Any other backup has its own hold in it, which would put the erasure off for minutes.
	c.Nodes[0].Run("backup", file, "--stale").Expect(t, 0, "3 chunks")
	for _, s3 := range []*tc.S3{nil, tc.StartS3(t)} {
		restored := restoreArchived(t, file, s3)
		n := restored.Nodes[0]
		wantReads(t, reads, n)
		n.Must(http.StatusNoContent, http.MethodDelete, outlined+"?purge=true", "")
		tc.Eventually(t, "the erasure", func() error {
			return tc.Want(s3 == nil && len(localFiles(n)) == 2 || s3 != nil && len(s3.Objects("")) == 2, "not yet")
		})
		restored.KillAll()
	}

	recoverFrom(t, c, c.Nodes[2])
	wantReads(t, reads, c.Nodes...)
}

// restoreArchived starts a node from a backup, with the chunks on its disk if s3 is nil.
func restoreArchived(t *testing.T, file string, s3 *tc.S3) *tc.Cluster {
	c := tc.New(t, tc.Options{Size: 1, S3: s3, Flags: []string{"--erase-delay", "0s"}})
	args := []string{"restore", file, "--data-dir", c.Nodes[0].Dir}
	if s3 != nil {
		args = append(args, s3.Flags()...)
	}
	tc.Run(t, args...).Expect(t, 0, "Restored")
	c.StartAll()
	c.AwaitReady()
	return c
}

func TestArchivingNeedsABucket(t *testing.T) {
	t.Parallel()
	tc.Run(t, "serve", "--data-dir", t.TempDir(), "--archive-after", "1h").Expect(t, 2, "--chunk-store")
}
