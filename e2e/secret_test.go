package e2e

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

const (
	rootKey   = "the-root-key-of-this-test"
	oldSecret = "the-first-secret-of-this-test-0123456789"
	newSecret = "the-second-secret-of-this-test-0123456789"
)

func TestListeningBeyondLoopbackNeedsSecretsOrInsecure(t *testing.T) {
	t.Parallel()
	// In a namespace of its own, "every address" reaches nobody else.
	c := tc.New(t, tc.Options{Size: 1, Network: true})
	n := c.Nodes[0]
	n.Env = []string{"ROOKERY_CLUSTER_SECRET="}
	everywhere := []string{"--http-addr", strings.TrimPrefix(n.URL, "http://127.0.0.1")}
	for _, test := range []struct {
		flags []string
		want  string
	}{
		{[]string{"--api-key", rootKey}, "set --cluster-secret or --cluster-secret-file; or pass --insecure"},
		{append([]string{"--cluster-secret", oldSecret}, everywhere...), "set --api-key or --api-key-file; or pass --insecure"},
		{[]string{"--cluster-secret", "a-short-one"}, "at least 32 characters"},
		{[]string{"--cluster-secret", oldSecret, "--cluster-secret-file", fileOf(t, oldSecret)}, "not both"},
		{[]string{"--cluster-secret-alt", oldSecret}, "needs --cluster-secret"},
		{[]string{"--cluster-secret-file", oldSecret}, "--cluster-secret-file: no such file"},
		{[]string{"--api-key-file", fileOf(t, "\n")}, "not empty"},
	} {
		n.Flags = test.flags
		earlier := len(n.Log())
		n.Start()
		if code := n.AwaitExit(stopLimit); code != 2 || !strings.Contains(n.Log()[earlier:], test.want) {
			t.Errorf("%v: exit code %d, want 2 and %q", test.flags, code, test.want)
		}
	}
	if log := n.Log(); strings.Contains(log, oldSecret) || strings.Contains(log, "a-short-one") || strings.Contains(log, rootKey) {
		t.Errorf("a refusal repeats a secret:\n%s", log)
	}
	n.Flags = slices.Concat(everywhere, []string{"--insecure"})
	n.Start()
	c.AwaitReady()
}

func TestANodeWithAnotherSecretIsKeptOutAndBothSidesSayWhy(t *testing.T) {
	t.Parallel()
	for name, env := range map[string]string{"another": newSecret, "none": ""} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := tc.New(t, tc.Options{})
			for _, n := range c.Nodes {
				n.Env = []string{"ROOKERY_CLUSTER_SECRET=" + oldSecret}
			}
			c.StartAll()
			c.AwaitReady()
			leader, followers := c.Roles()
			leader.MustAppend(3)

			// One is a member that has the right cluster id, and one is blank.
			member, stranger := followers[0], c.Add()
			c.Retire(stranger)
			member.Kill()
			for _, n := range []*tc.Node{member, stranger} {
				n.Env = []string{"ROOKERY_CLUSTER_SECRET=" + env}
				n.Start()
				n.AwaitLog("cannot join a node: its --cluster-secret differs")
			}
			leader.AwaitLog("refused gossip from a node whose --cluster-secret differs")
			leader.AwaitLog("a connection between nodes failed")
			member.AwaitLog("a connection between nodes failed")
			if outcome := wantNoQuorum(t, member); outcome != "not_applied" || len(leader.Status().Members) != 3 {
				t.Errorf("the write's outcome is %q, and the members are %v", outcome, leader.Status().Members)
			}

			member.Kill()
			member.Env = leader.Env
			member.Start()
			c.Check()
		})
	}
}

func TestTheSecretChangesByRollingRestarts(t *testing.T) {
	t.Parallel()
	c := tc.New(t, tc.Options{})
	older, newer := fileOf(t, oldSecret+"\n"), fileOf(t, "\ufeff"+newSecret+"\r\n")
	for _, n := range c.Nodes {
		n.Flags = []string{"--cluster-secret-file", older}
	}
	c.StartAll()
	c.AwaitReady()
	for _, flags := range [][]string{
		{"--cluster-secret-file", older, "--cluster-secret-alt-file", newer},
		{"--cluster-secret-file", newer, "--cluster-secret-alt-file", older},
		{"--cluster-secret", newSecret},
	} {
		for _, n := range c.Nodes {
			load := c.Load(c.Except(n)...)
			n.Stop()
			n.Flags = flags
			n.Start()
			c.AwaitReady()
			load.StopClean()
		}
	}
	c.Check()
}

