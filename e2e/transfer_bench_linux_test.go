package e2e

import (
	"crypto/rand"
	"errors"
	"flag"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rookery-store/rookery/client"
	tc "github.com/rookery-store/rookery/internal/testcluster"
)

var (
	transferTree = flag.String("transfer-tree", "src", "directory under GOROOT that BenchmarkTransfer moves")
	transferMiB  = flag.Int64("transfer-mib", 1024, "size of the file that BenchmarkTransfer moves")
)

const clientMemoryMiB = 200

// BenchmarkTransfer pushes, pushes again and pulls through three nodes. Run it with -benchtime 1x.
func BenchmarkTransfer(b *testing.B) {
	b.Run("tree", func(b *testing.B) {
		goroot, err := exec.Command("go", "env", "GOROOT").Output()
		must(b, err)
		transfer(b, filepath.Join(strings.TrimSpace(string(goroot)), *transferTree))
	})
	b.Run("file", func(b *testing.B) {
		dir := b.TempDir()
		f, err := os.Create(filepath.Join(dir, "random"))
		must(b, err)
		_, err = io.CopyN(f, rand.Reader, *transferMiB<<20)
		must(b, errors.Join(err, f.Close()))
		transfer(b, dir)
	})
}

func transfer(b *testing.B, source string) {
	b.Helper()
	b.Run("local", func(b *testing.B) { transferWith(b, source, tc.Options{}) })
	b.Run("s3", func(b *testing.B) {
		s3 := tc.StartS3(b)
		transferWith(b, source, tc.Options{S3: s3, Flags: []string{"--s3-endpoint", s3.Direct}})
	})
}

func transferWith(b *testing.B, source string, opts tc.Options) {
	b.Helper()
	for b.Loop() {
		c := tc.Start(b, opts)
		u, pulled := newUser(b, c), b.TempDir()
		measure := func(step string, args ...string) tc.Output {
			start, p := time.Now(), u.start(append(args, "--json")...)
			out := p.wait().Expect(b, 0, "")
			peak := float64(p.cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) / 1024
			b.ReportMetric(time.Since(start).Seconds(), step+"-s")
			b.ReportMetric(peak, step+"-MiB")
			if peak > clientMemoryMiB {
				b.Errorf("%s took %.0f MiB of memory", step, peak)
			}
			return out
		}

		before := c.Leader().Status().CommitIndex
		first := decode[client.Pushed](b, measure("push", "push", source, app), 0)
		b.ReportMetric(float64(c.Leader().Status().CommitIndex-before), "log-entries")
		if again := decode[client.Pushed](b, measure("repush", "push", source, app), 0); again.Created || again.UploadedChunks > 0 {
			b.Errorf("a second push: %+v", again)
		}
		measure("pull", "pull", app, pulled)
		must(b, sameTree(pulled, source))
		b.ReportMetric(float64(first.Files), "files")
		b.ReportMetric(0, "ns/op")
	}
}
