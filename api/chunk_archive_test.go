package api_test

import (
	"archive/tar"
	"compress/gzip"
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rookery-store/rookery/internal/node/datadir"
	tc "github.com/rookery-store/rookery/internal/testcluster"
)

const (
	uploadRoute = "/api/chunks/upload" + inSite
	tarBlock    = 512
)

var archiveEnd = strings.Repeat("\x00", 2*tarBlock)

// entry is one member of an archive.
func entry(header tar.Header, content string) string {
	var out strings.Builder
	w := tar.NewWriter(&out)
	header.Size = int64(len(content))
	if err := w.WriteHeader(&header); err != nil {
		panic(err)
	}
	if _, err := w.Write([]byte(content)); err != nil || w.Flush() != nil {
		panic("cannot write the entry " + header.Name)
	}
	return out.String()
}

func chunkEntry(content string) string { return entry(tar.Header{Name: hashOf(content)}, content) }

func archive(contents ...string) string {
	var entries []string
	for _, content := range contents {
		entries = append(entries, chunkEntry(content))
	}
	return strings.Join(entries, "") + archiveEnd
}

func numbered(count int) []string {
	return strings.Split(joined(count, func(i int) string { return fmt.Sprint(i) }), ",")
}

// keptNothing checks the state for a chunk, and the disk for any.
func (n *node) keptNothing(content string) {
	n.t.Helper()
	n.post("/api/chunks/check", chunkList("s1", content)).has(`{"missing":[%q]}`, hashOf(content))
	n.hasChunkFiles()
	if left, err := filepath.Glob(n.cluster.Dir().Path(datadir.TempDir) + "/*"); err != nil || left != nil {
		n.t.Errorf("files are left: %v (%v)", left, err)
	}
}

func TestFullArchiveIsOneLogEntry(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	n := startNode(t)
	n.upload("earlier")
	start := time.Now()
	contents, before := numbered(1000), n.cluster.State().Applied()
	n.post(uploadRoute, archive(contents...)).is(200).has(`{"stored":1000}`)
	if after := n.cluster.State().Applied(); after == before || after > before+1+tc.MarkEntries(t, start) {
		t.Errorf("the log went from %d to %d", before, after)
	}
	n.post("/api/chunks/check", chunkList("s1", contents...)).has(`{"missing":[]}`)
	n.post("/api/chunks/check", chunkList("s2", "7")).has(`{"missing":[%q]}`, hashOf("7"))
	n.get(n.downloadURL("s1", "999")).is(200).hasBody("999")
}

func TestArchiveForms(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	for content, r := range map[string]*response{
		"zipped":  n.post(uploadRoute, zip(t, gzip.BestSpeed, archive("zipped")), gzipped),
		"chunked": n.post(uploadRoute, archive("chunked"), chunked),
		"twice":   n.post(uploadRoute, archive("twice", "twice")),
		"padded":  n.post(uploadRoute, archive("padded")+strings.Repeat(archiveEnd, 8)),
		"dotted":  n.post(uploadRoute, entry(tar.Header{Name: "./" + hashOf("dotted"), Format: tar.FormatGNU}, "dotted")+archiveEnd),
		"pax":     n.post(uploadRoute, entry(tar.Header{Name: hashOf("pax"), PAXRecords: map[string]string{"comment": "x"}}, "pax")+archiveEnd),
	} {
		r.is(200)
		n.get(n.downloadURL("s1", content)).is(200).hasBody(content)
	}
}

func TestRefusedArchiveKeepsNothing(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	n := startNode(t)
	good, hash := chunkEntry("good"), hashOf("x")
	// archive/tar does not write sparse files, so these records go in under other names.
	sparse := strings.ReplaceAll(entry(tar.Header{Name: hashOf("x\x00"), PAXRecords: map[string]string{
		"XXX.sparse.size": "2", "XXX.sparse.numblocks": "1", "XXX.sparse.map": "0,1",
	}}, "x"), "XXX.", "GNU.")
	for _, c := range []struct{ second, mention string }{
		{entry(tar.Header{Name: hash}, "y"), "chunk " + hash + ": the bytes do not match"},
		{chunkEntry(""), "at least one byte"},
		{entry(tar.Header{Name: "notes.txt"}, "x"), "notes.txt"},
		{entry(tar.Header{Name: "../" + hash}, "x"), "plain file"},
		{entry(tar.Header{Name: strings.ToUpper(hash)}, "x"), "plain file"},
		{entry(tar.Header{Name: hash + "/", Typeflag: tar.TypeDir}, ""), "plain file"},
		{entry(tar.Header{Name: hash, Typeflag: tar.TypeSymlink, Linkname: hashOf("good")}, ""), "plain file"},
		{sparse, "plain file"},
		{archiveEnd + chunkEntry("x"), "after its end"},
		{strings.Repeat("junk", tarBlock), "not a tar archive"},
		{archive(numbered(1000)...), "more than 1000"},
	} {
		n.post(uploadRoute, good+c.second+archiveEnd).invalid(c.mention)
	}
	// In a header, a file, its padding, between two files, and in the end marker.
	for _, size := range []int{0, 100, tarBlock + 2, tarBlock + 100, 2 * tarBlock, 4 * tarBlock, 5 * tarBlock} {
		n.post(uploadRoute, archive("good", "x")[:size]).invalid("cut short")
	}
	n.post(uploadRoute, archiveEnd).invalid("empty")
	n.post(uploadRoute, archive("good"), gzipped).invalid("gzip")
	n.post("/api/chunks/upload", archive("good")).invalid("query.siteId")
	n.keptNothing("good")
}

func TestArchiveSizeLimits(t *testing.T) {
	t.Parallel()
	const limit = 64 << 20
	n := startNode(t)
	full := strings.Repeat("x", 4<<20)
	n.open(http.MethodPost, uploadRoute, contentLength(limit+1)).response().fails(413, "payload_too_large", "64 MiB")
	n.post(uploadRoute, zip(t, gzip.BestSpeed, archive("good", full+"x")), gzipped).fails(413, "payload_too_large", "a chunk has at most")

	// Members of a gzip stream are read as one.
	sixteen := strings.Repeat(zip(t, gzip.BestSpeed, chunkEntry(full)), 16) + zip(t, gzip.BestSpeed, archiveEnd)
	n.post(uploadRoute, sixteen, gzipped).fails(413, "payload_too_large", "64 MiB")
	n.keptNothing(full)
	n.post(uploadRoute, archive(full)).is(200).has(`{"stored":1}`)
}
