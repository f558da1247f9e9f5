//go:build unix

package e2e

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/rookery-store/rookery/client"
	tc "github.com/rookery-store/rookery/internal/testcluster"
)

// The service is a command of an npm package, which npm links into node_modules/.bin. It logs
// each request, and answers with what the venv's Python says.
const service = `#!/usr/bin/env node
const { execFileSync } = require('child_process');
require('http').createServer((request, response) => {
  console.log('a request');
  response.end(execFileSync('venv/bin/python', ['-c', 'import greeting; print(greeting.TEXT)']));
}).listen(process.argv[2], '127.0.0.1');
`

func shell(t *testing.T, dir, script string) {
	t.Helper()
	cmd := exec.Command("sh", "-ec", script)
	cmd.Dir = dir
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", script, err, output)
	}
}

func serves(port int, want string) error {
	resp, err := http.Get(fmt.Sprint("http://127.0.0.1:", port))
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	return cmp.Or(err, tc.Want(strings.TrimSpace(string(body)) == want, string(body)))
}

func TestARealApplicationSurvivesABrokenVersion(t *testing.T) {
	t.Parallel()
	for _, program := range []string{"node", "npm", "python3", "curl"} {
		tc.Need(t, program)
	}
	u, base := newUser(t, tc.Start(t, tc.Options{})), t.TempDir()
	source := writeTree(t, map[string]string{
		"package.json":        `{"dependencies":{"server":"file:server"}}`,
		"server/package.json": `{"name":"server","version":"1.0.0","bin":"main.js"}`,
		"server/main.js":      service,
		"uploads/example":     "",
	})
	shell(t, source, "npm install --offline --no-audit --install-links; python3 -m venv --without-pip venv")
	publish := func(code string) {
		shell(t, source, `echo '`+code+`' > "$(echo venv/lib/python*/site-packages)/greeting.py"`)
		u.push(source, "--targets", "m0,m1,m2")
	}

	var ports []int
	var agents []*process
	for i := range 3 {
		root, port := filepath.Join(base, fmt.Sprint(i)), tc.FreePorts(0)
		ports = append(ports, port)
		url := fmt.Sprint("http://127.0.0.1:", port)
		restart := fmt.Sprintf(`kill $(cat uploads/pid); while curl -s %s; do sleep 0.05; done; node_modules/.bin/server %d & echo $! > uploads/pid`, url, port)
		check := fmt.Sprintf(`while curl -sf %s; status=$?; [ $status = 7 ]; do sleep 0.05; done; exit $status`, url)
		t.Cleanup(func() {
			text, _ := os.ReadFile(filepath.Join(root, "app/shared/uploads/pid"))
			if pid, err := strconv.Atoi(strings.TrimSpace(string(text))); err == nil {
				_ = syscall.Kill(pid, syscall.SIGKILL) // it may have ended
			}
		})
		agents = append(agents, u.startAgent(fmt.Sprint("m", i), root, "--shared", "uploads/", "--activate", restart, "--check", check))
	}
	allServe := func(want string) {
		t.Helper()
		for _, port := range ports {
			tc.Eventually(t, want, func() error { return errors.Join(serves(port, want), serves(port, want)) })
		}
	}

	publish(`TEXT = "one"`)
	u.run("deploy", app, "--wait", "--batch-size", "1").Expect(t, 0, "3 succeeded and 0 failed")
	allServe("one")
	for _, broken := range []string{"broken", "still broken"} {
		publish(broken)
		u.run("deploy", app, "--wait", "--canary", "m2").Expect(t, 1, "m2 failed").Expect(t, 1, "0 succeeded and 1 failed")
		allServe("one")
	}
	u.run("versions", app).Expect(t, 0, "aborted").Expect(t, 0, "complete")
	u.run("rollback", app, "--deploy", "--wait").Expect(t, 0, "Version 1 is current")
	for _, agent := range agents {
		agent.kill()
	}
	allServe("one")
}

