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

func sizeOf(pieces []tree.Piece) (size int64) {
	for _, piece := range pieces {
		size += piece.Size
	}
	return size
}

func (c *Client) missing(ctx context.Context, site string, pieces []tree.Piece) ([]tree.Piece, error) {
	lacking := map[string]bool{}
	for batch := range slices.Chunk(pieces, hashesPerRequest) {
		list := chunkList{inSite: inSite{site}}
		for _, piece := range batch {
			list.Hashes = append(list.Hashes, piece.Hash)
		}
		answer, err := send[struct {
			Missing []string `json:"missing"`
		}](ctx, c, request{method: http.MethodPost, target: "/api/chunks/check", bulk: true}, list)
		if err != nil {
			return nil, err
		}
		for _, hash := range answer.Missing {
			lacking[hash] = true
		}
	}
	return slices.DeleteFunc(pieces, func(p tree.Piece) bool { return !lacking[p.Hash] }), nil
}

func (c *Client) upload(ctx context.Context, site string, source *tree.Source, pieces []tree.Piece, meter tree.Meter) error {
	advance := meter.Start("uploading", sizeOf(pieces))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(uploaders)
	for len(pieces) > 0 {
		count := 1
		for size := pieces[0].Size; count < min(len(pieces), uploadChunks) && size < uploadBytes; count++ {
			size += pieces[count].Size
		}
		batch := pieces[:count]
		pieces = pieces[count:]
		group.Go(func() error {
			_, err := fetch[struct{}](ctx, c, request{
				method: http.MethodPost, target: withQuery("/api/chunks/upload", url.Values{"siteId": {site}}), contentType: "application/x-tar", bulk: true,
				body: func() (io.Reader, int64) { return streamTar(source, batch), -1 },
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
func explainUpload(source *tree.Source, batch []tree.Piece, err error) error {
	if errors.Is(err, ErrInvalid) {
		return cmp.Or(source.CheckUnchanged(batch), err)
	}
	if errors.Is(err, ErrQuotaExceeded) {
		return fmt.Errorf("%w: %w", ErrQuotaExceeded, err)
	}
	return err
}

// streamTar reads the files as the archive is sent, so no chunk is held in memory.
func streamTar(source *tree.Source, pieces []tree.Piece) io.Reader {
	r, w := io.Pipe()
	go func() {
		out := bufio.NewWriterSize(w, 128<<10)
		archive := tar.NewWriter(out)
		for _, piece := range pieces {
			err := archive.WriteHeader(&tar.Header{Name: piece.Hash, Size: piece.Size})
			if err == nil {
				err = source.Copy(archive, piece)
			}
			if err != nil {
				w.CloseWithError(localError{err})
				return
			}
		}
		w.CloseWithError(cmp.Or(archive.Close(), out.Flush()))
	}()
	return r
}
