package client

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"math/rand/v2"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/rookery-store/rookery/internal/base/wait"
	"github.com/rookery-store/rookery/internal/request/failover"
)

// streamSilence is the 30 s between a node's pings, and a margin.
const streamSilence = 45 * time.Second

// FollowOptions qualifies a Follow.
type FollowOptions struct {
	// Cursor is the last version that the caller has: 0 replays everything. With
	// nil, events start from when the loop does.
	Cursor *int64
	// OmitMessages leaves out the events of type "message".
	OmitMessages bool
}

// Follow yields a context's events as they happen: every message, compaction and
// correction once and in order, and a "context" event whenever it has caught up. If its
// connection breaks or falls silent, it resumes on another node.
//
// The sequence ends after a "tombstoned" event, or with an error: that of ctx,
// a refusal, or ErrUnavailable if no node would resume it within RetryFor.
func (c *Client) Follow(ctx context.Context, id string, opts FollowOptions) iter.Seq2[Event, error] {
	return func(yield func(Event, error) bool) {
		f := follower{client: c, id: id, opts: opts, yield: yield}
		err := f.connect(ctx)
		for errors.As(err, new(failover.BrokenOff)) {
			// The subscribers of a lost node do not all come back at once.
			wait.For(ctx, 20*time.Millisecond+rand.N(200*time.Millisecond))
			err = f.connect(ctx)
		}
		if errors.Is(err, ErrInvalid) && f.begun {
			// The cursor is past the version, as it is if the id has been used again.
			err = errors.Join(err, f.checkSame(ctx))
		}
		switch {
		case errors.Is(err, errGone) && f.begun:
			yield(Event{Type: "tombstoned", Version: *f.opts.Cursor, Purged: true}, nil)
		case err != nil:
			yield(Event{}, err)
		}
	}
}

type follower struct {
	client *Client
	id     string
	// opts.Cursor moves with each event.
	opts  FollowOptions
	yield func(Event, error) bool
	// begun says that an event has been yielded, of the context made at createdAt.
	begun     bool
	createdAt time.Time
}

// connect returns nil when there is no more to yield.
func (f *follower) connect(ctx context.Context) error {
	query := url.Values{"include_messages": {strconv.FormatBool(!f.opts.OmitMessages)}}
	if f.opts.Cursor != nil {
		query.Set("cursor", strconv.FormatInt(*f.opts.Cursor, 10))
	}
	r := get(contextPath(f.id)+"/stream", query)
	r.Header = http.Header{"Accept": {"text/event-stream"}}
	r.Quiet = streamSilence
	r.Consume = func(body io.Reader, _ int64) error {
		if err := f.checkSame(ctx); err != nil {
			return failover.LocalError{Err: err}
		}
		return f.read(ctx, bufio.NewReader(body))
	}
	_, err := f.client.nodes.Do(ctx, r, new(bytes.Buffer))
	return err
}

// checkSame keeps a cursor from being taken to another conversation that has
// got the id meanwhile. Within one connection, the node sees to that.
func (f *follower) checkSame(ctx context.Context) error {
	now, err := f.client.Context(ctx, f.id)
	switch {
	case err != nil:
		return err
	case f.begun && !now.CreatedAt.Equal(f.createdAt):
		return errGone
	}
	f.createdAt = now.CreatedAt
	return nil
}

// read takes server-sent events as a node writes them: each has one line of data.
func (f *follower) read(ctx context.Context, body *bufio.Reader) error {
	for progress := false; ; {
		line, err := body.ReadBytes('\n')
		if err == nil {
			err = ctx.Err()
		}
		if err != nil && progress {
			return failover.BrokenOff{Err: err}
		} else if err != nil {
			return err
		}
		data, isData := bytes.CutPrefix(line, []byte("data:"))
		if !isData {
			continue
		}
		var e Event
		if err := json.Unmarshal(data, &e); err != nil {
			return failover.LocalError{Err: fmt.Errorf("the stream is not Rookery's: %w", err)}
		}
		progress = true
		switch e.Type {
		case "ping":
			continue
		case "compaction":
			e.Range.Type = "summary"
		}
		if f.opts.Cursor == nil || e.Version > *f.opts.Cursor {
			f.opts.Cursor = new(e.Version)
		}
		f.begun = true
		if !f.yield(e, nil) || e.Type == "tombstoned" {
			return nil
		}
	}
}
