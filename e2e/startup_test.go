package e2e

import (
	"bufio"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func TestAFailedStartIsOneClearLine(t *testing.T) {
	t.Parallel()
	running := tc.Start(t, tc.Options{Size: 1}).Nodes[0]
	stopped := tc.Start(t, tc.Options{Size: 1}).Nodes[0]
	stopped.Stop()
	file := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(file, nil, 0o600))

	for _, test := range []struct {
		flags string
		code  int
		want  string
	}{
		{"--http-addr " + strings.TrimPrefix(running.URL, "http://"), 1, "http address.*already in use"},
		{fmt.Sprint("--raft-addr 127.0.0.1:", running.RaftPort), 1, "raft address.*already in use"},
		{"--gossip-addr " + running.GossipAddr(), 1, "gossip address.*already in use"},
		{"--data-dir " + running.Dir, 1, "is locked"},
		{"--data-dir " + stopped.Dir, 1, `belongs to node "n1", not "other"`},
		{"--data-dir " + file, 1, "data directory.*not a directory"},
		{"--no-such-flag", 2, "unknown flag: --no-such-flag"},
		{"--http-addr 4000", 2, "--http-addr.*host:port"},
		{"--join http://db1:4200", 2, "--join takes gossip addresses"},
		{"--bootstrap-expect -1", 2, "--bootstrap-expect"},
		{"--node-id a/b", 2, "--node-id"},
		{"--stale-status 400", 2, "409 or 412"},
		{"--public-url db1", 2, "--public-url must be a URL"},
		{"--max-inflight-bytes lots", 2, "--max-inflight-bytes"},
		{"--election-timeout 100ms", 2, "--election-timeout"},
		{"surplus", 2, "surplus"},
	} {
		args := []string{"serve", "--node-id", "other", "--http-addr", freeAddr(), "--raft-addr", freeAddr(), "--gossip-addr", freeAddr()}
		out := tc.Run(t, append(args, strings.Fields(test.flags)...)...)
		if out.Code != test.code || !regexp.MustCompile(`^rookery: [^\n]*`+test.want+`[^\n]*\n$`).MatchString(out.Stderr) {
			t.Errorf("%s: exit code %d and %q, want %d and one line with %q", test.flags, out.Code, out.Stderr, test.code, test.want)
		}
	}
	must(t, running.Ready())
}

func responds(url string, status int) func() error {
	return func() error {
		resp, err := http.Get(url)
		if err != nil {
			return err
		}
		resp.Body.Close()
		return tc.Want(resp.StatusCode == status, resp.Status)
	}
}

func TestOneNodeNeedsNoFlagsAndReadsItsEnvironment(t *testing.T) {
	t.Parallel()
	addr := freeAddr()
	cmd := exec.Command(tc.Program, "serve")
	cmd.Dir = t.TempDir()
	cmd.Env = append(cmd.Environ(), "ROOKERY_HTTP_ADDR="+addr, "ROOKERY_RAFT_ADDR="+freeAddr(), "ROOKERY_GOSSIP_ADDR="+freeAddr(), "ROOKERY_MIN_FREE_DISK=1MiB")
	must(t, cmd.Start())
	defer cmd.Process.Kill() //nolint:errcheck // it has ended unless the test failed

	tc.Eventually(t, "readiness", responds("http://"+addr+"/health/ready", http.StatusOK))
	tc.Run(t, "cluster", "status", "--url", "http://"+addr).Expect(t, 0, "leader")
	must(t, cmd.Process.Signal(os.Interrupt))
	must(t, cmd.Wait())
	_, err := os.Stat(filepath.Join(cmd.Dir, "rookery-data", "raft.db"))
	must(t, err)
}

// devCluster is a running rookery dev.
type devCluster struct {
	cmd  *exec.Cmd
	port int
	pids []int
	dir  string
}

func startDev(t *testing.T) devCluster {
	t.Helper()
	d := devCluster{port: tc.FreePorts(1, 2, 100, 101, 102, 200, 201, 202)}
	d.cmd = exec.Command(tc.Program, "dev", "--port", fmt.Sprint(d.port), "--", "--min-free-disk", "1MiB")
	stdout, err := d.cmd.StdoutPipe()
	must(t, err)
	must(t, d.cmd.Start())
	t.Cleanup(func() {
		_ = d.cmd.Process.Signal(os.Interrupt) // the test may have ended it
		_ = d.cmd.Wait()
	})

	nodeLine := regexp.MustCompile(`http://127.0.0.1:(\d+) .* kill (\d+)$`)
	for lines := bufio.NewScanner(stdout); lines.Scan() && !strings.Contains(lines.Text(), "Ctrl-C"); {
		if match := nodeLine.FindStringSubmatch(lines.Text()); match != nil && match[1] == fmt.Sprint(d.port+len(d.pids)) {
			pid, _ := strconv.Atoi(match[2])
			d.pids = append(d.pids, pid)
		}
		if rest, found := strings.CutPrefix(lines.Text(), "Data is in "); found {
			d.dir, _, _ = strings.Cut(rest, " (")
		}
	}
	if len(d.pids) != 3 || d.dir == "" {
		t.Fatalf("dev announced the processes %v and the directory %q", d.pids, d.dir)
	}
	return d
}

func TestDevSurvivesOneKillAndEndsWithCtrlC(t *testing.T) {
	t.Parallel()
	d := startDev(t)
	tc.Run(t, "dev", "--port", fmt.Sprint(d.port)).Expect(t, 1, "already in use")

	first, err := os.FindProcess(d.pids[0])
	must(t, err)
	must(t, first.Kill())
	must(t, responds(fmt.Sprintf("http://127.0.0.1:%d/v1/contexts/none", d.port+1), http.StatusNotFound)())

	must(t, d.cmd.Process.Signal(os.Interrupt))
	must(t, d.cmd.Wait())
	for i := range 3 {
		if conn, err := net.Dial("tcp", fmt.Sprint("127.0.0.1:", d.port+i)); err == nil {
			conn.Close()
			t.Errorf("node %d outlived dev", i+1)
		}
	}
	if _, err := os.Stat(d.dir); err == nil {
		t.Errorf("%s was left behind", d.dir)
	}
}
