package backups

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/roosts/bucket"
)

// indexFormat is the data format that last changed an index.
const indexFormat = 2

// index lists a backup's parts. It is stored as gzipped JSON, and gzip checks it.
type index struct {
	Format int `json:"format"`
	// Origin is the same for a cluster and for all that were restored or recovered from it.
	Origin string  `json:"origin"`
	Parts  []entry `json:"parts"`
}

type entry struct {
	Name   string `json:"name"`
	Size   int64  `json:"size"`
	Object object `json:"object"`
}

func (o object) MarshalText() ([]byte, error) { return []byte(o.String()), nil }

func (o *object) UnmarshalText(text []byte) error {
	parsed, ok := parseObject(string(text))
	if !ok {
		return fmt.Errorf("%.100q names no object of a backup", text)
	}
	*o = parsed
	return nil
}

func (x index) store(ctx context.Context, b *bucket.Bucket, name Name) error {
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	if err := errors.Join(json.NewEncoder(w).Encode(x), w.Close()); err != nil {
		return err
	}
	return b.Put(ctx, indexDir+name.String(), bytes.NewReader(zipped.Bytes()))
}

func loadIndex(ctx context.Context, b *bucket.Bucket, name Name) (x index, err error) {
	err = b.Get(ctx, indexDir+name.String(), func(content io.Reader) (err error) {
		x, err = decodeIndex(content)
		return err
	})
	if err != nil {
		return x, fmt.Errorf("backup %s: %w", name, err)
	}
	return x, nil
}

func decodeIndex(zipped io.Reader) (x index, err error) {
	content, err := gzip.NewReader(zipped)
	if err == nil {
		err = json.NewDecoder(content).Decode(&x)
	}
	if err == nil {
		_, err = io.Copy(io.Discard, content) // the checksum is at the end
	}
	if err != nil {
		return x, fmt.Errorf("%w: its index: %w", dataformat.ErrCorrupt, err)
	}
	return x, dataformat.Check("its index", x.Format)
}

func (x index) addObjectsTo(set map[object]bool) {
	for _, part := range x.Parts {
		set[part.Object] = true
	}
}
