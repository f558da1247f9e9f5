package testcluster

import (
	"errors"
	"testing"
	"time"
)

// defaultTimeout is how long a test waits for something that should soon be so.
const defaultTimeout = 45 * time.Second

// Eventually polls until check returns nil.
func Eventually(tb testing.TB, what string, check func() error) {
	tb.Helper()
	Within(tb, defaultTimeout, what, check)
}

// Within polls until check returns nil, for no longer than a documented limit.
func Within(tb testing.TB, limit time.Duration, what string, check func() error) {
	tb.Helper()
	for deadline := time.Now().Add(limit); ; time.Sleep(20 * time.Millisecond) {
		late := time.Now().After(deadline)
		err := check()
		if err == nil {
			return
		}
		if late {
			tb.Fatalf("waited %s for %s: %v", limit, what, err)
		}
	}
}

// Throughout polls for a time, and fails as soon as check does.
func Throughout(tb testing.TB, span time.Duration, what string, check func() error) {
	tb.Helper()
	for end := time.Now().Add(span); time.Now().Before(end); time.Sleep(50 * time.Millisecond) {
		if err := check(); err != nil {
			tb.Fatalf("%s: %v", what, err)
		}
	}
}

// Want turns a condition into the result of a check.
func Want(holds bool, otherwise string) error {
	if holds {
		return nil
	}
	return errors.New(otherwise)
}
