package roosts

import (
	"bufio"
	"net/http"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// A cursor into files is the version's number above the index of the next file,
// so that paging through "current" stays in one version when the pointer moves.
const fileIndexBits = 24

type filesFields struct {
	VersionID     string `json:"versionId"`
	VersionNumber uint64 `json:"versionNumber"`
	RoostID       string `json:"roostId"`
	SiteID        string `json:"siteId"`
	Total         int    `json:"total"`
	call.PageLinks
}

func listFiles(c *call.Call) error {
	roost, ref, err := versionName(c)
	if err != nil {
		return err
	}
	prefix := c.Query.Get("prefix")
	p, err := c.NewPager(100, 500, roost.Site, roost.ID, prefix)
	if err != nil {
		return err
	}
	pinned := p.Cursor >> fileIndexBits
	resumeAt := int(p.Cursor & (1<<fileIndexBits - 1))
	if pinned > 0 && ref.Alias != "" {
		ref = manifest.Ref{Number: pinned}
	}

	return readVersion(c, roost, ref, func(view *fsm.View, version fsm.Version) error {
		number := version.Tag.Number
		if pinned > 0 && pinned != number {
			return call.ForeignToken(c.FirstSent("page_token", "cursor"))
		}
		files := view.Files(version)
		first, end, err := files.WithPrefix(prefix)
		if err != nil {
			return err
		}
		fields := filesFields{
			VersionID:     version.Tag.String(),
			VersionNumber: number,
			RoostID:       roost.ID,
			SiteID:        roost.Site,
			Total:         end - first,
		}
		first = max(first, resumeAt)
		if first+p.Size < end {
			end = first + p.Size
			fields.PageLinks = p.Links(number<<fileIndexBits | uint64(end))
		}
		return call.ReplyLarge(c, fields, func(out *bufio.Writer) error {
			if err := writeFiles(out, `"files":[`, files, first, end); err != nil {
				return err
			}
			return writeFiles(out, `,"items":[`, files, first, end)
		})
	})
}

func writeFiles(out *bufio.Writer, opening string, files *fsm.Files, first, end int) error {
	out.WriteString(opening)
	for i := first; i < end; i++ {
		file, err := files.At(i)
		if err != nil {
			return err
		}
		if i > first {
			out.WriteByte(',')
		}
		out.Write(file)
	}
	return out.WriteByte(']')
}

type diffBody struct {
	VersionID     string         `json:"versionId"`
	VersionNumber uint64         `json:"versionNumber"`
	FromVersion   string         `json:"fromVersion"`
	ToVersion     string         `json:"toVersion"`
	Against       string         `json:"against"`
	RoostID       string         `json:"roostId"`
	SiteID        string         `json:"siteId"`
	Summary       diffSummary    `json:"summary"`
	Added         []wholeFile    `json:"added"`
	Removed       []wholeFile    `json:"removed"`
	Modified      []modifiedFile `json:"modified"`
}

type diffSummary struct {
	Added         int   `json:"added"`
	Removed       int   `json:"removed"`
	Changed       int   `json:"changed"`
	Unchanged     int   `json:"unchanged"`
	HasChanges    bool  `json:"hasChanges"`
	NetBytesDelta int64 `json:"netBytesDelta"`
}

type wholeFile struct {
	Path   string `json:"path"`
	Size   uint64 `json:"size"`
	Reason string `json:"reason"`
	Chunks int    `json:"chunks"`
}

type modifiedFile struct {
	Path       string `json:"path"`
	FromSize   uint64 `json:"fromSize"`
	ToSize     uint64 `json:"toSize"`
	Reason     string `json:"reason"`
	FromChunks int    `json:"fromChunks"`
	ToChunks   int    `json:"toChunks"`
}

func diff(c *call.Call) error {
	roost, ref, err := versionName(c)
	if err != nil {
		return err
	}
	if c.Query.Get("against") == "" {
		return call.BadQuery("against", "is required: the version to compare from")
	}
	against, err := parseRef("against", c.Query.Get("against"))
	if err != nil {
		return err
	}
	return readVersion(c, roost, ref, func(view *fsm.View, to fsm.Version) error {
		from, err := view.Version(roost, against)
		if err != nil {
			return err
		}
		d, err := manifest.Compare(view.Files(from), view.Files(to))
		if err != nil {
			return err
		}
		return call.Reply(c, http.StatusOK, newDiffBody(roost, from, to, d))
	})
}

func newDiffBody(roost fsm.RoostName, from, to fsm.Version, d manifest.Diff) diffBody {
	body := diffBody{
		VersionID: to.Tag.String(), VersionNumber: to.Tag.Number, ToVersion: to.Tag.String(),
		FromVersion: from.Tag.String(), Against: from.Tag.String(),
		RoostID: roost.ID, SiteID: roost.Site,
		Summary: diffSummary{
			Added: len(d.Added), Removed: len(d.Removed), Changed: len(d.Modified), Unchanged: d.Unchanged,
			HasChanges:    len(d.Added)+len(d.Removed)+len(d.Modified) > 0,
			NetBytesDelta: int64(to.TotalSize) - int64(from.TotalSize),
		},
	}
	for _, f := range d.Added {
		body.Added = append(body.Added, wholeFile{f.Path, f.To.Size, "added", f.To.Chunks})
	}
	for _, f := range d.Removed {
		body.Removed = append(body.Removed, wholeFile{f.Path, f.From.Size, "removed", f.From.Chunks})
	}
	for _, f := range d.Modified {
		body.Modified = append(body.Modified, modifiedFile{f.Path, f.From.Size, f.To.Size, "modified", f.From.Chunks, f.To.Chunks})
	}
	return body
}
