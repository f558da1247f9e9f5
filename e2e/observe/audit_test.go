package observe

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/internal/request/adminapi"
	tc "github.com/rookery-store/rookery/internal/testcluster"
)

// audited returns a node's audit lines, without what differs from run to run.
func audited(t *testing.T, n *tc.Node) (lines []string) {
	for line := range strings.Lines(n.Log()) {
		var fields map[string]any
		must(t, json.Unmarshal([]byte(line), &fields))
		if fields["msg"] != "audit" {
			continue
		}
		var values []string
		for _, name := range []string{"action", "outcome", "key", "context", "seq", "to_seq", "site", "roost", "version", "changed_key", "member"} {
			if value, found := fields[name]; found {
				values = append(values, fmt.Sprint(value))
			}
		}
		lines = append(lines, strings.Join(values, " "))
	}
	return lines
}

func TestAuditLines(t *testing.T) {
	c := tc.Start(t, tc.Options{APIKey: "root-key", Flags: calm("--log-format", "json", "--log-level", "error")})
	leader, followers := c.Roles()
	n := followers[0]
	var created adminapi.NewKey
	const scopes = `[{"resource":"context","id":"*","permissions":["write"]},{"resource":"site","id":"*","permissions":["write","deploy","rollback"]}]`
	must(t, json.Unmarshal(send(t, n, post, "/api/keys", `{"name":"`+private+`","scopes":`+scopes+`}`).Body, &created))
	id := created.ID
	as := []string{"Authorization", "Bearer " + created.Value}

	const chat, roost = "/v1/contexts/chat", "/api/roosts/app"
	send(t, n, put, chat, `{}`, as...)
	for range 3 {
		send(t, n, post, chat+"/messages", tc.MessageBody("m", private, ""), as...)
	}
	send(t, n, put, chat+"/messages/1", tc.MessageBody("m", private, ""), as...)
	send(t, n, http.MethodDelete, chat+"/messages/2", "", as...)
	send(t, n, post, chat+"/rewind", `{"to_seq":1}`, as...)
	n.Must(http.StatusConflict, http.MethodDelete, chat+"?purge=true&if_version=1", "", as...)
	send(t, n, http.MethodDelete, chat+"?purge=true", "", as...)
	send(t, n, post, roost+"/versions", tc.PublishBody("one", `,"targets":["m1"],"description":"`+private+`"`), as...)
	for range 2 {
		send(t, n, post, roost+"/versions", tc.PublishBody("two", ""), append(as, "Idempotency-Key", "k")...)
	}
	send(t, n, post, roost+"/rollback", `{"siteId":"site"}`, as...)
	send(t, n, post, roost+"/deploy", `{"siteId":"site","dryRun":true}`, as...)
	send(t, n, post, roost+"/deploy", `{"siteId":"site"}`, as...)
	send(t, n, post, "/api/keys/"+id+"/rotate", "")
	send(t, n, http.MethodDelete, "/api/keys/"+id, "")
	send(t, n, http.MethodDelete, "/v1/cluster/members/"+followers[1].ID, "")

	want := strings.Split(strings.ReplaceAll(`create_key applied root KEY
replace_message applied KEY chat 1
remove_message applied KEY chat 2
rewind applied KEY chat 1
purge applied KEY chat
publish applied KEY site app 1
publish applied KEY site app 2
publish replayed KEY site app 2
rollback applied KEY site app 1
deploy applied KEY site app 1
rotate_key applied root KEY
revoke_key applied root KEY
remove_member applied root `+followers[1].ID, "KEY", id), "\n")
	if got := audited(t, n); !slices.Equal(got, want) {
		t.Errorf("got:\n%s\nwant:\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
	if log := n.Log(); strings.Contains(log, private) || strings.Contains(log, created.Value) {
		t.Error("the log holds a user's text, or a key")
	}

	followers[1].Wipe()
	followers[1].Start()
	leader.AwaitLog(`"action":"add_member","key":"cluster","outcome":"applied","member":"` + followers[1].ID + `","voter":true`)
}
