package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/internal/request/adminapi"
	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func bearer(key string) []string { return []string{"Authorization", "Bearer " + key} }

func newKey(t *testing.T, n *tc.Node, scope string) adminapi.NewKey {
	t.Helper()
	out := n.Run("keys", "create", "test", "--scope", scope, "--json", "--api-key", rootKey).Expect(t, 0, "keyId")
	return decode[adminapi.NewKey](t, out, 0)
}

func TestAKeyWorksAndEndsOnEveryNodeAtOnce(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{APIKey: rootKey})
	c.Nodes[0].MustAppend(1)
	for i := range 45 {
		manager, user := c.Nodes[i%3], c.Nodes[i/3%3]
		var key adminapi.NewKey
		created := manager.Must(http.StatusCreated, post, "/api/keys", `{"name":"k","scopes":[{"resource":"context","id":"*","permissions":["read","write"]}]}`)
		must(t, json.Unmarshal(created.Body, &key))
		user.Must(http.StatusOK, get, tc.Conversation, "", bearer(key.Value)...)
		manager.Must(http.StatusOK, http.MethodDelete, "/api/keys/"+key.ID, "")
		if i%2 == 0 {
			user.Must(http.StatusUnauthorized, get, tc.Conversation, "", bearer(key.Value)...)
		} else {
			user.Must(http.StatusUnauthorized, post, tc.Conversation+"/messages", tc.MessageBody("revoked", "", ""), bearer(key.Value)...)
		}
	}
	c.Check()
}

func TestAKeyReadsStatusAndStaleDataWithoutAQuorum(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{APIKey: rootKey})
	n := c.Nodes[0]
	n.MustAppend(1)
	reader, watcher := newKey(t, n, "context:led*:read"), newKey(t, n, "cluster:*:read,admin")
	n.Must(http.StatusOK, get, tc.Conversation, "", bearer(reader.Value)...)
	c.Nodes[1].Kill()
	c.Nodes[2].Kill()
	n.Must(http.StatusOK, get, tc.Conversation+"?consistency=stale", "", bearer(reader.Value)...)
	n.Run("cluster", "status", "--api-key", watcher.Value).Expect(t, 0, n.ID)
	n.Run("context", "list").Expect(t, 1, "pass --api-key")
	status := exec.Command(tc.Program, "cluster", "status", "--url", n.URL, "--api-key", watcher.Value)
	status.Env = append(status.Environ(), "ROOKERY_API_KEY_FILE="+fileOf(t, "the flag wins over this"))
	must(t, status.Run())
	n.Must(http.StatusServiceUnavailable, get, tc.Conversation, "", bearer(reader.Value)...)
	n.Must(http.StatusServiceUnavailable, get, "/v1/cluster/backup?consistency=stale", "", bearer(watcher.Value)...)
	c.StartAll()
	c.Check()
}

func TestKeyCommands(t *testing.T) {
	t.Parallel()
	n := tc.Start(t, tc.Options{Size: 1, APIKey: rootKey}).Nodes[0]
	asRoot := func(args ...string) tc.Output {
		return n.Run(append(args, "--api-key-file", fileOf(t, rootKey+"\n"))...)
	}
	key := newKey(t, n, "context:a:b:read,write")
	n.Run("keys", "list").Expect(t, 1, "pass --api-key")
	n.Run("keys", "list", "--api-key", key.Value).Expect(t, 1, "only the root key")
	asRoot("keys", "create", "bad", "--scope", "context:*:fly").Expect(t, 1, "must be read, write")
	asRoot("keys", "create", "bad", "--scope", "everything").Expect(t, 2, "RESOURCE:ID:PERMISSIONS")
	asRoot("keys", "list").Expect(t, 0, "context:a:b:read,write")

	rotated := strings.TrimSpace(asRoot("keys", "rotate", key.ID).Expect(t, 0, "The old value works until").Stdout)
	for _, value := range []string{key.Value, rotated} {
		n.Run("context", "create", "a:b", "--api-key", value).Expect(t, 0, "a:b")
	}
	asRoot("keys", "revoke", key.ID).Expect(t, 0, "Revoked")
	for _, value := range []string{key.Value, rotated} {
		n.Run("context", "tail", "a:b", "--api-key", value).Expect(t, 1, "revoked")
	}
	if out := asRoot("keys", "list"); strings.Contains(out.Stdout, key.ID) {
		t.Errorf("a revoked key is listed:\n%s", out.Stdout)
	}
	asRoot("keys", "list", "--all").Expect(t, 0, key.ID)
}

func TestOneRoostsKeysAreEnoughToPushDeployAndRunAnAgent(t *testing.T) {
	t.Parallel()
	n := tc.Start(t, tc.Options{Size: 1, APIKey: rootKey}).Nodes[0]
	pusher, deployer, agent := newKey(t, n, "roost:site/app:write"), newKey(t, n, "roost:site/app:deploy,read"), newKey(t, n, "roost:site/app:read,report")
	dir, root := filepath.Dir(fileOf(t, "content")), t.TempDir()

	n.Run("push", dir, "site/other", "--api-key", pusher.Value).Expect(t, 1, `lacks write on roost "site/other"`)
	n.Run("push", dir, "site/app", "--api-key", pusher.Value).Expect(t, 0, "Published version 1")
	n.Run("deploy", "site/app", "--machines", "m", "--api-key", agent.Value).Expect(t, 1, "lacks deploy")
	n.Run("agent", "--site", "other", "--machine", "m", "--root", root, "--api-key", agent.Value).Expect(t, 1, "lacks read")

	running := exec.CommandContext(t.Context(), tc.Program, "agent", "--url", n.URL, "--site", "site", "--machine", "m", "--root", root, "--check", `test -z "$ROOKERY_API_KEY"`)
	running.Env = append(running.Environ(), "ROOKERY_API_KEY="+agent.Value)
	must(t, running.Start())
	t.Cleanup(func() { _ = running.Wait() }) // the test's context has killed it
	n.Run("deploy", "site/app", "--machines", "m", "--wait", "--json", "--api-key", deployer.Value).Expect(t, 0, `"triggeredBy": "`+deployer.ID)
	n.Run("versions", "site/app", "--json", "--api-key", agent.Value).Expect(t, 0, `"createdBy": "`+pusher.ID)
	if content, err := os.ReadFile(filepath.Join(root, "app", "current", "file")); string(content) != "content" {
		t.Errorf("the agent has %q: %v", content, err)
	}
}

func TestARateLimitedPullWaitsAndFinishes(t *testing.T) {
	t.Parallel()
	n := tc.Start(t, tc.Options{Size: 1, Flags: []string{"--key-rate-limit", "5"}}).Nodes[0]
	dir := t.TempDir()
	for i := range 20 {
		must(t, os.WriteFile(filepath.Join(dir, fmt.Sprint(i)), fmt.Append(nil, i), 0o600))
	}
	n.Run("push", dir, "site/app").Expect(t, 0, "Published")
	n.Run("pull", "site/app", t.TempDir(), "--retry-for", "1500ms").Expect(t, 0, "wrote 20")
	if n.Metric(`rookery_http_requests_total{method="GET",route="/api/signed/chunks/{hash}",status="429"}`) == 0 {
		t.Error("nothing was limited")
	}
}
