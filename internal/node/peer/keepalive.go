package peer

import (
	"context"
	"errors"
	"io"
	"net/http"
	"time"

	"github.com/rookery-store/rookery/internal/base/wait"
)

const (
	// responseTimeout is how long a node may take to begin an answer that Await waits
	// for, and idleTimeout how long it may then say nothing.
	responseTimeout   = 2 * time.Second
	idleTimeout       = 10 * time.Second
	keepAliveInterval = time.Second
)

var errSilent = errors.New("the node has gone silent")

// Await is Stream for an answer that may take long. It gives up on a node that is frozen
// or cut off, so a handler with nothing to send yet must call KeepAlive.
func (c *Client) Await(ctx context.Context, call Request) (io.ReadCloser, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	silent := time.AfterFunc(responseTimeout, func() { cancel(errSilent) })
	body, err := c.Stream(ctx, call)
	silent.Stop()
	if err != nil {
		cancel(nil)
		return nil, err
	}
	return &watchedBody{body, silent, cancel}, nil
}

type watchedBody struct {
	body   io.ReadCloser
	silent *time.Timer
	cancel context.CancelCauseFunc
}

func (b *watchedBody) Read(p []byte) (int, error) {
	b.silent.Reset(idleTimeout)
	defer b.silent.Stop()
	return b.body.Read(p)
}

func (b *watchedBody) Close() error {
	defer b.cancel(nil)
	return b.body.Close()
}

// KeepAlive sends the headers of a JSON answer, and then white space until stop is
// called. Nothing else may write to w meanwhile.
func KeepAlive(ctx context.Context, w http.ResponseWriter) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		for http.NewResponseController(w).Flush() == nil && wait.For(ctx, keepAliveInterval) {
			_, _ = io.WriteString(w, "\n") // Flush fails too
		}
	}()
	return func() {
		cancel()
		<-stopped
	}
}
