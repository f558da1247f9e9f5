package e2e

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

// model follows OpenAI's published Chat Completions. Its summary is the facts that it was shown.
type model struct {
	url string

	mu                 sync.Mutex
	calls              []modelCall
	inFlight, mostOpen int
	// trouble answers in the model's place if it returns true. It may block.
	trouble func(http.ResponseWriter, *http.Request) bool
}

type modelCall struct {
	at                 time.Time
	size               int
	instructions, text string
}

const modelKey = "sk-of-the-loopback-model"

var fact = regexp.MustCompile(`fact\d+`)

func completion(w io.Writer, text, finish string) {
	fmt.Fprintf(w, `{"id":"chatcmpl-1","object":"chat.completion","created":1,"model":"m",`+
		`"choices":[{"index":0,"message":{"role":"assistant","content":%q,"refusal":null},"logprobs":null,"finish_reason":%q}]}`, text, finish)
}

func startModel(t *testing.T) *model {
	m := &model{}
	server := httptest.NewServer(m)
	t.Cleanup(server.Close)
	m.url = server.URL + "/v1"
	return m
}

func (m *model) flags(t *testing.T) []string {
	return []string{"--summarizer-url", m.url, "--summarizer-model", "small", "--summarizer-key-file", fileOf(t, modelKey+"\n")}
}

func (m *model) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	var request struct {
		Model    string
		Messages []struct{ Role, Content string }
	}
	if json.Unmarshal(body, &request) != nil || request.Model != "small" || len(request.Messages) != 2 ||
		r.URL.Path != "/v1/chat/completions" || r.Header.Get("Authorization") != "Bearer "+modelKey {
		http.Error(w, `{"error":{"code":"invalid_request"}}`, http.StatusBadRequest)
		return
	}
	m.mu.Lock()
	m.calls = append(m.calls, modelCall{time.Now(), len(body), request.Messages[0].Content, request.Messages[1].Content})
	m.inFlight++
	m.mostOpen = max(m.mostOpen, m.inFlight)
	trouble := m.trouble
	m.mu.Unlock()
	if trouble == nil || !trouble(w, r) {
		completion(w, strings.Join(fact.FindAllString(request.Messages[1].Content, -1), " "), "stop")
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.inFlight--
}

func (m *model) set(trouble func(http.ResponseWriter, *http.Request) bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.trouble = trouble
}

func (m *model) seen() (calls []modelCall, mostOpen int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Clone(m.calls), m.mostOpen
}

func (m *model) awaitCalls(t *testing.T, count int) {
	tc.Eventually(t, "calls of the model", func() error {
		calls, _ := m.seen()
		return tc.Want(len(calls) >= count, fmt.Sprint("there are ", len(calls)))
	})
}

// hold makes calls wait until the function that it returns is called.
func (m *model) hold() (release func()) {
	released := make(chan struct{})
	m.set(func(_ http.ResponseWriter, r *http.Request) bool {
		select {
		case <-released:
		case <-r.Context().Done():
		}
		return false
	})
	return func() { close(released) }
}

// converse appends turns of 100 tokens, each with a fact and some padding.
func converse(n *tc.Node, path string, from, to, padding int) {
	for i := from; i < to; i++ {
		const turn = `{"messages":[{"role":"user","content":"fact%d %s"},{"role":"assistant","content":"noted"}],"token_counts":[90,10]}`
		n.Must(http.StatusCreated, post, path+"/messages", fmt.Sprintf(turn, i, strings.Repeat("x ", padding/2)))
	}
}

const summarizing = `{"message_format":"openai-chat","token_budget":1000,"policy":{"strategy":"summarize","config":{"prompt":"List the facts."}}}`

// awaitFacts waits until the window is below the trigger, and has every fact once and in order.
func awaitFacts(t *testing.T, n *tc.Node, path string, count int) {
	t.Helper()
	tc.Eventually(t, "a summary", func() error {
		window := string(n.Do(get, path+"/context", "").Body)
		facts := fact.FindAllString(window, -1)
		for i, name := range facts {
			if name != fmt.Sprint("fact", i) {
				return fmt.Errorf("the facts are %v", facts)
			}
		}
		return tc.Want(len(facts) == count && strings.Contains(window, `"needs_compaction":false`), fmt.Sprintf("the window is %.600s", window))
	})
}

