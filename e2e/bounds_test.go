package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

const peakLimitMiB = 300

// wideCall is a message with the tool call "c", and some more part types of the longest kind.
func wideCall(types int) string {
	var parts strings.Builder
	for i := range types {
		fmt.Fprintf(&parts, `,{"type":"%0256d"}`, i)
	}
	return `{"role":"assistant","token_count":1,"parts":[{"type":"tool_call","id":"c"}` + parts.String() + "]}"
}

func toolResults(count int) string {
	return strings.Repeat(`,{"role":"tool","parts":[{"type":"tool_result","id":"c"}]}`, count)[1:]
}

func machines(count, length int) string {
	ids := make([]string, count)
	for i := range ids {
		ids[i] = fmt.Sprintf(`"%0*d"`, length, i)
	}
	return strings.Join(ids, ",")
}

func manyResultsOfAWideCall() string {
	return `{"replacement":[` + wideCall(255) + "," + toolResults(70_000) + "]}"
}

func burst(t *testing.T, count, status int, request func() tc.Reply) {
	t.Helper()
	var sending sync.WaitGroup
	for range count {
		sending.Go(func() {
			if err := request().Is(status); err != nil {
				t.Error(err)
			}
		})
	}
	sending.Wait()
}

func wantLowPeak(t *testing.T, nodes ...*tc.Node) {
	t.Helper()
	for _, n := range nodes {
		t.Logf("%s had at most %d MiB", n.ID, n.PeakMiB())
		if n.PeakMiB() >= peakLimitMiB {
			t.Errorf("%s needed %d MiB", n.ID, n.PeakMiB())
		}
	}
}

func TestSmallRequestsDoNotMultiplyLargeState(t *testing.T) {
	const chat, roost = "/v1/contexts/c", "/api/roosts/fleet"
	for name, send := range map[string]func(*testing.T, *tc.Node){
		"results of a wide call": func(t *testing.T, n *tc.Node) {
			n.Must(http.StatusOK, put, chat, `{"token_budget":1}`)
			n.Must(http.StatusOK, post, chat+"/compact", manyResultsOfAWideCall())
			burst(t, 500, http.StatusCreated, func() tc.Reply { return n.Do(post, chat+"/messages", `{"message":`+toolResults(1)+"}") })
		},
		"patches beside a large config": func(t *testing.T, n *tc.Node) {
			config := `{"note":"` + tc.Noise(1_000_000) + `"}`
			n.Must(http.StatusOK, put, chat, `{"token_budget":1,"policy":{"strategy":"manual","config":`+config+"}}")
			burst(t, 150, http.StatusOK, func() tc.Reply {
				r := n.Do(http.MethodPatch, chat+"/metadata", `{"metadata":{"a":1}}`)
				if r.Status == http.StatusOK && !strings.Contains(string(r.Body), config) {
					t.Errorf("the answer lacks the config: %s", r)
				}
				return r
			})
		},
		"repeated deploys to a large fleet": func(t *testing.T, n *tc.Node) {
			n.Must(http.StatusCreated, post, roost+"/versions", tc.PublishBody("one", `,"targets":[`+machines(10_000, 100)+"]"))
			n.Must(http.StatusAccepted, post, roost+"/deploy", `{"siteId":"site"}`)
			burst(t, 150, http.StatusOK, func() tc.Reply { return n.Do(post, roost+"/deploy", `{"siteId":"site"}`) })
		},
	} {
		t.Run(name, func(t *testing.T) {
			c := startPlain(t)
			_, followers := c.Roles()
			send(t, followers[0])
			c.Check()
			wantLowPeak(t, c.Nodes...)
		})
	}
}

func TestAnAppendIsAnsweredOnceALongCutIsDone(t *testing.T) {
	t.Parallel()
	n := tc.Start(t, tc.Options{Size: 1}).Nodes[0]
	n.Must(http.StatusOK, put, tc.Conversation, `{"token_budget":1}`)
	n.Must(http.StatusOK, post, tc.Conversation+"/compact", manyResultsOfAWideCall())
	n.Must(http.StatusOK, put, tc.Conversation, `{"token_budget":1000000,"policy":{"strategy":"skip_parts","config":{"apply":"always"}}}`)
	n.Must(http.StatusCreated, post, tc.Conversation+"/messages", tc.MessageBody("new turn", "", ""))
	if r := n.Must(http.StatusOK, get, tc.Conversation+"/context", ""); len(r.Messages) != 1 {
		t.Errorf("the window has %d messages", len(r.Messages))
	}
}

func TestTheEntryThatStoppedTheFirstReleaseApplies(t *testing.T) {
	c := tc.New(t, tc.Options{Size: 1})
	n := c.Nodes[0]
	n.UseReleased(true)
	n.Start()
	c.AwaitReady()
	version := n.MustAppend(3)
	go n.Do(post, tc.Conversation+"/compact", manyResultsOfAWideCall())
	if n.PeakMiB() == 0 {
		t.Skip("needs to see a process's memory")
	}
	tc.Eventually(t, "the release to be on its way out of memory", func() error { return tc.Want(n.PeakMiB() > 2*peakLimitMiB, "not yet") })
	n.Kill()

	n.UsePlainBuild()
	n.Start()
	c.Check()
	if r := n.Must(http.StatusOK, get, tc.Conversation, ""); r.Version != version+1 || n.Status().Format != 1 {
		t.Errorf("in format %d the context is %s", n.Status().Format, r)
	}
	wantLowPeak(t, n)
}
