package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/rookery-store/rookery/internal/request/failover"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
	"github.com/rookery-store/rookery/internal/roosts/tree"
)

// pushRounds is how often a Push uploads, if a collection takes its chunks before it publishes.
const pushRounds = 4

// PushOptions qualifies a Push.
type PushOptions struct {
	// Description is ignored if the roost has this version already.
	Description string
	// Exclude holds glob patterns. One without a slash matches a name at any
	// depth, one with a slash matches the whole path, and ** crosses directories.
	// One that ends in a slash matches only directories.
	Exclude []string
	// ExcludeFrom names files in gitignore's syntax. A .rookeryignore in any directory adds to them.
	ExcludeFrom []string
	// DryRun, if set, is told of each entry of the version, with the action "upload" if the site
	// lacks some of it and otherwise "keep". Nothing is uploaded or published.
	DryRun func(path, action string)
	// Expect makes the call fail with ErrConflict unless this is the id of the
	// current version, or NoVersion. Files that are current already pass in any
	// case, unless there are Settings.
	Expect string
	// Settings are applied to the roost, which Push creates if need be.
	Settings RoostSettings
	// Progress and Warn, if set, are called one at a time. Warn is told of what is
	// skipped or may be a secret, and of names that some systems cannot hold.
	Progress func(Progress)
	Warn     func(path, problem string)
}

// Pushed is the result of Push.
type Pushed struct {
	VersionID     string `json:"versionId"`
	VersionNumber int64  `json:"versionNumber"`
	// Created is false if the roost had this version already. It is current either way.
	Created bool  `json:"created"`
	Files   int   `json:"files"`
	Bytes   int64 `json:"bytes"`
	// UploadedChunks and UploadedBytes leave out what the site had already.
	UploadedChunks int   `json:"uploadedChunks"`
	UploadedBytes  int64 `json:"uploadedBytes"`
}

type versionBody struct {
	SchemaVersion int         `json:"schemaVersion"`
	MediaType     string      `json:"mediaType"`
	Config        tree.Config `json:"config"`
	Files         []tree.File `json:"files"`
}

// Push publishes the files, links and empty directories under dir as the current version of a roost.
// It uploads only the chunks that the site lacks, so an interrupted Push resumes
// by being made again. The version depends on nothing but their paths, bytes,
// executable bits and private modes, and the roost's Chunking: an unchanged directory
// makes no new one. A file that is still being written fails it.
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
	source, err := tree.Scan(ctx, dir, tree.ScanOptions{
		Exclude:     opts.Exclude,
		ExcludeFrom: opts.ExcludeFrom,
		ByContent:   cmp.Or(opts.Settings.Chunking, roost.Chunking) == "content",
		Warn:        opts.Warn,
		Meter:       meter(opts.Progress),
	})
	if err != nil {
		return Pushed{}, err
	}
	if opts.Settings.Chunking == roost.Chunking {
		opts.Settings.Chunking = "" // so that files which are current pass any Expect
	}
	if opts.DryRun != nil {
		return c.planPush(ctx, name, source, opts.DryRun)
	}
	return c.push(ctx, name, source, opts)
}

func (c *Client) planPush(ctx context.Context, name RoostName, source *tree.Source, tell func(path, action string)) (Pushed, error) {
	missing, err := c.missing(ctx, name.Site, source.Chunks())
	if err != nil {
		return Pushed{}, err
	}
	actions := map[string]string{}
	for _, location := range missing {
		actions[location.Path] = "upload"
	}
	for _, entry := range source.Files {
		tell(entry.Path, cmp.Or(actions[entry.Path], "keep"))
	}
	files, _ := tree.Split(source.Files)
	return Pushed{Files: len(files), Bytes: tree.TotalSize(files), UploadedChunks: len(missing), UploadedBytes: sizeOf(missing)}, nil
}

func (c *Client) push(ctx context.Context, name RoostName, source *tree.Source, opts PushOptions) (Pushed, error) {
	var uploaded []tree.Location
	for round := 1; ; round++ {
		missing, err := c.missing(ctx, name.Site, source.Chunks())
		if err != nil {
			return Pushed{}, err
		}
		if err := c.upload(ctx, name.Site, source, missing, meter(opts.Progress)); err != nil {
			return Pushed{}, err
		}
		uploaded = append(uploaded, missing...)
		if err := source.CheckSettled(ctx); err != nil {
			return Pushed{}, err
		}
		pushed, err := c.publish(ctx, name, source, opts)
		switch refusal, _ := errors.AsType[*Error](err); {
		case err == nil:
			pushed.UploadedChunks = len(uploaded)
			pushed.UploadedBytes = sizeOf(uploaded)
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
	files, config := tree.Split(source.Files)
	pushed, err := send[Pushed](ctx, c, request{
		Method: http.MethodPost,
		Target: name.path() + "/versions",
		Repeat: failover.Keyed,
		Status: &status,
	}, struct {
		inSite
		RoostSettings
		Version     versionBody    `json:"version"`
		Description string         `json:"description,omitzero"`
		Guard       jsontext.Value `json:"expectedCurrentVersionId,omitzero"`
	}{inSite{name.Site}, opts.Settings, versionBody{
		SchemaVersion: manifest.SchemaVersion,
		MediaType:     manifest.MediaType,
		Config:        config,
		Files:         files,
	}, opts.Description, guard(opts.Expect)})
	if err != nil {
		return Pushed{}, err
	}
	pushed.Created = status == http.StatusCreated
	pushed.Files = len(files)
	pushed.Bytes = tree.TotalSize(source.Files)
	return pushed, nil
}
