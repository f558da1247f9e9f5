package failover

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

// Do makes a request until a node answers it, and leaves the answer in body.
func (n *Nodes) Do(ctx context.Context, r Request, body *bytes.Buffer) (int, error) {
	uncertain := r.Uncertain != nil && *r.Uncertain
	if r.Uncertain != nil {
		defer func() { *r.Uncertain = uncertain }()
	}
	if err := ctx.Err(); err != nil {
		return 0, inDoubt(err, uncertain) // nothing more is sent
	}
	var firstFailure time.Time
	var pause time.Duration
	// answer is the latest from a node in this round. It says more than that another is down.
	var answer error
	timeout := cmp.Or(r.IdleTimeout, firstIdleTimeout)
	start, nodes := int(n.preferred.Load()), len(n.URLs)

	for tried := 1; ; tried++ {
		node := (start + tried - 1) % nodes
		next := int64((node + 1) % nodes)
		a := n.try(ctx, n.URLs[node], r, body, timeout)
		switch {
		case errors.As(a.err, new(BrokenOff)):
			n.preferred.Store(next)
			return 0, giveUp(ctx, a.err, false)
		case r.GoneIsDone && uncertain && a.code == "not_found":
			a = attempt{status: http.StatusNoContent}
		}
		uncertain = uncertain || a.mayHaveApplied && r.Repeat != ReadOnly
		if !a.transient {
			n.preferred.Store(int64(node))
			if r.Status != nil {
				*r.Status = a.status
			}
			return a.status, inDoubt(a.err, uncertain && !a.settles())
		}
		if a.status != 0 {
			answer = a.err
		}
		throttled := r.Bulk && a.status == http.StatusTooManyRequests
		if tried == 1 || throttled {
			firstFailure = time.Now()
		}
		if errors.Is(a.err, errSilent) {
			timeout *= 2
		}

		// Retry-After is about one node, so the others are tried first.
		pause = max(pause, a.retryAfter, min(50*time.Millisecond<<min(tried/nodes, 5), time.Second))
		roundOver := tried%nodes == 0
		outOfTime := roundOver && !throttled && time.Since(firstFailure)+pause > n.RetryFor
		if ctx.Err() != nil || outOfTime || !r.repeatable(uncertain) || roundOver && !wait.For(ctx, pause+rand.N(pause/4)) {
			// Or a caller whose deadline is shorter than the timeout would never leave a silent node.
			n.preferred.Store(next)
			return 0, giveUp(ctx, cmp.Or(answer, a.err), uncertain)
		}
		if roundOver {
			pause, answer = 0, nil
		}
	}
}

func (r Request) repeatable(uncertain bool) bool {
	return (r.Repeat != AtMostOnce || !uncertain) && (r.Spent == nil || !r.Spent())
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
func (a attempt) settles() bool {
	keyRefused := a.status == http.StatusUnauthorized || a.status == http.StatusForbidden
	return a.err == nil || a.code != "" && a.status < http.StatusInternalServerError && !keyRefused
}

func inDoubt(err error, uncertain bool) error {
	if uncertain {
		return fmt.Errorf("%w (%w)", err, ErrOutcomeUnknown)
	}
	return err
}
