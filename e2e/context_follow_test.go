package e2e

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/rookery-store/rookery/client"
	tc "github.com/rookery-store/rookery/internal/testcluster"
)

// startTail runs tail --follow, and returns its lines as they come.
func startTail(t *testing.T, urls string, flags ...string) (*exec.Cmd, *bufio.Scanner) {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	cmd := exec.CommandContext(ctx, tc.Program, append([]string{"context", "tail", "c", "--follow", "--retry-for", "1m", "--url", urls}, flags...)...)
	cmd.Stderr = t.Output()
	out, err := cmd.StdoutPipe()
	must(t, errors.Join(err, cmd.Start()))
	t.Cleanup(func() { cancel(); _ = cmd.Wait() }) // the test may have waited already
	return cmd, bufio.NewScanner(out)
}

func TestTailFollowsWithoutAGapWhenItsNodeIsKilled(t *testing.T) {
	t.Parallel()
	c := tc.Start(t, tc.Options{})
	leader, others := c.Roles()
	writer, err := client.New(client.Config{URLs: []string{others[0].URL}, RetryFor: time.Minute})
	must(t, err)
	_, err = writer.PutContext(t.Context(), "c", client.ContextConfig{TokenBudget: 1000})
	must(t, err)
	say := func() error {
		_, err := writer.Append(t.Context(), "c", client.TextMessage("user", "mark\u202e\x1b"), client.WriteOptions{})
		return err
	}
	// The compaction sets the version apart from the seq.
	_, err = writer.Compact(t.Context(), "c", nil, client.WriteOptions{})
	must(t, errors.Join(err, say()))

	text, lines := startTail(t, others[0].URL)
	lines.Scan() // the heading
	if !lines.Scan() || lines.Text() != `  mark\u202e\x1b` {
		t.Fatalf("the text is %q", lines.Text())
	}
	must(t, say())
	if !lines.Scan() || !strings.HasPrefix(lines.Text(), "#2 user") {
		t.Fatalf("after #1 came %q", lines.Text())
	}
	if runtime.GOOS != "windows" {
		must(t, errors.Join(text.Process.Signal(os.Interrupt), text.Wait()))
	}

	// Appends go on while the command starts, and while it changes nodes.
	writing, stop := context.WithCancel(t.Context())
	written := make(chan error, 1)
	go func() {
		var err error
		for ; err == nil && writing.Err() == nil; err = say() {
			time.Sleep(time.Millisecond)
		}
		written <- errors.Join(err, writer.DeleteContext(t.Context(), "c"))
	}()
	defer stop()
	cmd, lines := startTail(t, leader.URL+","+others[1].URL, "--json", "-n", "5")
	var first, last, killedAt int64
	for lines.Scan() {
		var m client.Message
		must(t, m.UnmarshalJSON(lines.Bytes()))
		if first == 0 {
			first = m.Seq
		} else if m.Seq != last+1 || strings.Contains(lines.Text(), "\u202e") {
			t.Fatalf("after #%d came %q", last, lines.Text())
		}
		last = m.Seq
		if last == first+20 {
			leader.Kill()
			state, err := writer.Context(t.Context(), "c")
			must(t, err)
			killedAt = state.LastSeq
		}
		if killedAt > 0 && last > killedAt+20 {
			stop()
		}
	}
	stop()
	must(t, errors.Join(<-written, cmd.Wait()))
	end, err := writer.Context(t.Context(), "c")
	must(t, errors.Join(err, tc.Want(killedAt > 0 && last == end.LastSeq, fmt.Sprintf("it printed up to #%d of %d", last, end.LastSeq))))
}
