package api

import (
	"cmp"
	"errors"
	"net/http"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

const (
	expectedCurrent      = "expectedCurrentVersionId"
	maxDescriptionLength = 500
)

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
	RoostID   string    `json:"roostId"`
	SiteID    string    `json:"siteId"`
	UpdatedAt timestamp `json:"updatedAt"`
}

func parseExpectedCurrent(doc *input.Document) *fsm.Guard {
	switch guard := doc.Get(expectedCurrent); {
	case !guard.Sent():
		return nil
	case !guard.Set():
		return &fsm.Guard{None: true}
	default:
		return &fsm.Guard{ID: manifest.TrimLegacyPrefix(guard.TextOfLength(0, 128))}
	}
}

func parseDescription(doc *input.Document) string {
	if description := doc.Get("description"); description.Set() {
		return description.TextOfLength(0, maxDescriptionLength)
	}
	return ""
}

func (c *call) publish() error {
	roost, doc, err := c.roostWrite(publishBody)
	if err != nil {
		return err
	}
	cmd := fsm.Publish{Roost: roost, Description: parseDescription(doc), Settings: parseSettings(doc), Guard: parseExpectedCurrent(doc), By: c.caller.id}
	doc.RefuseMended("version") // mending would change the id
	cmd.Manifest = manifest.Parse(doc.Get("version"))
	once, err := c.idempotency("", doc.Raw)
	if err := cmp.Or(err, doc.Err()); err != nil {
		return err
	}

	pointer, err := write(c, cmd, once)
	if refusal, ok := errors.AsType[*fsm.Refusal](err); ok && refusal.Reason == fsm.ChunkSizeDiffers {
		file := input.Quote(cmd.Manifest.PathUsing(refusal.Chunks[0]))
		return &input.Error{Field: "version.files", Reason: "has the file " + file + ", which " + refusal.Message}
	}
	if err != nil {
		return err
	}
	c.countPointer(pointer)
	status := http.StatusOK
	if pointer.Created {
		status = http.StatusCreated
	}
	id := pointer.Current.String()
	return reply(c, status, published{id, pointer.Current.Number, id, orNull(pointer.Previous.String())})
}

func (c *call) rollback() error {
	roost, doc, err := c.roostWrite(smallBody)
	if err != nil {
		return err
	}
	cmd := fsm.Rollback{Roost: roost, Target: manifest.Ref{Alias: manifest.Previous}, Guard: parseExpectedCurrent(doc)}
	var targetErr error
	if target := doc.Get("targetVersion"); target.Set() {
		cmd.Target, targetErr = parseRefField("targetVersion", target)
	}
	once, err := c.idempotency("", doc.Raw)
	if err := cmp.Or(err, doc.Err(), targetErr); err != nil {
		return err
	}
	pointer, err := write(c, cmd, once)
	if err != nil {
		return err
	}
	c.countPointer(pointer)
	return reply(c, http.StatusOK, rolledBack{
		OK: true, RoostID: roost.ID, SiteID: roost.Site,
		CurrentVersionID: pointer.Current.String(), CurrentVersionNumber: pointer.Current.Number,
		PreviousVersionID: orNull(pointer.Previous.String()),
	})
}

func (c *call) describeVersion() error {
	id, idErr := roostID.fromPath(c, "roostId")
	ref, refErr := c.refInPath()
	if err := cmp.Or(idErr, refErr); err != nil {
		return err
	}
	doc, err := c.bodyWithAnyNames(smallBody)
	if err != nil {
		return err
	}
	for name := range doc.Members() {
		if !name.Is("siteId") && !name.Is("description") {
			return contentImmutable.with(input.Quote(name.Text()) + " cannot be changed; only description can")
		}
	}
	roost := fsm.RoostName{Site: siteID.fromField(doc.Get("siteId")), ID: id}
	if !doc.Get("description").Sent() {
		doc.Get("description").Want("a string, or null to remove it")
	}
	cmd := fsm.DescribeVersion{Roost: roost, Ref: ref, Description: parseDescription(doc)}
	if err := doc.Err(); err != nil {
		return err
	}
	version, err := write(c, cmd, nil)
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, described{c.versionRow(roost, version), roost.ID, roost.Site, timestamp(version.UpdatedAt)})
}
