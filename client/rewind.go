package client

import (
	"bytes"
	"errors"
	"io"
	"sync"

	"github.com/rookery-store/rookery/internal/request/failover"
)

const rewindLimit = 1 << 20

var errAttemptOver = errors.New("the request has ended")

// rewindable gives a caller's reader to one attempt after another. A transport may
// go on reading a body after its attempt is over, so end shuts it out.
type rewindable struct {
	// start is kept in memory, and rest is nil if that is all.
	start []byte
	rest  io.Reader
	// seeker is nil if rest cannot go back to offset.
	seeker io.Seeker
	offset int64

	mu sync.Mutex
	// current is the only body that may read rest.
	current *rewindableBody
	touched bool
}

func newRewindable(from io.Reader) (*rewindable, error) {
	start, err := io.ReadAll(io.LimitReader(from, rewindLimit))
	r := &rewindable{start: start}
	if err != nil || len(start) < rewindLimit {
		return r, err
	}
	r.rest = from
	if seeker, ok := from.(io.Seeker); ok {
		if offset, err := seeker.Seek(0, io.SeekCurrent); err == nil { // a pipe is a file too
			r.seeker, r.offset = seeker, offset
		}
	}
	return r, nil
}

func (r *rewindable) open() (io.Reader, int64) {
	if r.rest == nil {
		return bytes.NewReader(r.start), -1
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.current = &rewindableBody{rewindable: r, rewind: r.touched}
	return io.MultiReader(bytes.NewReader(r.start), r.current), -1
}

// end ends an attempt, and reports whether it has to be the last.
func (r *rewindable) end() (spent bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.current = nil
	return r.touched && r.seeker == nil
}

type rewindableBody struct {
	*rewindable
	rewind bool
}

func (b *rewindableBody) Read(p []byte) (n int, err error) {
	b.mu.Lock()
	if b.current != b {
		b.mu.Unlock()
		return 0, errAttemptOver
	}
	b.touched = true
	if b.seeker == nil {
		b.mu.Unlock() // a pipe may block for ever, and no other attempt will read it
	} else {
		defer b.mu.Unlock()
	}
	if b.rewind {
		b.rewind = false
		_, err = b.seeker.Seek(b.offset, io.SeekStart)
	}
	if err == nil {
		n, err = b.rest.Read(p)
	}
	if err != nil && err != io.EOF { //nolint:errorlint // a wrapped EOF is a failure
		err = failover.LocalError{Err: err}
	}
	return n, err
}
