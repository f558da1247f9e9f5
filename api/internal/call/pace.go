package call

import (
	"cmp"
	"errors"
	"io"
	"net/http"
	"slices"
	"time"
)

const (
	// slowestUpload is the bytes a second below which a body counts as stalled.
	slowestUpload = 16 << 10
	// WriteStep is how much of a response a client must take within its timeout.
	WriteStep = 128 << 10
)

// awaitBody gives the client its timeout, from a time, to send more.
func (c *Call) awaitBody(from time.Time) {
	if c.ClientTimeout > 0 {
		c.setReadDeadline(from.Add(c.ClientTimeout))
	}
}

func (c *Call) setReadDeadline(at time.Time) {
	_ = http.NewResponseController(c.W.ResponseWriter).SetReadDeadline(at) // only test writers lack deadlines
}

// pacedBody fails when the client stops sending, or only trickles. Time that the
// node spends elsewhere does not count against the client.
type pacedBody struct {
	call *Call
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
	n, err := b.call.Req.Body.Read(p)
	b.behind = max(0, b.behind+time.Since(start)-time.Duration(n)*time.Second/slowestUpload)
	b.ended = errors.Is(err, io.EOF)
	if b.ended {
		// Left standing, the deadline would cancel a request that is being served.
		b.call.setReadDeadline(time.Time{})
	}
	return n, err
}

// Recorder notes the status of a response, which is 0 until it starts, and cuts
// off a client that stops reading it.
type Recorder struct {
	http.ResponseWriter
	timeout time.Duration
	Status  int
	// Success, unless it is 0, replaces the 200 that a first Write sends.
	Success int
}

// WriteHeader notes the status, and sends it.
func (r *Recorder) WriteHeader(status int) {
	r.Status = status
	r.AllowTime()
	r.ResponseWriter.WriteHeader(status)
}

func (r *Recorder) Write(p []byte) (written int, err error) {
	if r.Status == 0 {
		r.Status = cmp.Or(r.Success, http.StatusOK)
		r.ResponseWriter.WriteHeader(r.Status)
	}
	for step := range slices.Chunk(p, WriteStep) {
		r.AllowTime()
		n, err := r.ResponseWriter.Write(step)
		written += n
		if err != nil {
			return written, err
		}
	}
	return written, nil
}

// AllowTime gives the client its whole timeout again to take the next bytes.
func (r *Recorder) AllowTime() {
	if r.timeout > 0 {
		_ = http.NewResponseController(r.ResponseWriter).SetWriteDeadline(time.Now().Add(r.timeout)) // as for reads
	}
}
