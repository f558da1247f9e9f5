package e2e

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func TestStalledClientsAreCutOff(t *testing.T) {
	t.Parallel()
	n := tc.Start(t, tc.Options{Size: 1, Flags: []string{"--client-timeout", "1s"}}).Nodes[0]
	for range 3 {
		must(t, n.AppendText(tc.Noise(8<<20)).Is(http.StatusCreated))
	}
	open := func(request string) net.Conn {
		conn, err := net.Dial("tcp", strings.TrimPrefix(n.URL, "http://"))
		must(t, err)
		t.Cleanup(func() { conn.Close() })
		must(t, conn.SetDeadline(time.Now().Add(30*time.Second)))
		_, err = io.WriteString(conn, request)
		must(t, err)
		return conn
	}
	const head = "%s " + tc.Conversation + "%s HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n"

	trickling := open(fmt.Sprintf(head, post, "/messages", 1<<20))
	go func() {
		for range 300 {
			if _, err := io.WriteString(trickling, " "); err != nil {
				return
			}
			time.Sleep(100 * time.Millisecond)
		}
	}()
	deaf := open(fmt.Sprintf(head, get, "/tail", 0))
	for name, test := range map[string]struct {
		conn net.Conn
		want string
	}{
		"silent":                 {open(""), ""},
		"half of the headers":    {open("GET /health/live HTTP/1.1\r\n"), ""},
		"half of the body":       {open(fmt.Sprintf(head, post, "/messages", 1000) + "{"), "request_timeout"},
		"a body that is ignored": {open(fmt.Sprintf(head, get, "", 1000)), ""},
		"trickling":              {trickling, ""},
	} {
		if answer, err := io.ReadAll(test.conn); errors.Is(err, os.ErrDeadlineExceeded) || !strings.Contains(string(answer), test.want) {
			t.Errorf("%s: %v, after %.200q", name, err, answer)
		}
	}

	tc.Eventually(t, "the node to give up on a client that does not read", func() error {
		metrics := string(n.Must(http.StatusOK, get, "/metrics", "").Body)
		return tc.Want(strings.Contains(metrics, `route="/v1/contexts/{id}/tail"`), "it is still sending")
	})
	if received, _ := io.Copy(io.Discard, deaf); received >= 24<<20 {
		t.Errorf("all %d bytes were sent", received)
	}
}
