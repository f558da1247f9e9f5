package bucket

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/minio/minio-go/v7"

	"github.com/rookery-store/rookery/internal/wait"
)

const (
	// slowAfter is how long a request runs before the server is asked whether it is there.
	slowAfter = 1500 * time.Millisecond
	// answerLimit is how long the server has to answer a small request.
	answerLimit = 3 * time.Second
)

// ErrUnavailable marks every failure of the server, or of the way to it.
var ErrUnavailable = errors.New("the chunk store is unavailable")

// failure does not wrap its cause: a caller could take a connection that was cut
// for its own client's.
type failure struct {
	bucket, cause string
	// status is that of the server's answer, or 0.
	status int
}

func (f *failure) Error() string { return fmt.Sprintf("%v: %s: %s", ErrUnavailable, f.bucket, f.cause) }

func (f *failure) Unwrap() error { return ErrUnavailable }

// Unavailable returns an ErrUnavailable that names the bucket and a cause.
func (b *Bucket) Unavailable(cause string) error { return &failure{bucket: b.name, cause: cause} }

func (b *Bucket) explain(err error) error {
	answer, answered := errors.AsType[minio.ErrorResponse](err)
	switch {
	case err == nil:
		return nil
	case !answered:
		return b.Unavailable(err.Error())
	case answer.Code == minio.NoSuchKey: // not any 404, which a missing bucket gets too
		return fs.ErrNotExist
	}
	return &failure{b.name, fmt.Sprintf("status %d, %.80q: %.200q", answer.StatusCode, answer.Code, answer.Message), answer.StatusCode}
}

// watch lets a request take as long as a slow link needs, and yet gives it up
// within seconds if the server no longer answers at all.
func (b *Bucket) watch(ctx context.Context, request func(context.Context) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	go func() {
		for wait.For(ctx, slowAfter) {
			// One question serves all the requests that are slow at one time.
			if _, err, _ := b.pings.Do("", func() (any, error) { return b.Owner(context.Background()) }); err != nil {
				cancel(err)
			}
		}
	}()
	return orCause(ctx, request(ctx))
}

func (b *Bucket) promptly(ctx context.Context, request func(context.Context) error) error {
	ctx, cancel := context.WithTimeoutCause(ctx, answerLimit, b.Unavailable("no answer in "+answerLimit.String()))
	defer cancel()
	return orCause(ctx, request(ctx))
}

func orCause(ctx context.Context, err error) error {
	if err != nil && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}
