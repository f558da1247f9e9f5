package fsm_test

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

func (d *driver) roostCommand(q request) (proposal, bool) {
	by, description := q.options["by"], q.options["description"]
	switch q.verb {
	case "create":
		return propose(q, fsm.CreateRoost{Roost: q.roost(), Settings: q.settings(), By: by}, showRoost), true
	case "update":
		return propose(q, fsm.PatchRoost{Roost: q.roost(), Settings: q.settings()}, showDone), true
	case "remove":
		return propose(q, fsm.DeleteRoost{Roost: q.roost()}, showRoost), true
	case "publish":
		cmd := fsm.Publish{Roost: q.roost(), Manifest: d.bodies[q.words[1]], Description: description, Settings: q.settings(), Guard: d.guard(q), By: by}
		return propose(q, cmd, showPointer), true
	case "rollback":
		return propose(q, fsm.Rollback{Roost: q.roost(), Target: d.ref(q.words[1]), Guard: d.guard(q)}, showPointer), true
	case "describe":
		return propose(q, fsm.DescribeVersion{Roost: q.roost(), Ref: d.ref(q.words[1]), Description: description}, showVersion), true
	case "upload":
		cmd := fsm.RecordChunks{Site: q.words[0], Sweeps: q.number("sweeps", 0)}
		for _, word := range q.words[1:] {
			cmd.Chunks = append(cmd.Chunks, d.chunk(word))
		}
		return propose(q, cmd, showDone), true
	case "mount":
		return propose(q, fsm.MountChunk{Site: q.words[0], Hash: d.chunk(q.words[1]).Hash, From: q.words[2], To: q.words[3]}, showDone), true
	}
	return proposal{}, false
}

func (q request) roost() fsm.RoostName {
	site, id, _ := strings.Cut(q.words[0], "/")
	return fsm.RoostName{Site: site, ID: id}
}

func (q request) settings() fsm.RoostSettings {
	s := fsm.RoostSettings{Name: q.text("name"), ExtractPath: q.text("path")}
	if q.has("targets") {
		s.Targets = new(list(q.options["targets"]))
	}
	if q.has("keep") {
		s.Keep = new(q.number("keep", 0))
	}
	return s
}

func (d *driver) guard(q request) *fsm.Guard {
	switch name := q.options["expect"]; name {
	case "":
		return nil
	case "null":
		return &fsm.Guard{None: true}
	default:
		return &fsm.Guard{ID: d.bodies[name].ID.String()}
	}
}

func (d *driver) ref(word string) manifest.Ref {
	name := manifest.TrimLegacyPrefix(word)
	if body, ok := d.bodies[name]; ok {
		word = strings.TrimSuffix(word, name) + body.ID.String()
	}
	ref, ok := manifest.ParseRef(word)
	if !ok {
		d.tb.Fatalf("malformed ref %q", word)
	}
	return ref
}

// chunk reads a name, whose length is the chunk's size, or name*size.
func (d *driver) chunk(word string) manifest.Chunk {
	name, sizeText, sized := strings.Cut(word, "*")
	chunk := manifest.Chunk{Hash: sha256.Sum256([]byte(name)), Size: uint64(len(name))}
	if sized {
		size, err := strconv.ParseUint(sizeText, 10, 64)
		check(d.tb, err)
		chunk.Size = size
	}
	d.names[chunk.Hash.String()] = name
	return chunk
}

func (d *driver) defineBody(q request) {
	var files []string
	for _, word := range q.words[1:] {
		path, content, _ := strings.Cut(word, "=")
		var chunks []manifest.Chunk
		for _, name := range list(content) {
			chunks = append(chunks, d.chunk(name))
		}
		files = append(files, fileJSON(path, chunks...))
	}
	name := q.words[0]
	d.bodies[name] = parseBody(d.tb, name, files)
	d.names[d.bodies[name].ID.String()] = name
}

func fileJSON(path string, chunks ...manifest.Chunk) string {
	var size uint64
	var objects []string
	for _, chunk := range chunks {
		objects = append(objects, fmt.Sprintf(`{"hash":"%s","size":%d}`, chunk.Hash, chunk.Size))
		size += chunk.Size
	}
	return fmt.Sprintf(`{"chunks":[%s],"path":%q,"size":%d}`, strings.Join(objects, ","), path, size)
}

func parseBody(tb testing.TB, name string, files []string) manifest.Manifest {
	const form = `{"schemaVersion":2,"mediaType":%q,"config":{"name":%q},"files":[%s]}`
	doc, err := input.Parse(fmt.Appendf(nil, form, manifest.MediaType, name, strings.Join(files, ",")), "")
	check(tb, err)
	m := manifest.Parse(*doc.Field)
	check(tb, doc.Err())
	return m
}

var hexHash = regexp.MustCompile(`[0-9a-f]{64}`)

func (d *driver) named(text string) string {
	return hexHash.ReplaceAllStringFunc(text, func(hash string) string { return d.names[hash] })
}

func showTag(tag fsm.VersionTag) string {
	if tag.Number == 0 {
		return "-"
	}
	return fmt.Sprintf("%d:%s", tag.Number, tag)
}

