package client

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/rookery-store/rookery/internal/base/bulk"
	"github.com/rookery-store/rookery/internal/request/failover"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
	"github.com/rookery-store/rookery/internal/roosts/tree"
)

// PullOptions qualifies a Pull.
type PullOptions struct {
	// Ref is the version; the current one by default.
	Ref string
	// Reuse is another directory that Pull has filled. Chunks that it has are
	// copied from there and not downloaded.
	Reuse string
	// Force lets the files replace those that a Pull of another roost put there.
	Force bool
	// Links maps a path to the target of a link, which is made in place of what the version has there.
	Links map[string]string
	// DryRun, if set, is told of each path that Pull would "write" or "delete". Nothing is changed.
	DryRun func(path, action string)
	// Progress and Warn, if set, are called one at a time. Warn is told of files
	// that were changed locally, and are kept or replaced.
	Progress func(Progress)
	Warn     func(path, problem string)
}

// Pulled is the result of Pull.
type Pulled struct {
	VersionID     string `json:"versionId"`
	VersionNumber int64  `json:"versionNumber"`
	// Files counts those of the version, and Written the files and links that differed.
	Files           int   `json:"files"`
	Written         int   `json:"written"`
	Deleted         int   `json:"deleted"`
	DownloadedBytes int64 `json:"downloadedBytes"`
}

// Pull makes dir hold a version of a roost. It checks every hash, downloads only
// what differs or what an interrupted Pull still lacked, and changes no file until it
// has them all. It follows no link, and never writes outside dir. It replaces a file at
// a path of the version, and deletes only files that an earlier Pull put there and that
// are unchanged since; it keeps their list in dir/.rookery. If those are another
// roost's, it fails with ErrConflict.
func (c *Client) Pull(ctx context.Context, dir string, name RoostName, opts PullOptions) (Pulled, error) {
	version, entries, err := c.entries(ctx, name, opts.Ref)
	if err != nil {
		return Pulled{}, err
	}
	for path, target := range opts.Links {
		entries = tree.WithLink(entries, path, target)
	}
	if opts.Warn == nil {
		opts.Warn = func(string, string) {}
	}

	d := &downloader{client: c, site: name.Site, hashes: tree.Hashes(entries)}
	done, err := tree.Sync(ctx, dir, entries, tree.SyncOptions{
		Fetch:  d.download,
		Reuse:  opts.Reuse,
		Source: name.Site + "/" + name.ID,
		Force:  opts.Force,
		DryRun: opts.DryRun,
		Warn:   opts.Warn,
		Meter:  meter(opts.Progress),
	})
	if errors.Is(err, tree.ErrOtherSource) {
		return Pulled{}, fmt.Errorf("%w: %w", ErrConflict, err)
	} else if err != nil {
		return Pulled{}, err
	}
	files, _ := tree.Split(entries)
	return Pulled{version.ID, version.Number, len(files), done.Written, done.Deleted, done.Fetched}, nil
}

// entries returns a version's id and number, and its checked list of files, links and directories.
func (c *Client) entries(ctx context.Context, name RoostName, ref string) (Version, []tree.File, error) {
	version, err := fetch[struct {
		ID     string         `json:"versionId"`
		Number int64          `json:"versionNumber"`
		Body   jsontext.Value `json:"version"`
	}](ctx, c, get(versionPath(name, ref), name.query()))
	if err != nil {
		return Version{}, nil, err
	}
	asked, _ := manifest.ParseHash(manifest.TrimLegacyPrefix(ref))
	if id := manifest.Hash(sha256.Sum256(version.Body)); id.String() != version.ID || asked != (manifest.Hash{}) && asked != id {
		return Version{}, nil, fmt.Errorf("the body of version %s does not match its id", version.ID)
	}
	entries, err := tree.ParseBody(version.Body)
	if err != nil {
		return Version{}, nil, fmt.Errorf("version %s: %w", version.ID, err)
	}
	return Version{ID: version.ID, Number: version.Number}, entries, nil
}

// urlLifetime is well inside the life of a signed URL.
const urlLifetime = 5 * time.Minute

// downloader gets signed URLs a batch at a time, when they are first needed.
type downloader struct {
	client *Client
	site   string
	// hashes is in the order in which the chunks are wanted.
	hashes []string

	mu      sync.Mutex
	targets map[string]signedTarget
}

type signedTarget struct {
	path     string
	issuedAt time.Time
}

// download asks for the rest of a chunk for as long as each try brings some of it.
func (d *downloader) download(ctx context.Context, chunk tree.Chunk, into *tree.Download) error {
	for into.Len() < chunk.Size {
		target, err := d.target(ctx, chunk.Hash)
		if err != nil {
			return err
		}
		r := request{Method: http.MethodGet, Target: target, Bulk: true}
		if into.Len() > 0 {
			r.Header = http.Header{"Range": {fmt.Sprintf("bytes=%d-", into.Len())}}
		}
		r.Consume = func(body io.Reader, size int64) error { return receive(into, body, size, chunk) }
		_, err = d.client.nodes.Do(ctx, r, new(bytes.Buffer))
		if !errors.As(err, new(failover.BrokenOff)) {
			return err
		}
	}
	return nil
}

func receive(into *tree.Download, body io.Reader, size int64, chunk tree.Chunk) error {
	had := into.Len()
	if size == chunk.Size { // a proxy may ignore the range
		if _, err := io.CopyN(io.Discard, body, had); err != nil {
			return err
		}
	}
	// One byte too many is enough to fail the hash.
	_, err := bulk.Copy(into, io.LimitReader(body, chunk.Size-had+1))
	switch {
	case errors.As(err, new(*fs.PathError)):
		return failover.LocalError{Err: err}
	case err != nil && into.Len() > had:
		return failover.BrokenOff{Err: err}
	}
	return err
}

func (d *downloader) target(ctx context.Context, hash string) (string, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if t, found := d.targets[hash]; found && time.Since(t.issuedAt) < urlLifetime {
		return t.path, nil
	}
	batch := d.hashes[slices.Index(d.hashes, hash)/hashesPerRequest*hashesPerRequest:]
	answer, err := send[struct {
		URLs map[string]string `json:"urls"`
	}](ctx, d.client, request{
		Method: http.MethodPost,
		Target: "/api/chunks/download-urls",
		Bulk:   true,
	}, chunkList{inSite{d.site}, batch[:min(len(batch), hashesPerRequest)]})
	if err != nil {
		return "", err
	}
	if d.targets == nil {
		d.targets = map[string]signedTarget{}
	}
	// Every node takes a signed URL, so only its path is kept.
	for hash, url := range answer.URLs {
		if at := strings.LastIndex(url, "/api/signed/"); at >= 0 {
			d.targets[hash] = signedTarget{url[at:], time.Now()}
		}
	}
	if _, found := d.targets[hash]; !found {
		return "", fmt.Errorf("the server gave no URL for chunk %s", hash)
	}
	return d.targets[hash].path, nil
}
