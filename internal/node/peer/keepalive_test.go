package peer

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// await reads a handler's whole answer, over a connection that a synctest bubble can wait for.
func await(t *testing.T, handler http.HandlerFunc) (string, error) {
	ctx, cancel := context.WithCancel(t.Context())
	pipes := &listener{addr: &net.TCPAddr{}, conns: make(chan net.Conn), closed: ctx.Done(), cancel: cancel}
	server := &http.Server{Handler: handler}
	go func() { _ = server.Serve(pipes) }()
	defer server.Close()
	c := Client{&http.Transport{DialContext: func(context.Context, string, string) (net.Conn, error) {
		near, far := net.Pipe()
		pipes.deliver(far)
		return near, nil
	}}}
	body, err := c.Await(ctx, Request{Instance: "other", Method: http.MethodGet, Path: "/"})
	if err != nil {
		return "", err
	}
	defer body.Close()
	answer, err := io.ReadAll(body)
	return strings.TrimSpace(string(answer)), err
}

func TestAwaitOutlastsALongTask(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		answer, err := await(t, func(w http.ResponseWriter, req *http.Request) {
			stop := KeepAlive(req.Context(), w)
			time.Sleep(time.Hour)
			stop()
			_, _ = io.WriteString(w, "done")
		})
		if answer != "done" || err != nil {
			t.Errorf("got %q (%v)", answer, err)
		}
	})
}

func TestAwaitGivesUpOnAFrozenNode(t *testing.T) {
	for _, pulses := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			start, want := time.Now(), responseTimeout
			if pulses {
				want = time.Minute + idleTimeout
			}
			_, err := await(t, func(w http.ResponseWriter, req *http.Request) {
				if pulses {
					stop := KeepAlive(req.Context(), w)
					time.Sleep(time.Minute + keepAliveInterval/2)
					stop()
				}
				<-req.Context().Done()
			})
			if took := time.Since(start); !errors.Is(err, errSilent) || took != want {
				t.Errorf("after %s, want %s: %v", took, want, err)
			}
		})
	}
}
