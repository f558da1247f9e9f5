package client

import (
	"cmp"
	"context"
	"iter"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/rookery-store/rookery/internal/request/failover"
)

// RoostName names a roost within a site.
type RoostName struct {
	Site string `json:"siteId"`
	ID   string `json:"roostId"`
}

func (n RoostName) path() string { return "/api/roosts/" + url.PathEscape(n.ID) }

func (n RoostName) query() url.Values { return url.Values{"siteId": {n.Site}} }

// inSite starts the body of a write.
type inSite struct {
	Site string `json:"siteId"`
}

// RoostSettings holds what can be set on a roost. A zero field is left as it is.
type RoostSettings struct {
	// Name is for people; the id by default.
	Name string `json:"name,omitzero"`
	// Targets is the machines that a rollout goes to unless it names others. An
	// empty slice that is not nil clears them.
	Targets []string `json:"targets,omitzero"`
	// ExtractPath is where Owlette's agents put the files. Rookery's ignores it.
	ExtractPath string `json:"extractPath,omitzero"`
	// KeepVersions is 0 in a Roost that keeps them all.
	KeepVersions Retention `json:"keepVersions,omitzero"`
	// Chunking is how Push cuts files: "fixed", the default, or by "content", which lets an
	// insertion leave the later chunks as they were.
	Chunking string `json:"chunking,omitzero"`
	// AutoDeploy has a publish or a rollback start a rollout to the targets.
	AutoDeploy *bool `json:"autoDeploy,omitzero"`
}

// Retention is how many of its newest versions a roost keeps. The current and
// previous ones, and those in a rollout or on a machine, stay whatever their age.
type Retention int64

// KeepAll has UpdateRoost turn pruning off. Other calls ignore it.
const KeepAll Retention = -1

// MarshalJSON writes KeepAll as null.
func (r Retention) MarshalJSON() ([]byte, error) {
	if r == KeepAll {
		return []byte("null"), nil
	}
	return strconv.AppendInt(nil, int64(r), 10), nil
}

// Roost is a history of versions with a current pointer.
type Roost struct {
	RoostName
	RoostSettings
	CurrentVersionID  string    `json:"currentVersionId,omitzero"`
	PreviousVersionID string    `json:"previousVersionId,omitzero"`
	CreatedAt         time.Time `json:"createdAt"`
	UpdatedAt         time.Time `json:"updatedAt"`
	DeletedAt         time.Time `json:"deletedAt,omitzero"`
}

// CreateRoost creates a roost, or revives a deleted one. It fails with ErrConflict
// if the roost exists. Push creates one too.
func (c *Client) CreateRoost(ctx context.Context, name RoostName, settings RoostSettings) (Roost, error) {
	settings.Name = cmp.Or(settings.Name, name.ID)
	return send[Roost](ctx, c, request{
		Method: http.MethodPost,
		Target: "/api/roosts",
		Repeat: failover.AtMostOnce,
	}, struct {
		RoostName
		RoostSettings
	}{name, settings})
}

// UpdateRoost changes a roost's settings, of which at least one must be given.
func (c *Client) UpdateRoost(ctx context.Context, name RoostName, settings RoostSettings) error {
	_, err := send[struct{}](ctx, c, request{
		Method: http.MethodPatch,
		Target: name.path(),
		Repeat: failover.Idempotent,
	}, struct {
		inSite
		RoostSettings
	}{inSite{name.Site}, settings})
	return err
}

// DeleteRoost marks a roost as deleted: it can still be read, but not written. Its
// rollouts are aborted, and it is purged after 30 days unless it is revived.
func (c *Client) DeleteRoost(ctx context.Context, name RoostName) error {
	_, err := fetch[struct{}](ctx, c, request{
		Method: http.MethodDelete,
		Target: withQuery(name.path(), name.query()),
		Repeat: failover.Idempotent,
	})
	return err
}

// Roost returns a roost.
func (c *Client) Roost(ctx context.Context, name RoostName) (Roost, error) {
	return fetch[Roost](ctx, c, get(name.path(), name.query()))
}

// Roosts yields a site's roosts that are not deleted, newest first. An error ends
// the sequence.
func (c *Client) Roosts(ctx context.Context, site string) iter.Seq2[Roost, error] {
	return pages[Roost](ctx, c, "/api/roosts", setNumber(url.Values{"siteId": {site}}, "page_size", 100))
}
