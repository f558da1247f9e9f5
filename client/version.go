package client

import (
	"cmp"
	"context"
	"iter"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/rookery-store/rookery/internal/request/failover"
	"github.com/rookery-store/rookery/internal/roosts/tree"
)

// NoVersion is the Expect that requires a roost to have no version yet.
const NoVersion = "none"

// Version describes a published set of files.
//
// Where a method takes a ref, that is a version's id, its number ("3" or "v3"),
// "current", "previous" or "first". An empty ref means "current".
type Version struct {
	ID          string `json:"versionId"`
	Number      int64  `json:"versionNumber"`
	Description string `json:"description,omitzero"`
	// ParentID is the version that was current when this one was first published.
	ParentID   string    `json:"parentVersionId,omitzero"`
	TotalFiles int64     `json:"totalFiles"`
	TotalSize  int64     `json:"totalSize"`
	CreatedAt  time.Time `json:"createdAt"`
	// CreatedBy is the id of the key that published it, if the cluster has keys.
	CreatedBy string `json:"createdBy,omitzero"`
}

// File is a file of a version.
type File struct {
	// Path is relative, with forward slashes.
	Path string `json:"path"`
	Size int64  `json:"size"`
}

// Diff is what it takes to get from one version to another.
type Diff struct {
	FromID   string         `json:"fromVersion"`
	ToID     string         `json:"toVersion"`
	Added    []File         `json:"added"`
	Removed  []File         `json:"removed"`
	Modified []ModifiedFile `json:"modified"`
	// Other has the changes that are not to a file's bytes: of modes, links and directories.
	Other []OtherChange `json:"other,omitempty"`
}

// OtherChange describes what is at a path before and after, such as "file, mode 0600" or
// "link to ../a". The side that lacks it is "".
type OtherChange struct {
	Path string `json:"path"`
	From string `json:"from"`
	To   string `json:"to"`
}

// ModifiedFile is a path whose content differs.
type ModifiedFile struct {
	Path     string `json:"path"`
	FromSize int64  `json:"fromSize"`
	ToSize   int64  `json:"toSize"`
}

// RollbackOptions qualifies a Rollback.
type RollbackOptions struct {
	// To is a ref; "previous" by default.
	To string
	// Expect makes the call fail with ErrConflict unless this is the id of the
	// current version.
	Expect string
	// SkipAutoDeploy starts no rollout even in a roost with AutoDeploy, so that a Deploy of your own can follow.
	SkipAutoDeploy bool
}

// Pointer is where a roost points.
type Pointer struct {
	VersionID     string `json:"currentVersionId"`
	VersionNumber int64  `json:"currentVersionNumber"`
	PreviousID    string `json:"previousVersionId,omitzero"`
}

func versionPath(name RoostName, ref string) string {
	return name.path() + "/versions/" + url.PathEscape(cmp.Or(ref, "current"))
}

// guard is expectedCurrentVersionId.
func guard(expect string) jsontext.Value {
	switch expect {
	case "":
		return nil
	case NoVersion:
		return jsontext.Value("null")
	}
	quoted, _ := jsontext.AppendQuote(nil, expect) // invalid UTF-8 matches no id
	return quoted
}

// Version returns a version of a roost.
func (c *Client) Version(ctx context.Context, name RoostName, ref string) (Version, error) {
	answer, err := fetch[struct {
		Version
		Metadata Version `json:"metadata"`
	}](ctx, c, get(versionPath(name, ref), name.query()))
	v := answer.Metadata
	v.ID = answer.ID
	v.Number = answer.Number
	v.Description = answer.Description
	return v, err
}

// Versions yields a roost's versions, newest first. An error ends the sequence.
func (c *Client) Versions(ctx context.Context, name RoostName) iter.Seq2[Version, error] {
	return pages[Version](ctx, c, name.path()+"/versions", setNumber(name.query(), "page_size", 100))
}

// Files yields the files of a version in path order. An error ends the sequence.
func (c *Client) Files(ctx context.Context, name RoostName, ref string) iter.Seq2[File, error] {
	return pages[File](ctx, c, versionPath(name, ref)+"/files", setNumber(name.query(), "page_size", 500))
}

// SetDescription replaces a version's description, or with "" removes it.
func (c *Client) SetDescription(ctx context.Context, name RoostName, ref, description string) (Version, error) {
	return send[Version](ctx, c, request{
		Method: http.MethodPatch,
		Target: versionPath(name, ref),
		Repeat: failover.Idempotent,
	}, struct {
		inSite
		Description string `json:"description"`
	}{inSite{name.Site}, description})
}

// Diff compares two versions, given as refs.
func (c *Client) Diff(ctx context.Context, name RoostName, from, to string) (Diff, error) {
	query := name.query()
	query.Set("against", cmp.Or(from, "current"))
	diff, err := fetch[Diff](ctx, c, get(versionPath(name, to)+"/diff", query))
	if err != nil {
		return Diff{}, err
	}
	_, before, beforeErr := c.entries(ctx, name, diff.FromID)
	_, after, afterErr := c.entries(ctx, name, diff.ToID)
	diff.Other = otherChanges(before, after)
	return diff, cmp.Or(beforeErr, afterErr)
}

func otherChanges(before, after []tree.File) (changes []OtherChange) {
	byPath := map[string]OtherChange{}
	for _, entry := range before {
		byPath[entry.Path] = OtherChange{Path: entry.Path, From: entry.Describe()}
	}
	for _, entry := range after {
		byPath[entry.Path] = OtherChange{entry.Path, byPath[entry.Path].From, entry.Describe()}
	}
	for _, change := range byPath {
		either := cmp.Or(change.From, change.To)
		isListed := (change.From == "" || change.To == "") && (strings.HasPrefix(either, "file") || strings.HasPrefix(either, "executable"))
		if change.From != change.To && !isListed {
			changes = append(changes, change)
		}
	}
	slices.SortFunc(changes, func(a, b OtherChange) int { return strings.Compare(a.Path, b.Path) })
	return changes
}

// PruneVersion deletes one version, as retention would. Its chunks go at a collection, unless
// another version has them. It fails with ErrConflict for the current version and for one in a
// rollout, and without force for one that a machine is assigned.
func (c *Client) PruneVersion(ctx context.Context, name RoostName, id string, force bool) error {
	query := name.query()
	query.Set("force", strconv.FormatBool(force))
	_, err := fetch[struct{}](ctx, c, request{
		Method: http.MethodDelete,
		Target: withQuery(versionPath(name, id), query),
		Repeat: failover.Keyed,
	})
	return err
}

// Rollback makes another version current, and fails with ErrInvalid for the one
// that is. It starts a rollout only in a roost with AutoDeploy.
func (c *Client) Rollback(ctx context.Context, name RoostName, opts RollbackOptions) (Pointer, error) {
	var auto *bool
	if opts.SkipAutoDeploy {
		auto = new(false)
	}
	return send[Pointer](ctx, c, request{
		Method: http.MethodPost,
		Target: name.path() + "/rollback",
		Repeat: failover.Keyed,
	}, struct {
		inSite
		Target string         `json:"targetVersion,omitzero"`
		Guard  jsontext.Value `json:"expectedCurrentVersionId,omitzero"`
		Auto   *bool          `json:"autoDeploy,omitzero"`
	}{inSite{name.Site}, opts.To, guard(opts.Expect), auto})
}
