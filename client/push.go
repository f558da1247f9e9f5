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

	"github.com/go-json-experiment/json/jsontext"
	"golang.org/x/sync/errgroup"

	"github.com/rookery-store/rookery/internal/manifest"
	"github.com/rookery-store/rookery/internal/tree"
)

const (
	// A request carries up to uploadChunks chunks, or about uploadBytes.
	uploadChunks = 500
	uploadBytes  = 8 << 20
	uploaders    = 4
	// hashesPerRequest is the server's limit.
	hashesPerRequest = 1000
	// pushRounds is how often a Push uploads, if a collection takes its chunks before it publishes.
	pushRounds = 4
)

// Progress is how far one step of a Push or Pull has got, in bytes.
type Progress struct {
	// Step is a word for people, such as "hashing".
	Step        string
	Done, Total int64
}

func meter(report func(Progress)) tree.Meter {
	if report == nil {
		return func(string, int64, int64) {}
	}
	return func(step string, done, total int64) { report(Progress{step, done, total}) }
}

// PushOptions qualifies a Push.
type PushOptions struct {
	Description string
	// Exclude holds glob patterns. One without a slash matches a name at any
	// depth, one with a slash matches the whole path, and ** crosses directories.
	Exclude []string
	// Expect makes the call fail with ErrConflict unless this is the id of the
	// current version, or NoVersion.
	Expect   string
	Settings RoostSettings
	// Progress and Warn, if set, are called one at a time. Warn is told of what is
	// skipped, and of names that some systems cannot hold.
	Progress func(Progress)
	Warn     func(path, problem string)
}

// Pushed is the result of Push.
type Pushed struct {
	VersionID     string `json:"versionId"`
	VersionNumber int64  `json:"versionNumber"`
	// Created is false if the roost had this version already. It is current either way.
	Created        bool  `json:"created"`
	Files          int   `json:"files"`
	Bytes          int64 `json:"bytes"`
	UploadedChunks int   `json:"uploadedChunks"`
	UploadedBytes  int64 `json:"uploadedBytes"`
}

type versionBody struct {
	SchemaVersion int         `json:"schemaVersion"`
	MediaType     string      `json:"mediaType"`
	Config        struct{}    `json:"config"`
	Files         []tree.File `json:"files"`
}

// Push publishes the regular files under dir as the current version of a roost.
// It uploads only the chunks that the site lacks, so an interrupted Push resumes
// by being made again. The version depends on nothing but the files' paths,
// bytes and executable bits: an unchanged directory makes no new one.
func (c *Client) Push(ctx context.Context, dir string, name RoostName, opts PushOptions) (Pushed, error) {
	// This fails early for a bad name or key, or a cluster that is down. A key
	// need not be allowed to read.
	roost, err := c.Roost(ctx, name)
	if refusal, _ := errors.AsType[*Error](err); err != nil && !errors.Is(err, ErrNotFound) && (refusal == nil || refusal.Code != "scope_insufficient") {
		return Pushed{}, err
	}
	if !roost.DeletedAt.IsZero() {
		return Pushed{}, fmt.Errorf("%w: roost %q is deleted", ErrConflict, name.ID)
	}
	if opts.Warn == nil {
		opts.Warn = func(string, string) {}
	}
	source, err := tree.Scan(ctx, dir, opts.Exclude, opts.Warn, meter(opts.Progress))
	if err != nil {
		return Pushed{}, err
	}
	var uploaded []tree.Piece
	for round := 1; ; round++ {
		missing, err := c.missing(ctx, name.Site, source.Pieces())
		if err != nil {
			return Pushed{}, err
		}
		if err := c.upload(ctx, name.Site, source, missing, meter(opts.Progress)); err != nil {
			return Pushed{}, err
		}
		uploaded = append(uploaded, missing...)
		pushed, err := c.publish(ctx, name, source, opts)
		switch refusal, _ := errors.AsType[*Error](err); {
		case err == nil:
			pushed.UploadedChunks, pushed.UploadedBytes = len(uploaded), sizeOf(uploaded)
			return pushed, nil
		case refusal == nil || refusal.Code != "precondition_failed":
			return Pushed{}, err
		case round == pushRounds:
			return Pushed{}, fmt.Errorf("chunks were collected %d times before they could be published; collect with a longer grace period: %w", round, err)
		}
	}
}

func (c *Client) publish(ctx context.Context, name RoostName, source *tree.Source, opts PushOptions) (Pushed, error) {
	var status int
	pushed, err := send[Pushed](ctx, c, request{method: http.MethodPost, target: name.path() + "/versions", repeat: keyed, status: &status}, struct {
		inSite
		RoostSettings
		Version     versionBody    `json:"version"`
		Description string         `json:"description,omitzero"`
		Guard       jsontext.Value `json:"expectedCurrentVersionId,omitzero"`
	}{inSite{name.Site}, opts.Settings, versionBody{SchemaVersion: manifest.SchemaVersion, MediaType: manifest.MediaType, Files: source.Files}, opts.Description, guard(opts.Expect)})
	if err != nil {
		return Pushed{}, err
	}
	pushed.Created, pushed.Files, pushed.Bytes = status == http.StatusCreated, len(source.Files), tree.TotalSize(source.Files)
	return pushed, nil
}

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
