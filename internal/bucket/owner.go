package bucket

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"strings"

	"github.com/minio/minio-go/v7"
)

// ownerName is the object that holds the id of the cluster whose prefix this is.
// A second cluster would take the first one's chunks for garbage.
const ownerName = "owner"

// Owner returns the cluster that has claimed the prefix, or "".
func (b *Bucket) Owner(ctx context.Context) (owner string, err error) {
	err = b.promptly(ctx, func(ctx context.Context) error {
		return b.get(ctx, ownerName, func(content io.Reader) error {
			text, err := io.ReadAll(io.LimitReader(content, 64))
			owner = strings.TrimSpace(string(text))
			return err
		})
	})
	if errors.Is(err, fs.ErrNotExist) {
		return "", nil
	}
	return owner, err
}

// Claim makes a cluster the owner unless there is one, and returns who is.
func (b *Bucket) Claim(ctx context.Context, cluster string) (string, error) {
	write := func(options minio.PutObjectOptions) error {
		return b.promptly(ctx, func(ctx context.Context) error { return b.put(ctx, ownerName, strings.NewReader(cluster), options) })
	}
	var ifAbsent minio.PutObjectOptions
	ifAbsent.SetMatchETagExcept("*")
	refusal := write(ifAbsent)
	if f, ok := errors.AsType[*failure](refusal); ok && f.status == http.StatusNotImplemented {
		if owner, err := b.Owner(ctx); err != nil || owner != "" {
			return owner, err
		}
		refusal = write(minio.PutObjectOptions{})
	}
	// Whether a rival was first, or only the answer was lost, the object tells.
	owner, err := b.Owner(ctx)
	if err != nil || owner != "" {
		return owner, err
	}
	return "", cmp.Or(refusal, b.Unavailable("an object that was just written is not there"))
}

// OwnedBy is the error for a prefix that another cluster has claimed.
func (b *Bucket) OwnedBy(owner string) error {
	return b.Unavailable(fmt.Sprintf("it belongs to cluster %q; use another prefix or, if that cluster is gone for good, delete the object %s", owner, b.prefix+ownerName))
}
