package e2e

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

// piped runs a command with bytes on its standard input.
func piped(t *testing.T, input string, args ...string) tc.Output {
	var stdout, stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), tc.Program, args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(input), &stdout, &stderr
	_ = cmd.Run() // the exit code is returned
	return tc.Output{Code: cmd.ProcessState.ExitCode(), Stdout: stdout.String(), Stderr: stderr.String()}
}

func TestABackupThroughPipes(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{Size: 1})
	n := c.Nodes[0]
	n.MustAppend(5)
	n.MustUpload(1000)
	backup := n.Run("backup", "-").Expect(t, 0, "Wrote and checked").Stdout
	n.Run("backup", tc.S3URL).Expect(t, 2, "--backup-to")
	piped(t, backup, "backup", "inspect", "-").Expect(t, 0, "1 context, 0 roosts, and 1 chunk")
	n.Wipe()

	for want, damaged := range map[string]string{
		"cut short":            backup[:len(backup)-1],
		"does not match":       backup[:len(backup)-100] + "!" + backup[len(backup)-99:],
		"not a Rookery backup": "",
	} {
		piped(t, damaged, "backup", "inspect", "-").Expect(t, 1, want)
		piped(t, damaged, "restore", "-", "--data-dir", n.Dir).Expect(t, 1, want)
	}
	var gzipped bytes.Buffer
	w := gzip.NewWriter(&gzipped)
	_, err := io.WriteString(w, backup)
	file := filepath.Join(t.TempDir(), "backup.gz")
	must(t, errors.Join(err, w.Close(), os.WriteFile(file, gzipped.Bytes(), 0o600)))
	tc.Run(t, "restore", file, "--data-dir", t.TempDir()).Expect(t, 0, "and 1 chunk to")
	piped(t, gzipped.String(), "backup", "inspect", "-").Expect(t, 0, "The backup is intact")
	piped(t, gzipped.String()[:gzipped.Len()-1], "backup", "inspect", "-").Expect(t, 1, "cut short")
	piped(t, backup, "restore", "-", "--data-dir", n.Dir).Expect(t, 0, "and 1 chunk to")
	n.Start()
	c.Check()
}

func TestRootRestoresAndRecoversForTheImagesUser(t *testing.T) {
	t.Parallel()
	img := readImage(t)
	c := tc.New(t, tc.Options{Size: 1, Network: true})
	old := tc.Start(t, tc.Options{Size: 1})
	old.Nodes[0].MustAppend(5)
	old.Nodes[0].MustUpload(1000)
	c.Inherit(old)
	n := c.Nodes[0]
	container := &tc.Container{Hostname: "node", UID: img.uid, Env: img.env, Args: []string{"serve", "--insecure", "--advertise-host", n.IP}}
	n.UseContainer(container, img.volumes...)

	piped(t, old.Nodes[0].Run("backup", "-").Stdout, "restore", "-", "--data-dir", container.Path("data")).Expect(t, 0, "Restored")
	n.Start()
	c.Check()
	n.Stop()
	tc.Run(t, "recover", "--data-dir", container.Path("data")).Expect(t, 0, "Recovered")
	n.Start()
	c.Check()
}
