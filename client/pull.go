package client

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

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
	// Progress and Warn, if set, are called one at a time. Warn is told of files
	// that are kept because they were changed locally.
	Progress func(Progress)
	Warn     func(path, problem string)
}

// Pulled is the result of Pull.
type Pulled struct {
	VersionID     string `json:"versionId"`
	VersionNumber int64  `json:"versionNumber"`
	// Files counts those of the version, and Written the ones that differed.
	Files           int   `json:"files"`
	Written         int   `json:"written"`
	Deleted         int   `json:"deleted"`
	DownloadedBytes int64 `json:"downloadedBytes"`
}

// Pull makes dir hold a version of a roost. It checks every hash, downloads only
// what differs, and changes no file until it has them all. It never writes
// outside dir, also not through a link. It replaces a file at a path of the
// version, and deletes only files that an earlier Pull put there and that are
// unchanged since; it keeps their list in dir/.rookery.
func (c *Client) Pull(ctx context.Context, dir string, name RoostName, opts PullOptions) (Pulled, error) {
	version, err := fetch[struct {
		ID     string         `json:"versionId"`
		Number int64          `json:"versionNumber"`
		Body   jsontext.Value `json:"version"`
	}](ctx, c, get(versionPath(name, opts.Ref), name.query()))
	if err != nil {
		return Pulled{}, err
	}
	asked, _ := manifest.ParseHash(manifest.TrimLegacyPrefix(opts.Ref))
	if id := manifest.Hash(sha256.Sum256(version.Body)); id.String() != version.ID || asked != (manifest.Hash{}) && asked != id {
		return Pulled{}, fmt.Errorf("the body of version %s does not match its id", version.ID)
	}
	var body struct {
		Files []tree.File `json:"files"`
	}
	if err := json.Unmarshal(version.Body, &body); err != nil {
		return Pulled{}, fmt.Errorf("version %s: %w", version.ID, err)
	}
	if opts.Warn == nil {
		opts.Warn = func(string, string) {}
	}

	d := &downloader{client: c, site: name.Site, hashes: tree.Hashes(body.Files)}
	done, err := tree.Sync(ctx, dir, body.Files, tree.SyncOptions{
		Fetch: d.download,
		Reuse: opts.Reuse,
		Warn:  opts.Warn,
		Meter: meter(opts.Progress),
	})
	if err != nil {
		return Pulled{}, err
	}
	return Pulled{version.ID, version.Number, len(body.Files), done.Written, done.Deleted, done.Fetched}, nil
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

func (d *downloader) download(ctx context.Context, hash string, into *bytes.Buffer) error {
	target, err := d.target(ctx, hash)
	if err == nil {
		_, err = d.client.nodes.Do(ctx, request{Method: http.MethodGet, Target: target, Bulk: true}, into)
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