func TestAnAgentRepairsItself(t *testing.T) {
	t.Parallel()
	u, root := newUser(t, tc.Start(t, tc.Options{Size: 1})), t.TempDir()
	source, gate := writeTree(t, map[string]string{"a": "one", "b": "two"}), filepath.Join(t.TempDir(), "closed")
	flags := []string{"--check", "[ ! -e " + gate + " ]"}
	must(t, os.MkdirAll(filepath.Join(root, "other/current"), 0o755))
	agent := u.startAgent("m1", root, flags...)
	u.run("push", source, tc.Site+"/other", "--targets", "m1").Expect(t, 0, "")
	u.run("deploy", tc.Site+"/other", "--wait").Expect(t, 1, "move it away")
	u.push(source, "--targets", "m1", "--auto-deploy")
	u.run("deploy", app, "--wait").Expect(t, 0, "complete")

	for _, damage := range []string{"echo x > app/current/a", "echo { > app/current/.rookery/pulled.json; rm app/current/a", "rm app/current/b", "ln -sfn nowhere app/current", "rm -r app/versions", "rm -r app; touch " + gate} {
		agent.kill()
		shell(t, root, damage)
		agent = u.startAgent("m1", root, flags...)
		if strings.Contains(damage, gate) {
			tc.Eventually(t, "the report", func() error {
				out := u.run("machines", tc.Site).Stdout
				return tc.Want(strings.Contains(out, "the check failed"), out)
			})
			must(t, os.Remove(gate))
		}
		tc.Eventually(t, "a repair after "+damage, func() error { return sameTree(live(root), source) })
	}
	tc.Eventually(t, "the report of the repair", func() error {
		held := decode[[]client.Machine](t, u.run("machines", tc.Site, "--json"), 0)[0].Roosts[0]
		return tc.Want(held.RunningNumber == 1 && held.Error == "", fmt.Sprintf("%+v", held))
	})
}

func TestAnActivationOnTheWayBackIsRetried(t *testing.T) {
	t.Parallel()
	u, notes := newUser(t, tc.Start(t, tc.Options{Size: 1})), t.TempDir()
	u.startAgent("m1", t.TempDir(), "--activate", ". ./activate")
	u.push(writeTree(t, map[string]string{"activate": "if rm " + notes + "/busy; then false; else touch " + notes + "/serving; fi"}), "--targets", "m1")
	u.run("deploy", app, "--wait").Expect(t, 0, "complete")
	u.push(writeTree(t, map[string]string{"activate": "mv " + notes + "/serving " + notes + "/busy; false"}))
	u.run("deploy", app, "--wait").Expect(t, 1, "going back")
	tc.Eventually(t, "the old version to serve", func() error {
		_, err := os.Stat(filepath.Join(notes, "serving"))
		return err
	})
}

func TestAnAgentReadsItsKeyAgain(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{Size: 1, APIKey: rootKey})
	n, root := c.Nodes[0], t.TempDir()
	// The file is in UTF-16, as PowerShell writes it.
	keyFile := filepath.Join(t.TempDir(), "key")
	newKey := func() string {
		made := n.Must(http.StatusCreated, post, "/api/keys", `{"name":"agent","scopes":[{"resource":"site","id":"site","permissions":["read","report"]}]}`)
		var key struct{ Key, KeyID string }
		must(t, json.Unmarshal(made.Body, &key))
		must(t, os.WriteFile(keyFile, []byte("\xff\xfe"+strings.Join(strings.Split(key.Key+"\r\n", ""), "\x00")+"\x00"), 0o600))
		return key.KeyID
	}
	first := newKey()
	agent := exec.Command(tc.Program, "agent", "--site", tc.Site, "--root", root, "--url", n.URL, "--api-key-file", keyFile)
	must(t, agent.Start())
	defer (&process{cmd: agent}).kill()
	host, err := os.Hostname()
	must(t, err)
	deploy := func(text string) {
		n.Run("push", writeTree(t, map[string]string{"a": text}), app, "--api-key", rootKey).Expect(t, 0, "")
		n.Run("deploy", app, "--machines", host, "--wait", "--api-key", rootKey).Expect(t, 0, "complete")
	}
	deploy("one")
	newKey()
	n.Do(http.MethodDelete, "/api/keys/"+first, "")
	deploy("two")
}

func TestAnAgentGivesUpThePreviousVersionForRoom(t *testing.T) {
	t.Parallel()
	root := t.TempDir()
	if output, err := exec.Command("mount", "-t", "tmpfs", "-o", "size=30m", "tmpfs", root).CombinedOutput(); err != nil {
		t.Skipf("needs to mount a small disk: %s", output)
	}
	t.Cleanup(func() { must(t, exec.Command("umount", root).Run()) })
	u := newUser(t, tc.Start(t, tc.Options{Size: 1}))
	u.startAgent("m1", root)
	for range 4 {
		source := writeTree(t, map[string]string{"a": tc.Noise(12 << 20)})
		u.push(source, "--targets", "m1")
		u.run("deploy", app, "--wait").Expect(t, 0, "complete")
		must(t, sameTree(live(root), source))
	}
}

