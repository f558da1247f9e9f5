// Package logging throttles repeated messages, and brings the libraries' logs into the node's.
package logging

import (
	"context"
	"log/slog"
	"sync"
	"time"
)

// repeatInterval is how often a message that a retry loop produces is let through.
const repeatInterval = 30 * time.Second

// Throttled returns a logger that drops a message it has logged recently.
// Attributes are not compared.
func Throttled(log *slog.Logger) *slog.Logger {
	return slog.New(throttle{log.Handler(), &repeats{last: map[string]time.Time{}}})
}

type throttle struct {
	slog.Handler
	repeats *repeats
}

func (t throttle) Handle(ctx context.Context, record slog.Record) error {
	if record.Level > slog.LevelDebug && t.repeats.seen(record.Message, record.Time) {
		return nil
	}
	return t.Handler.Handle(ctx, record)
}

func (t throttle) WithAttrs(attrs []slog.Attr) slog.Handler {
	return throttle{t.Handler.WithAttrs(attrs), t.repeats}
}

func (t throttle) WithGroup(name string) slog.Handler {
	return throttle{t.Handler.WithGroup(name), t.repeats}
}

type repeats struct {
	mu   sync.Mutex
	last map[string]time.Time
}

func (r *repeats) seen(message string, now time.Time) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if now.Sub(r.last[message]) < repeatInterval {
		return true
	}
	if len(r.last) > 1000 { // some libraries put addresses in their messages
		clear(r.last)
	}
	r.last[message] = now
	return false
}
