package observe

import (
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

const apiKey = "a-root-key-for-the-tests-of-monitoring"

func TestStatusPage(t *testing.T) {
	b := newBrowser(t)
	c := tc.Start(t, tc.Options{APIKey: apiKey, Flags: calm()})
	leader, followers := c.Roles()
	n := followers[0]
	fillContext(t, n)
	version := fillRoost(t, n)
	b.do(chromedp.Navigate(n.URL + "/"))

	t.Log("it asks for a key, and again for a wrong one")
	b.awaitText("#health", "Ready, with a quorum")
	b.awaitText("#key-form", "needs an API key")
	b.awaitText("#members", "Enter a key")
	b.screenshot("key")
	b.enter("key", "wrong")
	b.awaitText("#key-form", "refused")
	b.enter("key", apiKey)
	b.awaitHidden("#key-form")

	t.Log("members and charts")
	b.awaitText("#members", leader.ID+`\s+leader\s+ready\s+\d+\s+0\s`, n.ID+`\s+follower\s+ready\s+\d+\s+0\s`)
	load := c.LoadWith(2, 20*time.Millisecond, n)
	b.awaitText("#rate-now", `^[1-9]\d*/s on `+n.ID)
	b.awaitText("#latency-now", `p50 \d+\.\d p99 \d+\.\d ms`)
	for _, chart := range []string{"#rate", "#latency"} {
		b.awaitValue("document.querySelector('"+chart+" path').getTotalLength() > 1", "true")
	}

	t.Log("a context")
	b.enter("where", "user=ann")
	b.awaitText("#conversations", `^trip-9 Weekend in Oslo[^#]*support-4821[^#]*user=ann\s*$`)
	b.do(chromedp.Click(chromedp.CSS(`#conversations a[href$="context=trip-9"]`)))
	b.awaitText("#context .asks", "user #1", "Rain in Oslo")
	b.awaitText("#context", "anthropic · trim", "thinking", "tool_use weather", "tool #3")
	b.awaitHidden("#context details p")
	b.screenshot("chat")
	b.enter("q", "DEPOT")
	b.awaitText("#conversations", "support-4821 #5", "It left the depot")
	b.do(chromedp.Click(chromedp.CSS("#conversations a")))
	b.awaitText("#context .sought", "due tomorrow")
	b.awaitText("#context", "120 of 200 tokens", "4 in the window", "5 in the log", "tool_call track")
	b.do(chromedp.Click(chromedp.CSS("#context summary")))
	send(t, n, http.MethodPatch, "/v1/contexts/support-4821/metadata", `{"metadata":{"seen":true}}`)
	b.awaitText("#context details", `"order":4821`)
	b.awaitText("#context .summary", "order is late")
	b.awaitText("#context .outside", "outside the window", "What is its number")
	b.awaitShare("#context .bar span", 60)

	t.Log("a roost")
	b.enter("site", tc.Site)
	b.awaitText("#roost", `lobby\s+lobby\s+3`)
	b.do(chromedp.Click(chromedp.CSS("#roost a")))
	b.awaitText("#roost", "v3 current", "Opening", `\+ media/winter.mp4 420 KiB`, "~ show.toe 40 KiB → 44 KiB", "− media/autumn.mp4", "1 unchanged", "fleet · 2 of 4 machines")
	b.awaitShare(".rollout .bar .good", 50)
	send(t, n, http.MethodGet, "/api/sites/site/machines/m2/assignments?running=lobby:"+version+":", "")
	send(t, leader, http.MethodGet, "/api/sites/site/machines/m1/assignments?running=lobby:"+version+":", "")
	b.awaitText("#roost", `m1\s+lobby\s+v3\s+v3\s+2\d{3}-`, `m4\s+lobby\s+v3\s+–\s+unknown`)
	if *screenshots != "" { // the charts take a minute to fill, which is longer than one wait
		b.awaitValue("document.querySelector('#rate path').getBBox().width > 125", "true")
		b.awaitValue("document.querySelector('#rate path').getBBox().width > 250", "true")
	}
	b.screenshot("status-page")
	load.Stop()
	b.do(chromedp.Click(chromedp.CSS(`#roost a[href$="version=2"]`)))
	b.awaitText("#roost", "Changes in version 2", "~ config.json")
	report(t, n, "lobby", version, "m3", `"status":"succeeded"`)
	report(t, n, "lobby", version, "m4", `"status":"succeeded"`)
	b.awaitText(".rollout", "complete · 4 of 4 machines")

	t.Log("a version whose parent is gone")
	send(t, n, http.MethodPatch, "/api/roosts/lobby", `{"siteId":"site","keepVersions":1}`)
	b.do(chromedp.Reload()) // the page has the diff from before
	b.awaitText("#roost", "v3 current", "The parent of version 2 has been pruned")

	t.Log("users' text")
	checkTextStaysText(t, b, n)

	t.Log("a member down, no quorum, recovery, and no node")
	followers[1].Kill()
	b.awaitText("#members", followers[1].ID+`\s+voter\s+down`)
	leader.Kill()
	b.awaitText("#alarm", "No quorum")
	b.awaitText("#health", "Not ready")
	b.awaitText("#members", "without a leader", leader.ID+`\s+voter\s+down`)
	b.screenshot("no-quorum")
	b.do(chromedp.Reload())
	b.awaitText("#alarm", "No quorum")
	b.awaitText("#context", "1 in the log")
	leader.Start()
	b.awaitHidden("#alarm")
	n.Kill()
	b.awaitText("#alarm", "does not answer")
	b.checkConduct(n)
}

func checkTextStaysText(t *testing.T, b *browser, n *tc.Node) {
	const markup = `<img src=x onerror=alert(1)><b>&amp;`
	shown := regexp.QuoteMeta(markup)
	expect := func(fragment, selector string, patterns ...string) {
		t.Helper()
		b.awaitValue(fmt.Sprintf("location.hash = %q", fragment))
		b.awaitText(selector, patterns...)
		b.awaitValue("document.querySelectorAll('body img, body b').length", "^0$")
	}

	id := markup + "/?#"
	chat := "/v1/contexts/" + url.PathEscape(id)
	send(t, n, put, chat, fmt.Sprintf(`{"token_budget":10,"metadata":{"title":"title %s","%[1]s":"javascript:alert(1)"}}`, markup))
	send(t, n, post, chat+"/messages", fmt.Sprintf(`{"message":{"role":"user","parts":[{"type":"text","text":"text %s"},{"type":"%[1]s"}],"token_count":9}}`, markup))
	publish(t, n, "markup", `"name":"name `+markup+`","targets":["m1"]`, map[string]string{"plain": "a"})
	version := publish(t, n, "markup", `"description":"about `+markup+`"`, map[string]string{markup: "a"})
	send(t, n, post, "/api/roosts/markup/deploy", `{"siteId":"site"}`)
	report(t, n, "markup", version, "m1", `"status":"failed","error":"`+markup+`"`)

	expect("site=site", "#roost", "name "+shown)
	expect("q=onerror", "#conversations", shown+`/\?# #1`, "text "+shown)
	expect("context="+url.QueryEscape(markup), "#context .bad", "context")
	expect("site=site&roost=markup&context="+url.QueryEscape(id), "main",
		"text "+shown, "title "+shown, shown+"=javascript", `(?m)^`+shown+`$`, "needs compaction", "about "+shown, `\+ `+shown, "m1: "+shown, "aborted")
}
