package e2e

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

// volley is one kind of request, and the status it gets when it is not refused for load.
type volley struct {
	name, method, path string
	body               func() string
	status             int
	header             []string
}

func manyFiles(count, pathLength int) string {
	var files strings.Builder
	for i := range count - 1 {
		fmt.Fprintf(&files, `{"path":"%d%s","size":0,"chunks":[]},`, i, tc.Noise(pathLength))
	}
	return strings.Replace(tc.PublishBody("large", ""), `"files":[`, `"files":[`+files.String(), 1)
}

func volleys(t *testing.T, chunkPath, chunk string) []volley {
	const messages, versions = tc.Conversation + "/messages", "/api/roosts/large/versions"
	appendOf := func(size int) func() string {
		return func() string { return tc.MessageBody("large", tc.Noise(size-len(tc.MessageBody("large", "", ""))), "") }
	}
	fixed := func(body string) func() string { return func() string { return body } }
	repeated := func(head, item, tail string) func() string {
		return func() string { return head + strings.Repeat(item, (16<<20-len(head)-len(tail))/len(item)) + tail }
	}
	bomb := func() string {
		var zipped bytes.Buffer
		w := gzip.NewWriter(&zipped)
		_, err := w.Write(bytes.Repeat([]byte(" "), 1<<20))
		must(t, errors.Join(err, w.Close()))
		return strings.Repeat(zipped.String(), 256)
	}
	return []volley{
		{"largest append", post, messages, appendOf(16 << 20), http.StatusCreated, nil},
		{"largest publish", post, versions, func() string { return manyFiles(100_000, 294) }, http.StatusCreated, nil},
		{"largest chunk", put, chunkPath, fixed(chunk), http.StatusOK, nil},
		{"most parts", post, messages, repeated(`{"message":{"role":"u","token_count":1,"parts":[`, `{"type":""},`, `{"type":""}]}}`), http.StatusCreated, nil},
		{"most messages", post, tc.Conversation + "/compact", repeated(`{"replacement":[`, `{"role":"u","parts":[]},`, `{"role":"u","parts":[]}]}`), http.StatusBadRequest, nil},
		{"most members", post, messages, func() string {
			var members strings.Builder
			for i := 0; members.Len() < 16<<20-200; i++ {
				fmt.Fprintf(&members, `,"%x":0`, i)
			}
			return tc.MessageBody("members", "", members.String())
		}, http.StatusBadRequest, nil},
		{"append too large", post, messages, appendOf(16<<20 + 1), http.StatusRequestEntityTooLarge, nil},
		{"publish too large", post, versions, func() string { return manyFiles(100_000, 310) }, http.StatusRequestEntityTooLarge, nil},
		{"too many files", post, versions, func() string { return manyFiles(100_001, 1) }, http.StatusBadRequest, nil},
		{"other body too large", put, "/v1/contexts/other", fixed(strings.Repeat(" ", 1<<20+1)), http.StatusRequestEntityTooLarge, nil},
		{"metadata too large", put, "/v1/contexts/other", fixed(`{"token_budget":1,"metadata":{"a":"` + tc.Noise(1000<<10) + `"}}`), http.StatusRequestEntityTooLarge, nil},
		{"chunk too large", put, chunkPath, fixed(chunk + "x"), http.StatusRequestEntityTooLarge, nil},
		{"nested too deep", post, messages, repeated(`{"message":`, "[", ""), http.StatusBadRequest, nil},
		{"gzip bomb", post, messages, bomb, http.StatusRequestEntityTooLarge, []string{"Content-Encoding", "gzip"}},
		{"id too long", put, "/v1/contexts/" + strings.Repeat("a", 257), fixed(`{"token_budget":1}`), http.StatusBadRequest, nil},
		{"count too large", put, "/v1/contexts/other", fixed(`{"token_budget":1099511627777}`), http.StatusBadRequest, nil},
	}
}

// fire sends 200 at once, and counts how each ended.
func (v volley) fire(t *testing.T, c *tc.Cluster) map[int]int {
	body, ends := v.body(), map[int]int{}
	var mu sync.Mutex
	var wg sync.WaitGroup
	for i := range 200 {
		wg.Go(func() {
			r := c.Nodes[i%len(c.Nodes)].Do(v.method, v.path, body, v.header...)
			if r.Status == http.StatusOK && v.status == http.StatusCreated {
				r.Status = v.status // the same version again
			}
			// A node that refuses a body unread hangs up, which the sender may notice first.
			hungUp := errors.Is(r.Err, syscall.EPIPE) || errors.Is(r.Err, syscall.ECONNRESET) || errors.Is(r.Err, net.ErrClosed)
			if r.Status != v.status && !hungUp && (r.Status != http.StatusTooManyRequests || r.Header.Get("Retry-After") == "") {
				t.Errorf("%s: %.300s", v.name, r)
			}
			mu.Lock()
			defer mu.Unlock()
			ends[r.Status]++
		})
	}
	wg.Wait()
	return ends
}

func TestAFloodOfTheLargestBodiesFitsIn512MiB(t *testing.T) {
	c := tc.New(t, tc.Options{})
	for _, n := range c.Nodes {
		n.CapMemory(512)
	}
	c.StartAll()
	c.AwaitReady()
	leader := c.Leader()
	leader.MustAppend(1)
	unmoved := stillLeads(leader)
	chunk := tc.Noise(4 << 20)
	chunkPath, _ := leader.SignedPath("upload", tc.Hash(chunk))

	for _, v := range volleys(t, chunkPath, chunk) {
		done, peak := make(chan map[int]int), 0
		go func() { done <- v.fire(t, c) }()
		var ends map[int]int
		for start := time.Now(); ends == nil; {
			select {
			case ends = <-done:
				t.Logf("%s: %v in %s, with up to %d MiB on a node", v.name, ends, time.Since(start).Round(time.Millisecond), peak)
			case <-time.After(20 * time.Millisecond):
				for _, n := range c.Nodes {
					peak = max(peak, n.AnonymousMiB())
				}
			}
		}
		for _, n := range c.Nodes {
			must(t, tc.Want(n.Running(), n.ID+" was killed"))
		}
		must(t, tc.Want(ends[v.status] > 0, v.name+": none was answered"))
		must(t, unmoved())
	}
	for _, n := range c.Nodes {
		n.MustAppend(1)
	}
	c.AwaitReady()
	leader.Run("cluster", "verify").Expect(t, 0, "same state")
}

func TestTheLargestBodiesCauseNoElection(t *testing.T) {
	c := startPlain(t)
	leader, followers := c.Roles()
	unmoved := stillLeads(leader)

	for _, n := range []*tc.Node{leader, followers[0]} {
		must(t, n.AppendText(strings.Repeat("a", 16<<20-200)).Is(http.StatusCreated))
	}
	files := make([]string, 99_999)
	for i := range files {
		files[i] = fmt.Sprintf(`{"path":"%0300d","size":0,"chunks":[]},`, i)
	}
	body := strings.Replace(tc.PublishBody("large", ""), `"files":[`, `"files":[`+strings.Join(files, ""), 1)
	if len(body) < 31<<20 {
		t.Fatalf("the body has only %d bytes", len(body))
	}
	followers[1].Must(http.StatusCreated, post, "/api/roosts/large/versions", body)

	c.Check()
	must(t, unmoved())
}
