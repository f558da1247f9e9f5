package e2e

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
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

func writeTree(tb testing.TB, files map[string]string) string {
	dir := tb.TempDir()
	for name, text := range files {
		path := filepath.Join(dir, name)
		must(tb, os.MkdirAll(filepath.Dir(path), 0o755))
		must(tb, os.WriteFile(path, []byte(text), 0o644))
	}
	return dir
}

func noiseTree(tb testing.TB, count int) string {
	files := map[string]string{}
	for i := range count {
		files[fmt.Sprint(i%5, "/", i)] = tc.Noise(100)
	}
	return writeTree(tb, files)
}

// digests maps each regular file to its hash and executable bit.
func digests(dir string) (map[string]string, error) {
	sums, disk := map[string]string{}, os.DirFS(dir)
	return sums, fs.WalkDir(disk, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() || strings.HasPrefix(name, ".rookery/") {
			return err
		}
		info, err := entry.Info()
		if err != nil {
			return err
		}
		f, err := disk.Open(name)
		if err != nil {
			return err
		}
		defer f.Close()
		sum := sha256.New()
		_, err = io.Copy(sum, f)
		sums[name] = fmt.Sprintf("%x %o", sum.Sum(nil), info.Mode()&0o100)
		return err
	})
}

func sameTree(dir, source string) error {
	want, err := digests(source)
	if err != nil {
		return err
	}
	got, err := digests(dir)
	if err != nil {
		return err
	}
	return tc.Want(maps.Equal(got, want), fmt.Sprintf("the %d files of %s are not the %d of %s", len(got), dir, len(want), source))
}
