package client

import (
	"archive/tar"
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/rookery-store/rookery/internal/request/failover"
	"github.com/rookery-store/rookery/internal/roosts/tree"
)

const (
	// A request carries up to uploadChunks chunks, or about uploadBytes.
	uploadChunks = 500
	uploadBytes  = 8 << 20
	uploaders    = 4
	// hashesPerRequest is the server's limit.
	hashesPerRequest = 1000
)

type chunkList struct {
	inSite
	Hashes []string `json:"hashes"`
}

func sizeOf(locations []tree.Location) (size int64) {
	for _, location := range locations {
		size += location.Size
	}
	return size
}

func (c *Client) missing(ctx context.Context, site string, locations []tree.Location) ([]tree.Location, error) {
	lacking := map[string]bool{}
	for batch := range slices.Chunk(locations, hashesPerRequest) {
		list := chunkList{inSite: inSite{site}}
		for _, location := range batch {
			list.Hashes = append(list.Hashes, location.Hash)
		}
		answer, err := send[struct {
			Missing []string `json:"missing"`
		}](ctx, c, request{Method: http.MethodPost, Target: "/api/chunks/check", Bulk: true}, list)
		if err != nil {
			return nil, err
		}
		for _, hash := range answer.Missing {
			lacking[hash] = true
		}
	}
	return slices.DeleteFunc(locations, func(p tree.Location) bool { return !lacking[p.Hash] }), nil
}

func (c *Client) upload(ctx context.Context, site string, source *tree.Source, locations []tree.Location, meter tree.Meter) error {
	advance := meter.Start("uploading", sizeOf(locations))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(uploaders)
	for len(locations) > 0 {
		count := 1
		for size := locations[0].Size; count < min(len(locations), uploadChunks) && size < uploadBytes; count++ {
			size += locations[count].Size
		}
		batch := locations[:count]
		locations = locations[count:]
		group.Go(func() error {
			_, err := fetch[struct{}](ctx, c, request{
				Method: http.MethodPost, Target: withQuery("/api/chunks/upload", url.Values{"siteId": {site}}), ContentType: "application/x-tar", Bulk: true,
				Body: func() (io.Reader, int64) { return streamTar(source, batch), -1 },
			})
			if err != nil {
				return explainUpload(source, batch, err)
			}
			advance(sizeOf(batch))
			return nil
		})
	}
	return group.Wait()
}

// explainUpload names the file behind a chunk that the server refused, or the quota.
func explainUpload(source *tree.Source, batch []tree.Location, err error) error {
	if errors.Is(err, ErrInvalid) {
		return cmp.Or(source.CheckUnchanged(batch), err)
	}
	if errors.Is(err, ErrQuotaExceeded) {
		return fmt.Errorf("%w: %w", ErrQuotaExceeded, err)
	}
	return err
}

// streamTar reads the files as the archive is sent, so no chunk is held in memory.
func streamTar(source *tree.Source, locations []tree.Location) io.Reader {
	r, w := io.Pipe()
	go func() {
		out := bufio.NewWriterSize(w, 128<<10)
		archive := tar.NewWriter(out)
		for _, location := range locations {
			err := archive.WriteHeader(&tar.Header{Name: location.Hash, Size: location.Size})
			if err == nil {
				err = source.Copy(archive, location)
			}
			if err != nil {
				w.CloseWithError(failover.LocalError{Err: err})
				return
			}
		}
		w.CloseWithError(cmp.Or(archive.Close(), out.Flush()))
	}()
	return r
}
