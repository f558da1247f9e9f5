package e2e

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/internal/node/datadir"
	tc "github.com/rookery-store/rookery/internal/testcluster"
)

// search returns those of a node's files that hold a marker. It fails if one
// goes meanwhile, since its bytes may have moved to another.
func search(n *tc.Node, marker string) (holders []string, err error) {
	dir := os.DirFS(n.Dir)
	err = fs.WalkDir(dir, ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := fs.ReadFile(dir, path)
		if bytes.Contains(content, []byte(marker)) {
			holders = append(holders, path)
		}
		return err
	})
	return holders, err
}

// diskUse counts blocks, since raft.db is sparse and snapshots are hard links.
func diskUse(n *tc.Node) (size int, err error) {
	output, _ := exec.Command("du", "-sk", n.Dir).Output() // it also fails if a file goes meanwhile
	_, err = fmt.Sscan(string(output), &size)
	return size << 10, err
}

func TestAPurgeErasesAContextFromEveryDisk(t *testing.T) {
	t.Parallel()
	const path, count, each = "/v1/contexts/private", 512, 16 << 10
	// Random text stays as it is in a compressed block.
	marker := rand.Text()
	c := tc.Start(t, tc.Options{Flags: []string{"--erase-delay", "1s", "--snapshot-threshold", "20"}})
	leader, followers := c.Roles()
	leader.MustAppend(5)
	fill(leader, path, count, each, marker)
	leader.Must(http.StatusOK, post, path+"/compact", `{"replacement":[`+tc.Message("summary", marker)+"]}", "Idempotency-Key", "once")
	// This one is large enough to travel in fragments.
	leader.Must(http.StatusCreated, post, path+"/messages", tc.MessageBody("large", marker+tc.Noise(1<<20)+marker, ""))
	for _, n := range c.Nodes {
		tc.Eventually(t, n.ID+" to hold the marker in its log, state and snapshot", func() error {
			holders, _ := search(n, marker)
			for _, place := range []string{datadir.LogFile, datadir.StateDir, datadir.SnapshotDir} {
				if !slices.ContainsFunc(holders, func(path string) bool { return strings.HasPrefix(path, place) }) {
					return fmt.Errorf("it is only in %v", holders)
				}
			}
			size, err := diskUse(n)
			return errors.Join(err, tc.Want(size > count*each, fmt.Sprint("it uses only ", size)))
		})
	}
	awaitErased := func(n *tc.Node) {
		tc.Eventually(t, n.ID+" to erase the context", func() error {
			holders, searchErr := search(n, marker)
			size, sizeErr := diskUse(n)
			if err := errors.Join(searchErr, sizeErr); err != nil {
				return err
			}
			return tc.Want(holders == nil && size < count*each/4, fmt.Sprintf("it has %d bytes, and the marker is in %v", size, holders))
		})
		n.Must(http.StatusNotFound, get, path, "")
	}

	down := followers[0]
	down.Kill()
	leader.Must(http.StatusNoContent, http.MethodDelete, path+"?purge=true", "")
	for _, n := range c.Except(down) {
		awaitErased(n)
	}
	down.Start()
	c.AwaitReady()
	awaitErased(down)

	// The rewritten files must be enough to start from.
	leader.MustAppend(5)
	c.KillAll()
	c.StartAll()
	c.Check()
}
