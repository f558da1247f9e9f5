package e2e

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"strings"
	"testing"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func TestCorrectedTextLeavesEveryDisk(t *testing.T) {
	t.Parallel()
	const path = "/v1/contexts/private"
	marker, kept := rand.Text(), rand.Text()
	c := tc.Start(t, tc.Options{Flags: []string{"--erase-delay", "1s", "--snapshot-threshold", "5"}})
	n := c.Leader()
	n.Must(http.StatusOK, put, path, "{}")
	for _, text := range []string{kept, marker + tc.Noise(1<<20), marker, marker} {
		n.Must(http.StatusCreated, post, path+"/messages", tc.MessageBody("m", text, ""), "Idempotency-Key", rand.Text())
	}
	n.Must(http.StatusOK, post, path+"/compact", `{"summary":[`+tc.Message("s", marker)+`],"through_seq":4,"based_on_version":4}`)
	n.MustAppend(20)
	n.Must(http.StatusOK, put, path+"/messages/2", tc.MessageBody("m", "redacted", ""))
	n.Must(http.StatusOK, http.MethodDelete, path+"/messages/3", "")
	n.Must(http.StatusOK, post, path+"/rewind", `{"to_seq":3}`)
	for _, n := range c.Nodes {
		tc.Eventually(t, n.ID+" to erase the old text, and no other", func() error {
			holders, err := search(n, marker)
			keepers, _ := search(n, kept)
			if err != nil {
				return err
			}
			return tc.Want(holders == nil && keepers != nil, fmt.Sprintf("the old text is in %v, and the kept in %v", holders, keepers))
		})
	}
	c.Check()
}

func TestCorrectingAndFindingFromTheCommandLine(t *testing.T) {
	t.Parallel()
	u := newUser(t, tc.Start(t, tc.Options{Size: 1}))
	u.context(`create other --metadata {"user":"bob"}`).Expect(t, 0, "")
	u.context(`create c --message-format gemini --metadata {"user":"ann"}`).Expect(t, 0, "")
	for i, text := range []string{"one", "two", "three", "four"} {
		u.context("append c --role "+[]string{"user", "assistant"}[i%2], text).Expect(t, 0, "")
	}
	u.context("compact c --through-seq 2 short").Expect(t, 2, "go together")
	u.context("compact c --through-seq 2 --based-on-version 3 short").Expect(t, 0, "version 5")
	u.context("edit c 2", "Late \x1b[2J parcel").Expect(t, 0, "A summary covers that message")
	u.context("tail c").Expect(t, 0, "#2 model")
	u.context("search PARCEL late --where user=ann").Expect(t, 0, `c #2  Late \x1b[2J parcel`)
	u.context("search parcel --context other").Expect(t, 0, "No message")
	u.context("remove c 4 --if-version 5").Expect(t, 3, "")
	u.context("remove c 4").Expect(t, 0, "Removed #4")
	u.context("rewind c 1 --idempotency-key k").Expect(t, 0, "was discarded")
	u.context("rewind c 1 --idempotency-key k --json").Expect(t, 0, `"version": 8`)
	if out := u.context("list --recent --where user=ann").Expect(t, 0, "\nc "); strings.Contains(out.Stdout, "other") {
		t.Errorf("the list is %s", out.Stdout)
	}
	u.context("delete c --purge --if-version 7").Expect(t, 3, "")
	u.context("delete c --purge --if-version 8").Expect(t, 0, "purged")
}

func TestCompactLosesNothingSilently(t *testing.T) {
	t.Parallel()
	u := newUser(t, tc.Start(t, tc.Options{Size: 1}))
	u.context("create c").Expect(t, 0, "")
	for _, line := range []string{"--role system rules", "one", "two"} {
		u.context("append c "+line).Expect(t, 0, "")
	}
	u.context("compact c --file", fileOf(t, u.context("window c --json --budget 1").Stdout)).Expect(t, 1, "omitted_messages is 1")
	printed := fileOf(t, u.context("window c --json").Stdout)
	u.context("append c three").Expect(t, 0, "")
	u.context("compact c --file", printed).Expect(t, 3, "expected 3, found 4")
	for _, text := range []string{"first", "second"} {
		u.context("compact c "+text).Expect(t, 0, "")
	}
	u.context("window c").Expect(t, 0, "rules").Expect(t, 0, "summary user").Expect(t, 0, "in 2 messages")
}
