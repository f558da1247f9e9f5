package failover

import (
	"io"
	"time"
)

// progressReader tells of every read that makes progress.
type progressReader struct {
	io.Reader
	alive func()
}

func (w progressReader) Read(p []byte) (int, error) {
	defer w.alive()
	return w.Reader.Read(p)
}

func (w progressReader) Close() error {
	if closer, ok := w.Reader.(io.Closer); ok {
		return closer.Close()
	}
	return nil
}

// timedReader runs a timer only during a read, so that a slow consumer is not taken
// for a silent node.
type timedReader struct {
	io.Reader
	silence *time.Timer
	limit   time.Duration
}

func (a timedReader) Read(p []byte) (int, error) {
	a.silence.Reset(a.limit)
	defer a.silence.Stop()
	return a.Reader.Read(p)
}