// tap passes connections on to an address, and returns all that was said on them.
func tap(t *testing.T, listen, target string) (heard func() []byte) {
	l, err := net.Listen("tcp", listen)
	must(t, err)
	t.Cleanup(func() { l.Close() })
	record, err := os.Create(filepath.Join(t.TempDir(), "tap"))
	must(t, err)
	t.Cleanup(func() { record.Close() })
	pipe := func(to, from net.Conn) {
		_, _ = io.Copy(to, io.TeeReader(from, record)) // until either side hangs up
		to.Close()
	}
	go func() {
		for from, err := l.Accept(); err == nil; from, err = l.Accept() {
			if to, err := net.Dial("tcp", target); err != nil {
				from.Close()
			} else {
				go pipe(to, from)
				go pipe(from, to)
			}
		}
	}()
	return func() []byte {
		content, _ := os.ReadFile(record.Name())
		return content
	}
}

func TestWithASecretNothingBetweenNodesIsReadable(t *testing.T) {
	t.Parallel()
	for _, secret := range []string{"", oldSecret} {
		c := tc.New(t, tc.Options{Flags: []string{"--cluster-secret", secret}})
		// The others reach this node at another address, where a tap passes them on.
		n := c.Nodes[1]
		n.Flags = []string{"--advertise-host", "127.0.0.2"}
		raft := tap(t, fmt.Sprint("127.0.0.2:", n.RaftPort), fmt.Sprint("127.0.0.1:", n.RaftPort))
		gossip := tap(t, fmt.Sprint("127.0.0.2:", n.GossipPort), n.GossipAddr())
		c.StartAll()
		c.AwaitReady()
		must(t, c.Nodes[0].AppendText("a-message-to-find").Is(http.StatusCreated))
		must(t, c.Nodes[0].Upload("a-chunk-to-find").Is(http.StatusOK))
		c.Check()
		tc.Eventually(t, "gossip through the tap", func() error { return tc.Want(len(gossip()) > 0, "none yet") })

		if readable := bytes.Contains(raft(), []byte("a-message-to-find")); readable != (secret == "") {
			t.Errorf("with the secret %q, a message is readable: %t", secret, readable)
		}
		// memberlist starts an encrypted stream with the message type 10.
		if encrypted := gossip()[0] == 10; encrypted != (secret != "") || secret != "" && bytes.Contains(raft(), []byte("a-chunk-to-find")) {
			t.Errorf("with the secret %q, gossip is encrypted: %t", secret, encrypted)
		}
	}
}

func TestNoSecretReachesLogsMetricsErrorsOrTheDisk(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{APIKey: rootKey, Flags: []string{"--cluster-secret", oldSecret, "--log-level", "debug"}})
	n := c.Nodes[0]
	key := newKey(t, n, "site:site:read")
	must(t, n.AppendText("private-words").Is(http.StatusCreated))
	chunk := n.MustUpload(100)
	path, _ := n.SignedPath("download", tc.Hash(chunk))
	_, signature, _ := strings.Cut(path, "signature=")
	signature = signature[:64]

	var said strings.Builder
	for _, r := range []tc.Reply{
		n.Must(http.StatusForbidden, get, tc.Conversation, "", bearer(key.Value)...),
		n.Must(http.StatusUnauthorized, get, tc.Conversation, "", bearer(key.Value+"x")...),
		n.Must(http.StatusUnauthorized, get, tc.Conversation, "", bearer(rootKey+"x")...),
		n.Must(http.StatusNotFound, http.MethodDelete, "/api/keys/"+key.Value, ""),
		n.Must(http.StatusForbidden, put, path, chunk),
		n.Must(http.StatusBadRequest, post, tc.Conversation+"/messages", `{"message":{"role":"user","content":"private-words"}}`),
		n.Must(http.StatusOK, get, "/api/keys", ""),
	} {
		said.Write(r.Body)
	}
	c.Check()
	var stored bytes.Buffer
	for _, n := range c.Nodes {
		said.Write(n.Must(http.StatusOK, get, "/metrics", "").Body)
		n.Stop()
		said.WriteString(n.Log())
		for _, file := range []string{"raft.db", "node.json"} {
			content, err := os.ReadFile(filepath.Join(n.Dir, file))
			must(t, err)
			stored.Write(content)
		}
	}
	if !strings.Contains(said.String(), "msg=request") || !bytes.Contains(stored.Bytes(), []byte(key.ID)) {
		t.Fatal("the logs or the Raft log lack what they should have")
	}
	for _, secret := range []string{rootKey, oldSecret, key.Value, signature, "private-words"} {
		if strings.Contains(said.String(), secret) || secret != "private-words" && bytes.Contains(stored.Bytes(), []byte(secret)) {
			t.Errorf("%s has leaked", secret)
		}
	}
}
