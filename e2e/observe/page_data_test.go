package observe

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func message(role, text string, tokens int) string {
	return fmt.Sprintf(`{"role":%q,"parts":[{"type":"text","text":%q}],"token_count":%d}`, role, text, tokens)
}

// fillContext leaves a summary and three messages in the window, with 120 of 200 tokens.
func fillContext(t *testing.T, n *tc.Node) {
	t.Helper()
	const chat = "/v1/contexts/support-4821"
	say := func(message string) { send(t, n, post, chat+"/messages", `{"message":`+message+`}`) }
	send(t, n, put, chat, `{"token_budget":200,"metadata":{"user":"ann"}}`)
	say(message("user", "My order has not arrived.", 20))
	say(message("assistant", "I am sorry about that. What is its number?", 25))
	send(t, n, post, chat+"/compact", `{"replacement":[`+message("system", "The customer's order is late.", 30)+`]}`)
	say(message("user", "It is 4821.", 15))
	say(`{"role":"assistant","parts":[{"type":"tool_call","name":"track","order":4821}],"token_count":35}`)
	say(message("assistant", "It left the depot this morning, and is due tomorrow.", 40))

	const trip = "/v1/contexts/trip-9"
	send(t, n, put, trip, `{"message_format":"anthropic","metadata":{"user":"ann","title":"Weekend in Oslo"}}`)
	send(t, n, post, trip+"/messages", `{"messages":[{"role":"user","content":"Rain in Oslo?"},
		{"role":"assistant","content":[{"type":"thinking","thinking":"Look it up."},{"type":"tool_use","id":"a","name":"weather","input":{}}]},
		{"role":"user","content":[{"type":"tool_result","tool_use_id":"a","content":"Sun"}]},{"role":"assistant","content":"No, sun."}]}`)
}

// publish takes paths with their contents, and returns the id of the version.
func publish(t *testing.T, n *tc.Node, roost, extra string, contents map[string]string) string {
	t.Helper()
	var files []string
	for path, content := range contents {
		must(t, n.Upload(content).Is(http.StatusOK))
		files = append(files, fmt.Sprintf(`{"path":%q,"size":%d,"chunks":[{"hash":%q,"size":%[2]d}]}`, path, len(content), tc.Hash(content)))
	}
	const format = `{"siteId":"site",%s,"version":{"schemaVersion":2,"mediaType":"application/vnd.owlette.version.v1+json","config":{},"files":[%s]}}`
	return send(t, n, post, "/api/roosts/"+roost+"/versions", fmt.Sprintf(format, extra, strings.Join(files, ","))).CurrentVersionID
}

func report(t *testing.T, n *tc.Node, roost, version, machine, members string) {
	t.Helper()
	send(t, n, post, "/api/roosts/"+roost+"/deployments/"+version+"/report", fmt.Sprintf(`{"siteId":"site","machineId":%q,%s}`, machine, members))
}

// fillRoost publishes three versions, and rolls the last out to two of four machines.
func fillRoost(t *testing.T, n *tc.Node) (version string) {
	t.Helper()
	files := map[string]string{"show.toe": tc.Noise(40 << 10), "media/autumn.mp4": tc.Noise(300 << 10), "config.json": "{}"}
	publish(t, n, "lobby", `"description":"Opening","targets":["m1","m2","m3","m4"]`, files)
	files["config.json"] = `{"volume":3}`
	publish(t, n, "lobby", `"description":"Lower the volume"`, files)
	delete(files, "media/autumn.mp4")
	files["media/winter.mp4"], files["show.toe"] = tc.Noise(420<<10), tc.Noise(44<<10)
	version = publish(t, n, "lobby", `"description":"Winter programme"`, files)
	send(t, n, post, "/api/roosts/lobby/deploy", `{"siteId":"site"}`)
	report(t, n, "lobby", version, "m1", `"status":"succeeded"`)
	report(t, n, "lobby", version, "m2", `"status":"succeeded"`)
	report(t, n, "lobby", version, "m3", `"status":"in_progress"`)
	return version
}
