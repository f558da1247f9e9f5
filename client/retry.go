package client

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"time"

	"github.com/rookery-store/rookery/internal/base/wait"
)

// firstIdleTimeout is how long a node may be silent before the next is tried. A
// node without a quorum answers sooner. It doubles each time it runs out, so
// that a request which is merely slow gets through.
const firstIdleTimeout = 6 * time.Second

// do makes a request until a node answers it, and leaves the answer in body.
func (c *Client) do(ctx context.Context, r request, body *bytes.Buffer) (int, error) {
	if err := ctx.Err(); err != nil {
		return 0, err // nothing is sent, so the outcome is not in doubt
	}
	var firstFailure time.Time
	var pause time.Duration
	// answer is the latest from a node in this round. It says more than that another is down.
	var answer error
	timeout, uncertain := firstIdleTimeout, false
	start, nodes := int(c.preferred.Load()), len(c.cfg.URLs)

	for tried := 1; ; tried++ {
		node := (start + tried - 1) % nodes
		next := int64((node + 1) % nodes)
		a := c.try(ctx, c.cfg.URLs[node], r, body, timeout)
		switch {
		case errors.As(a.err, new(brokenOff)):
			c.preferred.Store(next)
			return 0, giveUp(ctx, a.err, false)
		case r.goneIsDone && uncertain && errors.Is(a.err, errGone):
			a = attempt{status: http.StatusNoContent}
		}
		uncertain = uncertain || a.mayHaveApplied && r.repeat != readOnly
		if !a.transient {
			c.preferred.Store(int64(node))
			return a.status, inDoubt(a.err, uncertain && !settles(a.err))
		}
		if a.status != 0 {
			answer = a.err
		}
		throttled := r.bulk && a.status == http.StatusTooManyRequests
		if tried == 1 || throttled {
			firstFailure = time.Now()
		}
		if errors.Is(a.err, errSilent) {
			timeout *= 2
		}

		// Retry-After is about one node, so the others are tried first.
		pause = max(pause, a.retryAfter, min(50*time.Millisecond<<min(tried/nodes, 5), time.Second))
		roundOver := tried%nodes == 0
		outOfTime := roundOver && !throttled && time.Since(firstFailure)+pause > c.cfg.RetryFor
		if ctx.Err() != nil || outOfTime || !r.repeatable(uncertain) || roundOver && !wait.For(ctx, pause+rand.N(pause/4)) {
			// Or a caller whose deadline is shorter than the patience would never leave a silent node.
			c.preferred.Store(next)
			return 0, giveUp(ctx, cmp.Or(answer, a.err), uncertain)
		}
		if roundOver {
			pause, answer = 0, nil
		}
	}
}

func (r request) repeatable(uncertain bool) bool {
	return (r.repeat != atMostOnce || !uncertain) && (r.spent == nil || !r.spent())
}

func giveUp(ctx context.Context, last error, uncertain bool) error {
	err := ctx.Err()
	if err == nil {
		err = fmt.Errorf("%w: %w", ErrUnavailable, last)
	}
	return inDoubt(err, uncertain)
}

// settles reports whether an answer also speaks for the attempts before it: a
// success does, and a node's refusal of the write itself. A refusal of the key,
// a fault or a proxy's answer was given without a look at what they did.
func settles(err error) bool {
	refusal, ok := errors.AsType[*Error](err)
	return err == nil || ok && refusal.Code != "" && refusal.Status < http.StatusInternalServerError && !errors.Is(err, ErrUnauthorized)
}

func inDoubt(err error, uncertain bool) error {
	if uncertain {
		return fmt.Errorf("%w (%w)", err, ErrOutcomeUnknown)
	}
	return err
}
