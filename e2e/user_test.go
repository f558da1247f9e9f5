package e2e

import (
	"encoding/json"
	"os/exec"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/client"
	tc "github.com/rookery-store/rookery/internal/testcluster"
)

const app = tc.Site + "/app"

var appName = client.RoostName{Site: tc.Site, ID: "app"}

// user runs commands against a cluster, and looks at it through a client.
type user struct {
	tb     testing.TB
	urls   string
	client *client.Client
}

func newUser(tb testing.TB, c *tc.Cluster) user {
	var urls []string
	for _, n := range c.Nodes {
		urls = append(urls, n.URL)
	}
	api, err := client.New(client.Config{URLs: urls})
	must(tb, err)
	return user{tb, strings.Join(urls, ","), api}
}

func (u user) run(args ...string) tc.Output {
	u.tb.Helper()
	return tc.Run(u.tb, append(args, "--url", u.urls)...)
}

func (u user) push(dir string, flags ...string) client.Pushed {
	u.tb.Helper()
	return decode[client.Pushed](u.tb, u.run(append([]string{"push", dir, app, "--json"}, flags...)...), 0)
}

// start runs a command in the background.
func (u user) start(args ...string) *process {
	p := &process{cmd: exec.Command(tc.Program, append(args, "--url", u.urls)...)}
	p.cmd.Stdout, p.cmd.Stderr = &p.stdout, &p.stderr
	p.cmd.Env = append(p.cmd.Environ(), "GORACE=atexit_sleep_ms=0", "ROOKERY_API_KEY=secret")
	must(u.tb, p.cmd.Start())
	u.tb.Cleanup(func() {
		if out := p.kill(); u.tb.Failed() || strings.Contains(out.Stderr, "DATA RACE") {
			u.tb.Errorf("%q printed:\n%s%s", args, out.Stdout, out.Stderr)
		}
	})
	return p
}

type process struct {
	cmd            *exec.Cmd
	stdout, stderr strings.Builder
}

func (p *process) wait() tc.Output {
	_ = p.cmd.Wait() // the exit code is returned
	return tc.Output{Code: p.cmd.ProcessState.ExitCode(), Stdout: p.stdout.String(), Stderr: p.stderr.String()}
}

func (p *process) kill() tc.Output {
	_ = p.cmd.Process.Kill() // it may have ended
	return p.wait()
}

// decode requires an exit code, and nothing but one JSON value on standard output.
func decode[Result any](tb testing.TB, out tc.Output, code int) (result Result) {
	tb.Helper()
	if err := json.Unmarshal([]byte(out.Expect(tb, code, "").Stdout), &result); err != nil {
		tb.Fatalf("%v:\n%s", err, out.Stdout)
	}
	return result
}

func (u user) pushFile(content string, flags ...string) {
	u.tb.Helper()
	u.push(writeTree(u.tb, map[string]string{"file": content}), flags...)
}
