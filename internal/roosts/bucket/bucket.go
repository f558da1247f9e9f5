// Package bucket is the part of an S3 bucket under one prefix. It relies on what
// S3 promises: a write is whole or absent, and is seen by every later read.
package bucket

import (
	"context"
	"crypto/md5"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"io"
	"io/fs"
	"net/http"
	"strings"
	"sync/atomic"

	"github.com/minio/minio-go/v7"
	"golang.org/x/sync/singleflight"

	"github.com/rookery-store/rookery/internal/base/bulk"
)

// Bucket names objects without the prefix. All methods may overlap.
type Bucket struct {
	s3                   *minio.Core
	bucket, prefix, name string
	purpose              string
	pings                singleflight.Group
	// outage is the latest ping that failed.
	outage atomic.Pointer[outage]
}

// String names the bucket, the prefix and the server: two nodes that give the
// same name mean the same objects.
func (b *Bucket) String() string { return b.name }

// Put stores an object. The server checks its bytes against their digests.
func (b *Bucket) Put(ctx context.Context, name string, content io.ReadSeeker) error {
	return b.watch(ctx, func(ctx context.Context) error { return b.put(ctx, name, content, minio.PutObjectOptions{}) })
}

func (b *Bucket) put(ctx context.Context, name string, content io.ReadSeeker, options minio.PutObjectOptions) error {
	// MD5 is the digest that every server checks, and that Object Lock requires.
	weak, strong := md5.New(), sha256.New()
	size, err := bulk.Copy(io.MultiWriter(weak, strong), content)
	if err != nil {
		return err
	}
	options.DisableContentSha256 = true // which means: sign the digest given, not a stream
	_, err = b.s3.PutObject(ctx, b.bucket, b.prefix+name, &upload{content: content}, size,
		base64.StdEncoding.EncodeToString(weak.Sum(nil)), hex.EncodeToString(strong.Sum(nil)), options)
	return b.explain(err)
}

// Get calls read with an object's bytes, and again if they break off. The error
// for an object that is not there is fs.ErrNotExist.
func (b *Bucket) Get(ctx context.Context, name string, read func(io.Reader) error) error {
	return b.watch(ctx, func(ctx context.Context) error { return b.get(ctx, name, read) })
}

func (b *Bucket) get(ctx context.Context, name string, read func(io.Reader) error) error {
	for try := 1; ; try++ {
		body, _, _, err := b.s3.GetObject(ctx, b.bucket, b.prefix+name, minio.GetObjectOptions{})
		if isMissing(err) {
			return fs.ErrNotExist
		} else if err != nil {
			return b.explain(err)
		}
		content := download{body: body}
		err = read(&content)
		body.Close()
		if content.broken == nil {
			return err
		}
		if try == tries {
			return b.explain(content.broken)
		}
	}
}

// Size returns an object's size, or fs.ErrNotExist. That is also the error if the
// bucket is gone, because the answer has no body to say which.
func (b *Bucket) Size(ctx context.Context, name string) (size int64, err error) {
	err = b.watch(ctx, func(ctx context.Context) error {
		info, err := b.s3.StatObject(ctx, b.bucket, b.prefix+name, minio.StatObjectOptions{})
		size = info.Size
		return b.explain(err)
	})
	if answerIn(err).StatusCode == http.StatusNotFound {
		return 0, fs.ErrNotExist
	}
	return size, err
}

// Delete removes an object, if it is there. After an error it may still do so at
// any later time.
func (b *Bucket) Delete(ctx context.Context, name string) error {
	return b.watch(ctx, func(ctx context.Context) error {
		if err := b.s3.RemoveObject(ctx, b.bucket, b.prefix+name, minio.RemoveObjectOptions{}); !isMissing(err) {
			return b.explain(err)
		}
		return nil // S3 answers 204 for that, and not every server does
	})
}

// List calls each with every name that begins with under, in no given order.
func (b *Bucket) List(ctx context.Context, under string, each func(name string) error) error {
	return b.watch(ctx, func(ctx context.Context) error {
		for object := range b.s3.ListObjectsIter(ctx, b.bucket, minio.ListObjectsOptions{
			Prefix:     b.prefix + under,
			Recursive:  true,
			FetchOwner: new(false),
		}) {
			if object.Err != nil {
				return b.explain(object.Err)
			}
			if err := each(strings.TrimPrefix(object.Key, b.prefix)); err != nil {
				return err
			}
		}
		return ctx.Err() // the library ends a cancelled listing as it does a whole one
	})
}
