package contexts

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/coder/websocket"

	"github.com/rookery-store/rookery/api/internal/call"
)

const (
	// maxMissedPongs is how many pings a WebSocket's client may leave unanswered.
	maxMissedPongs = 3
	// maxInbound is ample for a pong, which is all that a client has to say.
	maxInbound = 1024
)

var errNoPong = errors.New(`no {"type":"pong"} came in time`)

// webSocket is a subscriber by WebSocket.
type webSocket struct {
	conn    *websocket.Conn
	timeout time.Duration
}

// acceptWebSocket calls leave when the client has gone.
func acceptWebSocket(c *call.Call, leave context.CancelCauseFunc) (subscriber, error) {
	w := &call.RefusalCatcher{ResponseWriter: c.W.ResponseWriter}
	conn, err := websocket.Accept(w, c.Req, nil)
	switch {
	case w.Refusal == http.StatusForbidden:
		return nil, call.Forbidden.With("a browser may not open a WebSocket from another origin")
	case err != nil:
		return nil, call.Invalid.With(err.Error())
	}
	c.W.Status = http.StatusSwitchingProtocols
	conn.SetReadLimit(maxInbound)

	timeout := maxMissedPongs * c.StreamPing
	silence := time.AfterFunc(timeout, func() { leave(errNoPong) })
	go func() {
		defer silence.Stop()
		for {
			// end stops this. A context would drop the connection without a close frame.
			if _, _, err := conn.Read(context.Background()); err != nil {
				leave(err)
				return
			}
			silence.Reset(timeout)
		}
	}()
	return webSocket{conn, cmp.Or(c.ClientTimeout, timeout)}, nil
}

// send is cut short only by a client that stalls, since that loses the close frame.
func (s webSocket) send(events []event) error {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	stall := time.AfterFunc(s.timeout, cancel)
	defer stall.Stop()
	for _, e := range events {
		if err := s.write(ctx, e.text, func() { stall.Reset(s.timeout) }); err != nil {
			return err
		}
	}
	return nil
}

// write sends a large event in steps, so that a stall shows as soon as with a small one.
func (s webSocket) write(ctx context.Context, text []byte, allowTime func()) error {
	allowTime()
	if len(text) <= call.WriteStep {
		return s.conn.Write(ctx, websocket.MessageText, text)
	}
	w, err := s.conn.Writer(ctx, websocket.MessageText)
	if err != nil {
		return err
	}
	for step := range slices.Chunk(text, call.WriteStep) {
		if _, err := w.Write(step); err != nil {
			return err
		}
		allowTime()
	}
	return w.Close()
}

func (s webSocket) end(cause error) {
	_, keyRefused := errors.AsType[*call.Failure](cause)
	status := websocket.StatusTryAgainLater
	switch {
	case errors.Is(cause, errContextEnded):
		status = websocket.StatusNormalClosure
	case errors.Is(cause, errStopping):
		status = websocket.StatusGoingAway
	case keyRefused, errors.Is(cause, errNoPong):
		status = websocket.StatusPolicyViolation
	case !errors.Is(cause, errCutOff):
		cause = errors.New("the stream failed; resume it")
	}
	_ = s.conn.Close(status, cause.Error()) // the client may be gone
}
