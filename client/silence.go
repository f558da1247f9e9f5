package client

import (
	"io"
	"time"
)

// watched tells of every read that makes progress.
type watched struct {
	io.Reader
	alive func()
}

func (w watched) Read(p []byte) (int, error) {
	defer w.alive()
	return w.Reader.Read(p)
}

func (w watched) Close() error {
	if closer, ok := w.Reader.(io.Closer); ok {
		return closer.Close()
	}
	return nil
}

// awaited runs a timer only during a read, so that a slow consumer is not taken
// for a silent node.
type awaited struct {
	io.Reader
	silence *time.Timer
	limit   time.Duration
}

func (a awaited) Read(p []byte) (int, error) {
	a.silence.Reset(a.limit)
	defer a.silence.Stop()
	return a.Reader.Read(p)
}
