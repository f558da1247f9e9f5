package main

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

func TestCPUSecondsSkipsTheName(t *testing.T) {
	got, err := cpuSeconds("7 (a) b c) S 1 7 7 0 -1 4194560 90 0 0 0 150 25 8 9 20 0")
	if err != nil || got != 1.75 {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestDirBytesCountsAHardLinkOnce(t *testing.T) {
	dir := t.TempDir()
	a, b, link := filepath.Join(dir, "a"), filepath.Join(dir, "b"), filepath.Join(dir, "link")
	if err := errors.Join(os.WriteFile(a, []byte("12345"), 0o600), os.WriteFile(b, []byte("12345"), 0o600), os.Link(a, link)); err != nil {
		t.Fatal(err)
	}
	if got, err := dirBytes(dir); err != nil || got != 10 {
		t.Errorf("got %v, %v", got, err)
	}
}
