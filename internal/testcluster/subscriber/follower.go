package subscriber

import (
	"fmt"
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"
)

// Follower stays subscribed until its test ends. It drops no repeated event.
type Follower struct {
	protocol Protocol
	first    uint64

	mu          sync.Mutex
	events      []Event
	connections int
	err         error
}

// Follow subscribes after a version. When a connection ends, it resumes at the next of the URLs.
func Follow(tb testing.TB, transport http.RoundTripper, p Protocol, cursor uint64, urls ...string) *Follower {
	f, ctx := &Follower{protocol: p, first: cursor + 1}, tb.Context()
	var running sync.WaitGroup
	tb.Cleanup(running.Wait)
	running.Go(func() {
		for i := 0; ctx.Err() == nil; i++ {
			stream, err := Open(ctx, transport, p, urls[i%len(urls)], cursor)
			if err == nil {
				cursor, err = f.read(stream, cursor)
			}
			f.note(func() { f.err = err })
			select {
			case <-ctx.Done():
			case <-time.After(50 * time.Millisecond):
			}
		}
	})
	return f
}

func (f *Follower) note(change func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	change()
}

func (f *Follower) read(stream *Stream, cursor uint64) (uint64, error) {
	defer stream.Close()
	f.note(func() { f.connections++ })
	for {
		e, err := stream.next()
		if err != nil {
			return cursor, err
		}
		if e.Type == "message" || e.Type == "compaction" {
			f.note(func() { f.events = append(f.events, e) })
		}
		if e.Type != "ping" {
			cursor = e.Version
		}
	}
}

// Connections returns how many streams it has opened.
func (f *Follower) Connections() (count int) {
	f.note(func() { count = f.connections })
	return count
}

// Events returns the messages and compactions so far.
func (f *Follower) Events() (events []Event) {
	f.note(func() { events = slices.Clone(f.events) })
	return events
}

// Reached returns an error unless every version up to one has come, and all once and in order.
func (f *Follower) Reached(version uint64) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	next := f.first
	for _, e := range f.events {
		if e.Version != next {
			return fmt.Errorf("%s: got version %d where %d comes next", f.protocol, e.Version, next)
		}
		next++
	}
	if next <= version {
		return fmt.Errorf("%s: at version %d of %d after %d connections; the last error was: %w", f.protocol, next-1, version, f.connections, f.err)
	}
	return nil
}
