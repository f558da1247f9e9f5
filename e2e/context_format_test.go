package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rookery-store/rookery/client"
	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func TestCommandsSpeakEveryFormat(t *testing.T) {
	t.Parallel()
	u := newUser(t, tc.Start(t, tc.Options{Size: 1}))
	for _, format := range strings.Fields("parts openai-chat openai-responses anthropic gemini bedrock ai-sdk langchain pydantic-ai") {
		u.context("create "+format+" --message-format "+format).Expect(t, 0, "")
		u.context("append "+format, "Where?\x1b[2J").Expect(t, 0, "Appended #1")
		u.context("append "+format+" --role assistant Here.").Expect(t, 0, "Appended #2")
		u.context("tail "+format).Expect(t, 0, `Where?\x1b[2J`)
		printed := u.context("window " + format + " --json")
		before := decode[client.Window](t, printed, 0)
		u.context("compact "+format+" --file", fileOf(t, printed.Stdout)).Expect(t, 0, "version 3")
		if after := decode[client.Window](t, u.context("window "+format+" --json"), 0); after.UsedTokens != before.UsedTokens || len(after.Messages) != 2 {
			t.Errorf("%s: %+v became %+v", format, before, after)
		}
	}
}

func TestAppendReadsTheUsualFiles(t *testing.T) {
	t.Parallel()
	u := newUser(t, tc.Start(t, tc.Options{Size: 1}))
	u.context("create c --message-format openai-chat --keep-tool-results 0").Expect(t, 0, "strategy trim")
	const question, answer = `{"role":"user","content":"Hi"}`, `{"role":"assistant","content":"Hello","weight":1}`
	const record = `{"messages":[` + question + `,` + answer + `],"tools":[]}` + "\n"
	for i, file := range []string{"[" + question + ",\n" + answer + "]", "\ufeff" + question + "\r\n\r\n" + answer + "\r\n", record} {
		u.context("append c --file", fileOf(t, file)).Expect(t, 0, fmt.Sprintf("Appended #%d to #%d", 2*i+1, 2*i+2))
	}
	for file, cause := range map[string]string{
		record + record:                     "2 conversations",
		question + "\n" + `{"role":"user"}`: "line 2: content is required",
		question + "\n" + `{"role":`:        "line 2: ",
		`[{"parts":[{"text":"Hi"}]}]`:       "looks like the format gemini",
		`"Hi"`:                              "object or array",
	} {
		u.context("append c --file", fileOf(t, file)).Expect(t, 1, cause)
	}
	u.context("tail c --json -n 1").Expect(t, 0, `"seq": 6`)
}

// BenchmarkAppendFormats compares the appends of 64 clients in openai-chat under trim with those in
// parts. The two take turns, and the budget is small enough to be cut often.
func BenchmarkAppendFormats(b *testing.B) {
	text := strings.Repeat("The quick brown fox jumps over the lazy dog. ", 23)
	bodies := map[string]string{
		"parts":       `{"message":{"role":"%s","parts":[{"type":"text","text":"` + text + `"}]}}`,
		"openai-chat": `{"message":{"role":"%s","content":"` + text + `"}}`,
	}
	for b.Loop() {
		c := tc.Start(b, tc.Options{})
		c.Leader()
		counts := map[string]int64{}
		for round := range 20 {
			format := []string{"parts", "openai-chat", "openai-chat", "parts"}[round%4]
			var count atomic.Int64
			var clients sync.WaitGroup
			end := time.Now().Add(2 * time.Second)
			for i := range 64 {
				clients.Go(func() {
					n, path := c.Nodes[i%len(c.Nodes)], fmt.Sprint("/v1/contexts/", format, i)
					n.Must(http.StatusOK, http.MethodPut, path, `{"token_budget":16000,"message_format":"`+format+`"}`)
					for turn := 0; time.Now().Before(end); turn++ {
						n.Must(http.StatusCreated, post, path+"/messages", fmt.Sprintf(bodies[format], []string{"user", "assistant"}[turn%2]))
						count.Add(1)
					}
				})
			}
			clients.Wait()
			counts[format] += count.Load()
		}
		b.ReportMetric(0, "ns/op")
		b.ReportMetric(float64(counts["parts"])/20, "parts/s")
		b.ReportMetric(float64(counts["openai-chat"])/float64(counts["parts"]), "ratio")
	}
}
