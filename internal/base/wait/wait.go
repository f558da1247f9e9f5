// Package wait has the pause that every background loop needs.
package wait

import (
	"context"
	"time"
)

// For reports whether the time passed before ctx ended.
func For(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

// Tick is For up to the next multiple of an interval. Loops that poll with it wake the
// process together, which costs an idle node much less than a wake-up for each.
func Tick(ctx context.Context, interval time.Duration) bool { return For(ctx, untilTick(interval)) }

// NextTick is Tick for a select.
func NextTick(interval time.Duration) <-chan time.Time { return time.After(untilTick(interval)) }

func untilTick(interval time.Duration) time.Duration { return interval - time.Since(start)%interval }

var start = time.Now()
