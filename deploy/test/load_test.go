package deploy

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rookery-store/rookery/client"
)

var (
	loadRoost    = client.RoostName{Site: "deploy", ID: "load"}
	loadContexts = []string{"first", "second", "third"}
)

// direct ignores any proxy in the environment.
var direct = &http.Transport{MaxIdleConnsPerHost: 16}

func newClient(t *testing.T, transport http.RoundTripper, key string, urls ...string) *client.Client {
	t.Helper()
	c, err := client.New(client.Config{URLs: urls, APIKey: key, Transport: transport})
	must(t, err)
	return c
}

// load appends and pushes, and remembers what was acknowledged.
type load struct {
	stop func()

	mu       sync.Mutex
	messages map[string]map[int64]string // by context and seq
	versions map[string]string           // the file's content, by version id
	acks     map[string]int              // by writer
	requests int
	failures []error
}

func startLoad(t *testing.T, key string, urls ...string) *load {
	t.Helper()
	l := &load{messages: map[string]map[int64]string{}, versions: map[string]string{}, acks: map[string]int{loadRoost.ID: 0}}
	c, dir := newClient(t, l, key, urls...), t.TempDir()
	for _, id := range loadContexts {
		_, err := c.PutContext(t.Context(), id, client.ContextConfig{TokenBudget: 8000})
		must(t, err)
		l.messages[id], l.acks[id] = map[int64]string{}, 0
	}

	var writers sync.WaitGroup
	done := make(chan struct{})
	l.stop = sync.OnceFunc(func() { close(done); writers.Wait() })
	t.Cleanup(l.stop)
	repeat := func(writer string, pause time.Duration, write func(text string) error) {
		for n := 0; ; n++ {
			err := write(writer + " " + strconv.Itoa(n))
			l.mu.Lock()
			if err == nil {
				l.acks[writer]++
			} else {
				l.failures = append(l.failures, err)
			}
			l.mu.Unlock()
			if err != nil && !errors.Is(err, client.ErrUnavailable) && t.Context().Err() == nil {
				t.Errorf("%s: %v", writer, err)
			}
			select {
			case <-done:
				return
			case <-time.After(pause):
			}
		}
	}
	for _, id := range loadContexts {
		writers.Go(func() {
			repeat(id, 10*time.Millisecond, func(text string) error { return l.append(t.Context(), c, id, text) })
		})
	}
	writers.Go(func() {
		repeat(loadRoost.ID, 250*time.Millisecond, func(text string) error { return l.push(t.Context(), c, dir, text) })
	})
	return l
}

func (l *load) append(ctx context.Context, c *client.Client, id, text string) error {
	appended, err := c.Append(ctx, id, client.TextMessage("user", text), client.WriteOptions{})
	if err != nil {
		return err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if other, taken := l.messages[id][appended.Seq]; taken {
		return fmt.Errorf("%q and %q both got seq %d", other, text, appended.Seq)
	}
	l.messages[id][appended.Seq] = text
	return nil
}

func (l *load) push(ctx context.Context, c *client.Client, dir, text string) error {
	content := strings.Repeat(text, 2000)
	if err := os.WriteFile(filepath.Join(dir, "file"), []byte(content), 0o644); err != nil {
		return err
	}
	pushed, err := c.Push(ctx, dir, loadRoost, client.PushOptions{})
	if err != nil {
		return err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.versions[pushed.VersionID] = content
	return nil
}

// RoundTrip notes the failures that the client hides by trying again.
func (l *load) RoundTrip(req *http.Request) (*http.Response, error) {
	resp, err := direct.RoundTrip(req)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.requests++
	if err != nil {
		l.failures = append(l.failures, fmt.Errorf("%s %s: %w", req.Method, req.URL.Path, err))
	} else if resp.StatusCode >= http.StatusTooManyRequests {
		l.failures = append(l.failures, fmt.Errorf("%s %s: %s", req.Method, req.URL.Path, resp.Status))
	}
	return resp, err
}

// takeFailures returns the failures since it was last called.
func (l *load) takeFailures(t *testing.T) error {
	t.Helper()
	l.mu.Lock()
	defer l.mu.Unlock()
	t.Logf("%d requests, %d failures", l.requests, len(l.failures))
	err := errors.Join(l.failures...)
	l.requests, l.failures = 0, nil
	return err
}

// awaitProgress waits until every writer has had three more writes acknowledged.
func (l *load) awaitProgress(t *testing.T) {
	t.Helper()
	l.mu.Lock()
	for writer := range l.acks {
		l.acks[writer] = 0
	}
	l.mu.Unlock()
	eventually(t, "writes", func() error {
		l.mu.Lock()
		defer l.mu.Unlock()
		for writer, acks := range l.acks {
			if acks < 3 {
				return fmt.Errorf("%s has made %d", writer, acks)
			}
		}
		return nil
	})
}

// verify stops the load, and reads back all that was acknowledged.
func (l *load) verify(t *testing.T, c *client.Client) {
	t.Helper()
	l.stop()
	total := 0
	for id, acknowledged := range l.messages {
		stored := readLog(t, c, id)
		for seq, text := range acknowledged {
			want := client.TextMessage("user", text).Parts[0]
			if seq > int64(len(stored)) || stored[seq-1].Seq != seq || !slices.Equal(stored[seq-1].Parts[0], want) {
				t.Fatalf("%q is not message %d of the %d in %s", text, seq, len(stored), id)
			}
		}
		total += len(acknowledged)
	}
	dir := t.TempDir()
	for id, want := range l.versions {
		_, err := c.Pull(t.Context(), dir, loadRoost, client.PullOptions{Ref: id})
		must(t, err)
		got, err := os.ReadFile(filepath.Join(dir, "file"))
		must(t, err)
		if string(got) != want {
			t.Fatalf("version %s has other content than was pushed", id)
		}
	}
	t.Logf("read back %d messages and %d versions", total, len(l.versions))
}

func readLog(t *testing.T, c *client.Client, id string) (log []client.Message) {
	t.Helper()
	for {
		page, err := c.Tail(t.Context(), id, client.TailOptions{Limit: 1000, Offset: int64(len(log))})
		must(t, err)
		if len(page) == 0 {
			return log
		}
		log = append(page, log...)
	}
}
