package backups

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"sync"

	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/roosts/bucket"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
	"github.com/rookery-store/rookery/snapshot"
)

// Open returns a backup as the file that rookery backup would have written, and the size of
// its parts. A damaged or missing part fails a read.
func Open(ctx context.Context, b *bucket.Bucket, name Name) (backup io.ReadCloser, size int64, err error) {
	x, err := loadIndex(ctx, b, name)
	if err != nil {
		return nil, 0, err
	}
	parts := make([]snapshot.Part, len(x.Parts))
	objects := map[manifest.Hash]object{}
	for i, part := range x.Parts {
		parts[i] = snapshot.Part{Name: part.Name, Size: part.Size, Hash: part.Object.hash}
		objects[part.Object.hash] = part.Object
		size += part.Size
	}
	r, w := io.Pipe()
	go func() {
		w.CloseWithError(snapshot.Assemble(ctx, w, parts, func(ctx context.Context, part snapshot.Part) (io.ReadCloser, error) {
			content := download(sync.OnceValues(func() (io.Reader, error) { return fetch(ctx, b, objects[part.Hash], part.Size) }))
			// The state's files may be too large to hold several of, and wait for their turn.
			if part.Size <= manifest.MaxChunkSize {
				_, err := content()
				return io.NopCloser(content), err
			}
			return io.NopCloser(content), nil
		}))
	}()
	return r, size, nil
}

// download fetches a part at its first use.
type download func() (io.Reader, error)

func (d download) Read(p []byte) (int, error) {
	content, err := d()
	if err != nil {
		return 0, err
	}
	return content.Read(p)
}

// fetch holds a part in memory, because the image has no directory for temporary files.
func fetch(ctx context.Context, b *bucket.Bucket, o object, size int64) (io.Reader, error) {
	var content bytes.Buffer
	err := b.Get(ctx, o.String(), func(body io.Reader) error {
		content.Reset()
		_, err := content.ReadFrom(io.LimitReader(body, size))
		return err
	})
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("%w: the object %s is missing", dataformat.ErrCorrupt, o)
	case err != nil:
		return nil, err
	case sha256.Sum256(content.Bytes()) != o.hash:
		return nil, fmt.Errorf("%w: the object %s does not match its hash; delete it, and the next backup uploads it again", dataformat.ErrCorrupt, o)
	}
	return &content, nil
}
