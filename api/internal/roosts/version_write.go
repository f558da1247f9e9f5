package roosts

import (
	"cmp"
	"errors"
	"net/http"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

const (
	expectedCurrent      = "expectedCurrentVersionId"
	maxDescriptionLength = 500
)

// publisher serves the routes that move a roost's current pointer, and counts what they do.
type publisher struct{ publishes, pointerMoves prometheus.Counter }

func newPublisher(registry *prometheus.Registry) *publisher {
	return &publisher{
		publishes:    call.NewCounter(registry, "rookery_publishes_total", "New versions published through this node."),
		pointerMoves: call.NewCounter(registry, "rookery_pointer_moves_total", "Publishes and rollbacks through this node that changed a current version."),
	}
}

type published struct {
	VersionID         string  `json:"versionId"`
	VersionNumber     uint64  `json:"versionNumber"`
	CurrentVersionID  string  `json:"currentVersionId"`
	PreviousVersionID *string `json:"previousVersionId"`
}

type rolledBack struct {
	OK                   bool    `json:"ok"`
	RoostID              string  `json:"roostId"`
	SiteID               string  `json:"siteId"`
	CurrentVersionID     string  `json:"currentVersionId"`
	CurrentVersionNumber uint64  `json:"currentVersionNumber"`
	PreviousVersionID    *string `json:"previousVersionId"`
}

type described struct {
	versionRow
	RoostID   string         `json:"roostId"`
	SiteID    string         `json:"siteId"`
	UpdatedAt call.Timestamp `json:"updatedAt"`
}

func parseExpectedCurrent(doc *input.Document) *fsm.Guard {
	switch guard := doc.Get(expectedCurrent); {
	case !guard.IsPresent():
		return nil
	case !guard.IsSet():
		return &fsm.Guard{None: true}
	default:
		return &fsm.Guard{ID: manifest.TrimLegacyPrefix(guard.TextOfLength(0, 128))}
	}
}

func parseDescription(doc *input.Document) string {
	if description := doc.Get("description"); description.IsSet() {
		return description.TextOfLength(0, maxDescriptionLength)
	}
	return ""
}

func (p *publisher) publish(c *call.Call) error {
	roost, doc, err := roostWrite(c, call.PublishBody)
	if err != nil {
		return err
	}
	cmd := fsm.Publish{
		Roost:       roost,
		Description: parseDescription(doc),
		Settings:    parseSettings(doc),
		Guard:       parseExpectedCurrent(doc),
		By:          c.Caller.ID,
	}
	doc.RefuseRepaired("version") // a repair would change the id
	cmd.Manifest = manifest.Parse(doc.Get("version"))
	idempotency, err := c.Idempotency("", doc.Raw)
	if err := cmp.Or(err, doc.Err()); err != nil {
		return err
	}
	if err := checkSettings(c, roost, &cmd.Settings); err != nil {
		return err
	}

	cmd.Auto = autoDeploy(c)
	pointer, err := call.Write(c, cmd, idempotency)
	if refusal, ok := errors.AsType[*fsm.Refusal](err); ok && refusal.Reason == fsm.ChunkSizeDiffers {
		file := input.Quote(cmd.Manifest.PathUsing(refusal.Chunks[0]))
		return &input.Error{Field: "version.files", Reason: "has the file " + file + ", which " + refusal.Message}
	}
	if err != nil {
		return err
	}
	p.countPointer(c, pointer)
	status := http.StatusOK
	if pointer.Created {
		status = http.StatusCreated
	}
	id := pointer.Current.String()
	return call.Reply(c, status, published{id, pointer.Current.Number, id, call.OrNull(pointer.Previous.String())})
}

func (p *publisher) rollback(c *call.Call) error {
	roost, doc, err := roostWrite(c, call.SmallBody)
	if err != nil {
		return err
	}
	cmd := fsm.Rollback{Roost: roost, Target: manifest.Ref{Alias: manifest.Previous}, Guard: parseExpectedCurrent(doc), Auto: autoDeploy(c)}
	if auto := doc.Get("autoDeploy"); auto.IsSet() && !auto.Bool() {
		cmd.Auto = nil
	}
	var targetErr error
	if target := doc.Get("targetVersion"); target.IsSet() {
		cmd.Target, targetErr = parseRefField("targetVersion", target)
	}
	idempotency, err := c.Idempotency("", doc.Raw)
	if err := cmp.Or(err, doc.Err(), targetErr); err != nil {
		return err
	}
	pointer, err := call.Write(c, cmd, idempotency)
	if err != nil {
		return err
	}
	p.countPointer(c, pointer)
	return call.Reply(c, http.StatusOK, rolledBack{
		OK: true, RoostID: roost.ID, SiteID: roost.Site,
		CurrentVersionID: pointer.Current.String(), CurrentVersionNumber: pointer.Current.Number,
		PreviousVersionID: call.OrNull(pointer.Previous.String()),
	})
}

func describeVersion(c *call.Call) error {
	id, idErr := call.RoostID.FromPath(c, "roostId")
	ref, refErr := refInPath(c)
	if err := cmp.Or(idErr, refErr); err != nil {
		return err
	}
	doc, err := c.BodyWithAnyNames(call.SmallBody)
	if err != nil {
		return err
	}
	for name := range doc.Fields() {
		if !name.Is("siteId") && !name.Is("description") {
			return call.ContentImmutable.With(input.Quote(name.Text()) + " cannot be changed; only description can")
		}
	}
	roost := fsm.RoostName{Site: call.SiteID.FromField(doc.Get("siteId")), ID: id}
	if !doc.Get("description").IsPresent() {
		doc.Get("description").Want("a string, or null to remove it")
	}
	cmd := fsm.DescribeVersion{Roost: roost, Ref: ref, Description: parseDescription(doc)}
	if err := doc.Err(); err != nil {
		return err
	}
	version, err := call.Write(c, cmd, nil)
	if err != nil {
		return err
	}
	return call.Reply(c, http.StatusOK, described{newVersionRow(c, roost, version), roost.ID, roost.Site, call.Timestamp(version.UpdatedAt)})
}

func pruneVersion(c *call.Call) error {
	roost, ref, nameErr := versionName(c)
	force, forceErr := c.QueryBool("force", false)
	idempotency, err := c.Idempotency("", nil)
	if err := cmp.Or(nameErr, forceErr, err); err != nil {
		return err
	}
	if _, err := call.Write(c, fsm.PruneVersion{Roost: roost, Ref: ref, Force: force}, idempotency); err != nil {
		return err
	}
	c.W.WriteHeader(http.StatusNoContent)
	return nil
}

func (p *publisher) countPointer(c *call.Call, pointer fsm.Pointer) {
	if pointer.Created {
		c.Count(p.publishes, 1)
	}
	if pointer.Moved {
		c.Count(p.pointerMoves, 1)
	}
}
