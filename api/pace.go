package api

import (
	"errors"
	"io"
	"net/http"
	"slices"
	"time"
)

const (
	// slowestUpload is the bytes a second below which a body counts as stalled.
	slowestUpload = 16 << 10
	// writeStep is how much of a response a client must take within its timeout.
	writeStep = 128 << 10
)

// awaitBody gives the client its timeout, from a time, to send more.
func (c *call) awaitBody(from time.Time) {
	if c.ClientTimeout > 0 {
		c.setReadDeadline(from.Add(c.ClientTimeout))
	}
}

func (c *call) setReadDeadline(at time.Time) {
	_ = http.NewResponseController(c.w.ResponseWriter).SetReadDeadline(at) // only test writers lack deadlines
}

// pacedBody fails when the client stops sending, or only trickles. Time that the
// node spends elsewhere does not count against the client.
type pacedBody struct {
	call *call
	// behind is how much longer the client has taken than slowestUpload allows.
	behind time.Duration
	ended  bool
}

func (b *pacedBody) Read(p []byte) (int, error) {
	if b.ended {
		return 0, io.EOF
	}
	start := time.Now()
	b.call.awaitBody(start.Add(-b.behind))
	n, err := b.call.req.Body.Read(p)
	b.behind = max(0, b.behind+time.Since(start)-time.Duration(n)*time.Second/slowestUpload)
	if b.ended = errors.Is(err, io.EOF); b.ended {
		// Left standing, the deadline would cancel a request that is being served.
		b.call.setReadDeadline(time.Time{})
	}
	return n, err
}

// recorder notes the status of a response, which is 0 until it starts, and cuts
// off a client that stops reading it.
type recorder struct {
	http.ResponseWriter
	timeout time.Duration
	status  int
}

func (r *recorder) WriteHeader(status int) {
	r.status = status
	r.allowTime()
	r.ResponseWriter.WriteHeader(status)
}

func (r *recorder) Write(p []byte) (written int, err error) {
	if r.status == 0 {
		r.status = http.StatusOK
	}
	for step := range slices.Chunk(p, writeStep) {
		r.allowTime()
		n, err := r.ResponseWriter.Write(step)
		if written += n; err != nil {
			return written, err
		}
	}
	return written, nil
}

func (r *recorder) allowTime() {
	if r.timeout > 0 {
		_ = http.NewResponseController(r.ResponseWriter).SetWriteDeadline(time.Now().Add(r.timeout)) // as for reads
	}
}