func showPointer(p fsm.Pointer) string {
	return fmt.Sprintf("current=%s previous=%s created=%t moved=%t", showTag(p.Current), showTag(p.Previous), p.Created, p.Moved)
}

func showRoost(r fsm.Roost) string {
	return fmt.Sprintf("%s name=%s targets=%v path=%s versions=%d current=%s previous=%s by=%s created=%s updated=%s deleted=%s",
		r.RoostName.ID, r.Name, r.Targets, r.ExtractPath, r.Counter, showTag(r.Current), showTag(r.Previous),
		r.CreatedBy, showTime(r.CreatedAt), showTime(r.UpdatedAt), showTime(r.DeletedAt))
}

func showVersion(v fsm.Version) string {
	return fmt.Sprintf("%s parent=%s files=%d size=%d description=%s by=%s created=%s updated=%s",
		showTag(v.Tag), showTag(v.Parent), v.TotalFiles, v.TotalSize, v.Description, v.CreatedBy, showTime(v.CreatedAt), showTime(v.UpdatedAt))
}

// showPages follows the cursors of a list to its end, and brackets each page.
func showPages[T fsm.Roost | fsm.Version | fsm.Referrer | fsm.Rollout](q request, read func(cursor uint64, size int) (fsm.Page[T], error), show func(T) string) (string, error) {
	var pages []string
	for cursor := uint64(0); ; {
		page, err := read(cursor, int(q.number("size", 100)))
		var rows []string
		for _, item := range page.Items {
			rows = append(rows, show(item))
		}
		pages = append(pages, fmt.Sprint(rows))
		cursor = page.Next
		if cursor == 0 || err != nil {
			return strings.Join(pages, " "), err
		}
	}
}

func queryRoost(_ *driver, v *fsm.View, q request) (string, error) {
	roost, err := v.Roost(q.roost())
	return showRoost(roost), err
}

func queryRoosts(_ *driver, v *fsm.View, q request) (string, error) {
	return showPages(q, func(cursor uint64, size int) (fsm.Page[fsm.Roost], error) {
		return v.Roosts(q.words[0], func(r fsm.Roost) bool { return q.has("deleted") || r.DeletedAt == 0 }, cursor, size)
	}, func(r fsm.Roost) string { return r.RoostName.ID })
}

func queryVersion(d *driver, v *fsm.View, q request) (string, error) {
	version, err := v.Version(q.roost(), d.ref(q.words[1]))
	return showVersion(version), err
}

func queryVersions(_ *driver, v *fsm.View, q request) (string, error) {
	return showPages(q, func(cursor uint64, size int) (fsm.Page[fsm.Version], error) {
		return v.Versions(q.roost(), cursor, size)
	}, func(version fsm.Version) string { return showTag(version.Tag) })
}

func queryFiles(d *driver, v *fsm.View, q request) (string, error) {
	version, err := v.Version(q.roost(), d.ref(q.words[1]))
	if err != nil {
		return "", err
	}
	files := v.Files(version)
	start, end, err := files.WithPrefix(q.options["prefix"])
	first := start + int(q.number("offset", 0))
	var rows []string
	for i := first; i < min(end, first+int(q.number("size", 100))) && err == nil; i++ {
		var file manifest.File
		file, err = files.At(i)
		rows = append(rows, fmt.Sprintf("%s=%d", file.Path(), file.Size()))
	}
	return fmt.Sprintf("%v total=%d", rows, end-start), err
}

func queryDiff(d *driver, v *fsm.View, q request) (string, error) {
	from, fromErr := v.Version(q.roost(), d.ref(q.words[1]))
	to, toErr := v.Version(q.roost(), d.ref(q.words[2]))
	if err := errors.Join(fromErr, toErr); err != nil {
		return "", err
	}
	diff, err := manifest.Compare(v.Files(from), v.Files(to))
	return fmt.Sprintf("added=%v removed=%v modified=%v unchanged=%d", diff.Added, diff.Removed, diff.Modified, diff.Unchanged), err
}

func queryChunk(d *driver, v *fsm.View, q request) (string, error) {
	has, err := v.HasChunk(q.words[0], d.chunk(q.words[1]).Hash)
	return strconv.FormatBool(has), err
}

func queryChunks(_ *driver, v *fsm.View, q request) (string, error) {
	chunks, err := v.ChunksAfter(q.number("after", 0), int(q.number("size", 100)))
	return fmt.Sprint(chunks), err
}

func queryReferrers(d *driver, v *fsm.View, q request) (string, error) {
	return showPages(q, func(cursor uint64, size int) (fsm.Page[fsm.Referrer], error) {
		return v.Referrers(q.words[0], d.chunk(q.words[1]).Hash, func(fsm.Referrer) bool { return true }, cursor, size)
	}, func(r fsm.Referrer) string {
		if r.MountedFrom != "" {
			return fmt.Sprintf("%s->%s@%s", r.MountedFrom, r.Roost, showTime(r.At))
		}
		return fmt.Sprintf("%s#%d@%s", r.Roost, r.VersionNumber, showTime(r.At))
	})
}
