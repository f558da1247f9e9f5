package contexts

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/bulk"
	"github.com/rookery-store/rookery/internal/request/input"
)

const (
	// pagesPerSecond bounds what all of a node's streams cost. Past it, each
	// stream gets more events at a time, later, and appends keep the processor.
	pagesPerSecond = 4000
	// largePages bounds the memory in pages of one message that is over pageBytes.
	largePages = 32 << 20
)

// streams is what a node's streams share.
type streams struct {
	open   atomic.Int64
	turns  *rate.Limiter
	large  *semaphore.Weighted
	crowds crowds
}

func newStreams(registry *prometheus.Registry) *streams {
	s := &streams{turns: rate.NewLimiter(pagesPerSecond, pagesPerSecond/20), large: semaphore.NewWeighted(largePages)}
	promauto.With(registry).NewGaugeFunc(prometheus.GaugeOpts{
		Name: "rookery_streams",
		Help: "Streams of contexts that are open on this node.",
	},
		func() float64 { return float64(s.open.Load()) })
	return s
}

// subscriber is the far end of a stream.
type subscriber interface {
	send(events []event) error
	// end closes the stream, and tells why if it can.
	end(cause error)
}

// Why a stream ends, other than by its client's doing.
var (
	errContextEnded = errors.New("the context is tombstoned or purged")
	errCutOff       = errors.New("this node has lost its quorum; resume on another")
	errStopping     = errors.New("this node is stopping; resume on another")
)

// follow serves a stream. It reads its events from the state, at its own pace,
// so it can resume on any node and nothing is queued for it.
func (s *streams) follow(c *call.Call) error {
	f, err := newFeed(c)
	if err != nil {
		return err
	}
	upgrade := strings.EqualFold(c.Req.Header.Get("Upgrade"), "websocket")
	if !upgrade && !c.Accepts(eventStreamType) {
		return call.Invalid.With("this route is a stream; connect with a WebSocket, or send Accept: " + eventStreamType)
	}
	defer s.open.Add(-1)
	if s.open.Add(1) > int64(c.MaxStreams) {
		return c.TooMany(call.ReasonStreams, 0, "this node has as many streams open as it may")
	}
	if err := c.Node.Barrier(c.Req.Context()); err != nil {
		return err
	}
	cutOff := c.Node.CutOff()
	if err := c.ReadLocal(f.begin); err != nil {
		return err
	}

	ctx, leave := context.WithCancelCause(c.Req.Context())
	defer leave(nil)
	var to subscriber
	if upgrade {
		to, err = acceptWebSocket(c, leave)
	} else {
		to, err = acceptEventSource(c)
	}
	if err != nil || c.Req.Method == http.MethodHead {
		return err
	}
	c.IsStream = true
	err = s.pump(ctx, c, f, to, cutOff)
	to.end(cmp.Or(context.Cause(ctx), err))
	return nil
}

func newFeed(c *call.Call) (*feed, error) {
	id, idErr := contextID(c)
	cursor, cursorErr := c.QueryUint("cursor", 0, call.Unbounded)
	messages, messagesErr := c.QueryBool("include_messages", true)
	// An EventSource comes back with its first URL, so the header is the newer of the two.
	if last := c.Req.Header.Get("Last-Event-ID"); last != "" {
		version, err := strconv.ParseUint(last, 10, 64)
		cursor = &version
		if err != nil {
			return nil, call.Invalid.With(fmt.Sprintf("Last-Event-ID must be a version, not %s", input.Quote(last)))
		}
	}
	return &feed{
		id:       id,
		cursor:   call.ValueOr(cursor, 0),
		fromNow:  cursor == nil,
		messages: messages,
	}, cmp.Or(idErr, cursorErr, messagesErr)
}

// pump sends events until the stream has a reason to end.
func (s *streams) pump(ctx context.Context, c *call.Call, f *feed, to subscriber, cutOff <-chan struct{}) error {
	watch := c.Node.State().Watch(f.id)
	defer watch.Close()
	crowd := s.crowds.join(f.id)
	defer s.crowds.leave(f.id)
	ping := time.NewTicker(c.StreamPing)
	defer ping.Stop()
	atOnce := make(chan struct{})
	close(atOnce)

	for due := (<-chan struct{})(atOnce); ; {
		var err error
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-cutOff:
			return errCutOff
		case <-c.Closing:
			return errStopping
		case <-ping.C:
			err = c.Authenticate()
			if err == nil {
				err = to.send([]event{{text: []byte(`{"type":"ping"}`), isPing: true}})
			}
		case <-due:
			err = cmp.Or(crowd.awaitTurn(ctx), s.turns.Wait(ctx))
			if err == nil {
				due = watch.Changed()
				err = s.sendPage(ctx, c, f, to)
				if f.behind {
					due = atOnce
				}
			}
		}
		if err != nil {
			return err
		}
	}
}

func (s *streams) sendPage(ctx context.Context, c *call.Call, f *feed, to subscriber) error {
	p := page{room: pageBytes}
	read := func(view *fsm.View) error { return f.read(view, &p) }
	err := c.ReadLocal(read)
	if err == nil && p.lacking > 0 {
		share := min(int64(p.lacking), largePages)
		if err := s.large.Acquire(ctx, share); err != nil {
			return err
		}
		defer s.large.Release(share)
		p = page{room: p.lacking, text: *bytes.NewBuffer(bulk.Buffer(p.lacking + pageBytes))}
		err = c.ReadLocal(read)
	}
	// After the read, so that nothing written after a revocation is sent.
	if err := cmp.Or(err, c.Authenticate()); err != nil {
		return err
	}
	if err := to.send(p.events()); err != nil || !f.ended {
		return err
	}
	return errContextEnded
}