func TestVersionsShareBlocksAndNotWrites(t *testing.T) {
	t.Parallel()
	root, image := t.TempDir(), filepath.Join(t.TempDir(), "disk")
	mount := exec.Command("sh", "-ec", `truncate -s 320M "$0"; mkfs.xfs -q "$0"; mount -o loop "$0" "$1"`, image, root)
	if output, err := mount.CombinedOutput(); err != nil {
		t.Skipf("needs to mount XFS: %s", output)
	}
	t.Cleanup(func() { must(t, exec.Command("umount", root).Run()) })
	u, big := newUser(t, tc.Start(t, tc.Options{Size: 1})), tc.Noise(20<<20)
	u.startAgent("m1", root)
	var free [2]int64
	var sources [2]string
	for i := range free {
		sources[i] = writeTree(t, map[string]string{"big": big, "small": fmt.Sprint(i)})
		u.push(sources[i], "--targets", "m1")
		u.run("deploy", app, "--wait").Expect(t, 0, "complete")
		var disk syscall.Statfs_t
		must(t, syscall.Statfs(root, &disk))
		free[i] = int64(disk.Bfree) * 4096
	}
	if used := free[0] - free[1]; used > 1<<20 {
		t.Errorf("the second version took %d bytes", used)
	}
	shell(t, root, "echo x | dd of=app/current/big conv=notrunc")
	tc.Eventually(t, "the previous version, untouched", func() error { return sameTree(filepath.Join(root, "app/previous"), sources[0]) })
}

func TestSteeringARolloutFromTheCommandLine(t *testing.T) {
	t.Parallel()
	u := newUser(t, tc.Start(t, tc.Options{Size: 1}))
	source := writeTree(t, map[string]string{".env": "SECRET=1", "a": "one"})
	u.run("push", source, app, "--dry-run").Expect(t, 0, "upload .env").Expect(t, 0, "may hold secrets")
	u.run("roosts", tc.Site, "--json").Expect(t, 0, "[]")
	u.push(source)
	shell(t, source, "echo .env > .rookeryignore; chmod 600 a; ln -s a b")
	u.push(source, "--chunking", "content")
	u.run("diff", app).Expect(t, 0, "* a (file -> file, mode 0600)").Expect(t, 0, "* b (nothing -> link to a)")
	u.run("files", app+"@1").Expect(t, 0, ".env")
	u.run("prune", app+"@1").Expect(t, 0, "Pruned version 1")
	u.run("prune", app+"@2").Expect(t, 3, "is current")

	target := t.TempDir()
	u.run("pull", app, target, "--dry-run").Expect(t, 0, "write  b")
	u.run("push", source, tc.Site+"/other").Expect(t, 0, "")
	u.run("pull", tc.Site+"/other", target).Expect(t, 0, "")
	u.run("pull", app, target).Expect(t, 3, "--force")
	u.run("pull", app, target, "--force").Expect(t, 0, "Pulled")

	u.startAgent("m1", t.TempDir())
	u.run("rollout", "abort", app).Expect(t, 3, "no rollout under way")
	u.run("deploy", app, "--machines", "dead,m1").Expect(t, 0, "canary: dead")
	u.run("rollout", "status", app).Expect(t, 0, "Waiting for the canary").Expect(t, 0, ": dead\n")
	u.run("deploy", app, "--machines", "m1").Expect(t, 3, "nothing was changed")
	u.run("rollout", "promote", app).Expect(t, 3, "neither")
	u.run("rollout", "abort", app).Expect(t, 0, "aborted on request")
	u.run("deploy", app, "--machines", "dead,m1", "--canary", "m1", "--manual").Expect(t, 0, "canary: m1")
	tc.Eventually(t, "the hold", func() error {
		out := u.run("rollout", "status", app).Stdout
		return tc.Want(strings.Contains(out, "Waiting for rookery rollout promote"), out)
	})
	u.run("rollout", "promote", app).Expect(t, 0, "Waiting for the fleet")
}
