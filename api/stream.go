package api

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
	open  atomic.Int64
	turns *rate.Limiter
	large *semaphore.Weighted
}

func newStreams(registry *prometheus.Registry) *streams {
	s := &streams{turns: rate.NewLimiter(pagesPerSecond, pagesPerSecond/20), large: semaphore.NewWeighted(largePages)}
	promauto.With(registry).NewGaugeFunc(prometheus.GaugeOpts{Name: "rookery_streams", Help: "Streams of contexts that are open on this node."},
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
func (c *call) follow() error {
	f, err := c.newFeed()
	if err != nil {
		return err
	}
	upgrade := strings.EqualFold(c.req.Header.Get("Upgrade"), "websocket")
	if !upgrade && !c.accepts(eventStreamType) {
		return invalid.with("this route is a stream; connect with a WebSocket, or send Accept: " + eventStreamType)
	}
	defer c.streams.open.Add(-1)
	if c.streams.open.Add(1) > int64(c.MaxStreams) {
		return c.tooMany(reasonStreams, 0, "this node has as many streams open as it may")
	}
	if err := c.Node.Barrier(c.req.Context()); err != nil {
		return err
	}
	cutOff := c.Node.CutOff()
	if err := c.readLocal(f.begin); err != nil {
		return err
	}

	ctx, leave := context.WithCancelCause(c.req.Context())
	defer leave(nil)
	var to subscriber
	if upgrade {
		to, err = c.acceptWebSocket(leave)
	} else {
		to, err = c.acceptEventSource()
	}
	if err != nil || c.req.Method == http.MethodHead {
		return err
	}
	c.following = true
	err = c.pump(ctx, f, to, cutOff)
	to.end(cmp.Or(context.Cause(ctx), err))
	return nil
}

func (c *call) newFeed() (*feed, error) {
	id, idErr := c.contextID()
	cursor, cursorErr := c.queryUint("cursor", 0, unbounded)
	messages, messagesErr := c.queryBool("include_messages", true)
	// An EventSource comes back with its first URL, so the header is the newer of the two.
	if last := c.req.Header.Get("Last-Event-ID"); last != "" {
		version, err := strconv.ParseUint(last, 10, 64)
		if cursor = &version; err != nil {
			return nil, invalid.with(fmt.Sprintf("Last-Event-ID must be a version, not %s", input.Quote(last)))
		}
	}
	return &feed{id: id, cursor: valueOr(cursor, 0), fromNow: cursor == nil, messages: messages}, cmp.Or(idErr, cursorErr, messagesErr)
}

// pump sends events until the stream has a reason to end.
func (c *call) pump(ctx context.Context, f *feed, to subscriber, cutOff <-chan struct{}) error {
	watch := c.Node.State().Watch(f.id)
	defer watch.Close()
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
			if err = c.authenticate(); err == nil {
				err = to.send([]event{{text: []byte(`{"type":"ping"}`), isPing: true}})
			}
		case <-due:
			if err = c.streams.turns.Wait(ctx); err == nil {
				due = watch.Changed()
				if err = c.sendPage(ctx, f, to); f.behind {
					due = atOnce
				}
			}
		}
		if err != nil {
			return err
		}
	}
}

func (c *call) sendPage(ctx context.Context, f *feed, to subscriber) error {
	p := page{room: pageBytes}
	read := func(view *fsm.View) error { return f.read(view, &p) }
	err := c.readLocal(read)
	if err == nil && p.lacking > 0 {
		share := min(int64(p.lacking), largePages)
		if err := c.streams.large.Acquire(ctx, share); err != nil {
			return err
		}
		defer c.streams.large.Release(share)
		p = page{room: p.lacking, text: *bytes.NewBuffer(bulk.Buffer(p.lacking + pageBytes))}
		err = c.readLocal(read)
	}
	// After the read, so that nothing written after a revocation is sent.
	if err := cmp.Or(err, c.authenticate()); err != nil {
		return err
	}
	if err := to.send(p.events()); err != nil || !f.ended {
		return err
	}
	return errContextEnded
}
