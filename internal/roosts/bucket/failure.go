package bucket

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/minio/minio-go/v7"

	"github.com/rookery-store/rookery/internal/base/wait"
)

const (
	// slowAfter is how long a request runs before the server is asked whether it is there.
	slowAfter = 1500 * time.Millisecond
	// responseTimeout is how long the server has to answer a small request.
	responseTimeout = 3 * time.Second
	// outageWindow is how long after a failed ping no request is sent, so that those in a queue fail with it.
	outageWindow = time.Second
)

// ErrUnavailable marks every failure of the server, or of the way to it.
var ErrUnavailable = errors.New("the bucket is unavailable")

// failure does not wrap its cause: a caller could take a connection that was cut
// for its own client's.
type failure struct {
	bucket *Bucket
	cause  string
	// answer is the server's, or zero.
	answer minio.ErrorResponse
}

func (f *failure) Error() string {
	return fmt.Sprintf("%s is unavailable: %s: %s", f.bucket.purpose, f.bucket, f.cause)
}

func (f *failure) Unwrap() error { return ErrUnavailable }

// Unavailable returns an ErrUnavailable that names the bucket and a cause.
func (b *Bucket) Unavailable(cause string) error { return &failure{bucket: b, cause: cause} }

// isMissing does not go by the status: a missing bucket gets a 404 too, and the
// library makes up this code for a proxy's.
func isMissing(err error) bool {
	answer := minio.ToErrorResponse(err)
	return answer.Code == minio.NoSuchKey && answer.XMLName.Local != ""
}

func answerIn(err error) minio.ErrorResponse {
	if f, ok := errors.AsType[*failure](err); ok {
		return f.answer
	}
	return minio.ErrorResponse{}
}

func (b *Bucket) explain(err error) error {
	answer, answered := errors.AsType[minio.ErrorResponse](err)
	switch {
	case err == nil:
		return nil
	case !answered:
		return b.Unavailable(err.Error())
	case answer.XMLName.Local == "" && answer.StatusCode == http.StatusNotFound:
		return &failure{b, "status 404, without an S3 error in its body", answer}
	}
	return &failure{b, fmt.Sprintf("status %d, %.80q: %.200q", answer.StatusCode, answer.Code, answer.Message), answer}
}

// watch lets a request take as long as a slow link needs, and yet gives it up
// within seconds if the server no longer answers at all.
func (b *Bucket) watch(ctx context.Context, request func(context.Context) error) error {
	if last := b.outage.Load(); last != nil && time.Since(last.at) < outageWindow {
		return last.err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	go func() {
		for wait.For(ctx, slowAfter) {
			if err := b.ping(); err != nil {
				cancel(err)
			}
		}
	}()
	return orCause(ctx, request(ctx))
}

type outage struct {
	at  time.Time
	err error
}

// ping asks once for all the requests that are slow at one time.
func (b *Bucket) ping() error {
	_, err, _ := b.pings.Do("", func() (any, error) {
		_, err := b.Owner(context.Background())
		if err != nil {
			b.outage.Store(&outage{time.Now(), err})
		}
		return nil, err
	})
	return err
}

func (b *Bucket) promptly(ctx context.Context, request func(context.Context) error) error {
	ctx, cancel := context.WithTimeoutCause(ctx, responseTimeout, b.Unavailable("no answer in "+responseTimeout.String()))
	defer cancel()
	return orCause(ctx, request(ctx))
}

func orCause(ctx context.Context, err error) error {
	if err != nil && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}