func TestSummariesSurviveAFailoverAndCommitOnce(t *testing.T) {
	t.Parallel()
	const path = "/v1/contexts/long"
	m := startModel(t)
	c := tc.Start(t, tc.Options{Flags: m.flags(t)})
	leader, followers := c.Roles()
	n := followers[0]
	n.Must(http.StatusOK, put, path, summarizing)
	n.Must(http.StatusCreated, post, path+"/messages", `{"message":{"role":"system","content":"rules"}}`)
	release := m.hold()
	converse(n, path, 0, 8, 0)
	m.awaitCalls(t, 1)

	t.Log("appends do not wait, and reads fit")
	converse(n, path, 8, 14, 0)
	if window := string(n.Must(http.StatusOK, get, path+"/context", "").Body); !strings.Contains(window, `"omitted_messages":10,"over_budget":false`) {
		t.Errorf("the window is %s", window)
	}
	leader.Kill()
	m.awaitCalls(t, 2)
	release()
	awaitFacts(t, n, path, 14)
	if export := string(n.Must(http.StatusOK, get, path+"/export", "").Body); strings.Count(export, `"type":"compaction"`) != 1 {
		t.Errorf("want one compaction in %s", export)
	}

	t.Log("the next takes in the last, and a long message takes several calls")
	converse(n, path, 14, 15, 300_000)
	converse(n, path, 15, 30, 0)
	awaitFacts(t, n, path, 30)
	calls, _ := m.seen()
	for _, call := range calls {
		if call.size > 70<<10 || call.instructions != "List the facts." || strings.Contains(call.text, "rules") {
			t.Errorf("a call has %d bytes: %s %.200s", call.size, call.instructions, call.text)
		}
	}
}

func TestFailedSummariesShowAndBackOff(t *testing.T) {
	t.Parallel()
	const path = "/v1/contexts/long"
	m := startModel(t)
	n := tc.Start(t, tc.Options{Size: 1, Flags: m.flags(t)}).Leader()
	n.Must(http.StatusOK, put, path, summarizing)
	for i, trouble := range []struct {
		cause  string
		answer func(http.ResponseWriter)
	}{
		{"answered 429 rate_limit_exceeded", func(w http.ResponseWriter) {
			w.Header().Set("Retry-After", "3")
			http.Error(w, `{"error":{"message":"Slow down, `+modelKey+`","code":"rate_limit_exceeded"}}`, http.StatusTooManyRequests)
		}},
		{"is empty", func(w http.ResponseWriter) { completion(w, " ", "stop") }},
		{"cut off", func(w http.ResponseWriter) { completion(w, "fact0", "length") }},
	} {
		m.set(func(w http.ResponseWriter, _ *http.Request) bool { trouble.answer(w); return true })
		if i == 0 {
			converse(n, path, 0, 8, 0)
		}
		tc.Eventually(t, "the failure to show", func() error {
			shown := string(n.Must(http.StatusOK, get, path, "").Body)
			return tc.Want(strings.Contains(shown, trouble.cause) && strings.Contains(shown, `"version":16,`) && !strings.Contains(shown, modelKey), shown)
		})
	}
	m.set(nil)
	awaitFacts(t, n, path, 8)
	if calls, _ := m.seen(); calls[1].at.Sub(calls[0].at) < 3*time.Second || calls[2].at.Sub(calls[1].at) < time.Second {
		t.Errorf("the calls came at %v, %v and %v", calls[0].at, calls[1].at, calls[2].at)
	}
	shown := string(n.Must(http.StatusOK, get, path, "").Body)
	if failed := n.Metric(`rookery_summaries_total{result="failed"}`); failed < 3 || strings.Contains(shown, "summary_error") || strings.Contains(n.Log(), modelKey) {
		t.Errorf("%v failures are counted, and the context is %s", failed, shown)
	}
}

func TestSummariesAreMadeAFewAtATimeAndNotOfCorrectedText(t *testing.T) {
	t.Parallel()
	m := startModel(t)
	n := tc.Start(t, tc.Options{Size: 1, Flags: m.flags(t)}).Leader()
	release := m.hold()
	for i := range 10 {
		path := fmt.Sprint("/v1/contexts/c", i)
		n.Must(http.StatusOK, put, path, summarizing)
		converse(n, path, 0, 8, 0)
		m.awaitCalls(t, min(i+1, 4))
	}
	n.Must(http.StatusOK, put, "/v1/contexts/c0/messages/2", `{"message":{"role":"assistant","content":"corrected"}}`)
	release()
	for i := range 10 {
		awaitFacts(t, n, fmt.Sprint("/v1/contexts/c", i), 8)
	}
	calls, mostOpen := m.seen()
	if again := slices.ContainsFunc(calls, func(c modelCall) bool { return strings.Contains(c.text, "corrected") }); mostOpen != 4 || len(calls) != 11 || !again {
		t.Errorf("there were %d calls, %d at once; one had the correction: %t", len(calls), mostOpen, again)
	}
}
