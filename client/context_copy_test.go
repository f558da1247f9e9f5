package client_test

import (
	"bytes"
	"compress/gzip"
	"crypto/rand"
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/rookery-store/rookery/client"
)

func export(t *testing.T, c *client.Client, id string) []byte {
	t.Helper()
	var text bytes.Buffer
	_, err := c.Export(t.Context(), id, &text)
	must(t, err)
	return text.Bytes()
}

// records is an export without its first line, which has the id.
func records(export []byte) []byte { return export[bytes.IndexByte(export, '\n'):] }

func TestAForkSurvivesALostReply(t *testing.T) {
	t.Parallel()
	c, child := connect(t, nodeURL), rand.Text()
	id := newContext(t, c)
	say(t, c, id, "a", "b")
	_, err := losingReplies(t).Fork(t.Context(), id, child, client.ForkOptions{})
	must(t, err)
	equal(t, records(export(t, c, child)), records(export(t, c, id)))
	_, err = c.Fork(t.Context(), id, child, client.ForkOptions{})
	wantKinds(t, err, client.ErrConflict)
	empty, err := c.Fork(t.Context(), id, rand.Text(), client.ForkOptions{AtSeq: new(int64(0))})
	must(t, err)
	equal(t, empty.LastSeq, 0)
}

func TestAnExportIsWholeOrAnError(t *testing.T) {
	t.Parallel()
	c := connect(t, nodeURL)
	id := newContext(t, c)
	say(t, c, id, "a", "b")
	_, err := c.Compact(t.Context(), id, []client.Message{client.TextMessage("user", "ab")}, client.WriteOptions{})
	must(t, err)
	whole := export(t, c, id)
	cutAt := func(size int) *client.Client {
		return connect(t, proxy(t, func(_ *http.Request, body []byte) []byte { return body[:size] }), nodeURL)
	}
	equal(t, export(t, cutAt(10), id), whole)

	lastLine := bytes.LastIndexByte(whole[:len(whole)-1], '\n') + 1
	for _, size := range []int{lastLine, len(whole) - 1} {
		var part bytes.Buffer
		_, err = cutAt(size).Export(t.Context(), id, &part)
		wantKinds(t, err, client.ErrUnavailable)
		equal(t, part.Bytes(), whole[:lastLine])
		_, err = c.Import(t.Context(), rand.Text(), &part, client.ImportOptions{})
		wantKinds(t, err, client.ErrInvalid)
	}

	_, err = c.Export(t.Context(), "absent", io.Discard)
	wantKinds(t, err, client.ErrNotFound)
	r, closed := io.Pipe()
	must(t, r.Close())
	_, err = c.Export(t.Context(), id, closed)
	equal(t, errors.Is(err, io.ErrClosedPipe), true)
	wantKinds(t, err)
}

func TestAnImportIsRepeatedOnlyFromItsStart(t *testing.T) {
	t.Parallel()
	c := connect(t, nodeURL)
	id := newContext(t, c)
	say(t, c, id, "a")
	small := export(t, c, id)
	say(t, c, id, strings.Repeat("b", 1<<20), strings.Repeat("c", 200<<10))
	large := export(t, c, id)
	pipe := func(text []byte) io.Reader { return bytes.NewBuffer(text) }
	imports := func(through *client.Client, from io.Reader, want []byte) {
		t.Helper()
		imported, err := through.Import(t.Context(), rand.Text(), from, client.ImportOptions{})
		must(t, err)
		equal(t, bytes.Equal(records(export(t, c, imported.ID)), records(want)), true)
	}

	inTheMiddle := bytes.NewReader(append([]byte("x"), large...))
	_, _ = inTheMiddle.ReadByte()
	imports(losingReplies(t), inTheMiddle, large)
	imports(connect(t, serve(t, hangUp), nodeURL), bytes.NewReader(large), large)
	imports(losingReplies(t), pipe(small), small)
	imports(connect(t, deadURL(), nodeURL), pipe(large), large)
	var zipped bytes.Buffer
	zip := gzip.NewWriter(&zipped)
	_, err := zip.Write(small)
	must(t, errors.Join(err, zip.Close()))
	imports(c, &zipped, small)

	m := newMock(t, unknown, succeed)
	_, err = connect(t, m.url).Import(t.Context(), rand.Text(), pipe(large), client.ImportOptions{})
	wantKinds(t, err, client.ErrUnavailable, client.ErrOutcomeUnknown)
	equal(t, m.requests(), 1)

	failing := io.MultiReader(pipe(large[:len(large)-9]), iotest.ErrReader(io.ErrNoProgress))
	_, err = c.Import(t.Context(), rand.Text(), failing, client.ImportOptions{})
	equal(t, errors.Is(err, io.ErrNoProgress), true)
	wantKinds(t, err)
}

func TestAnImportThatIsRefusedEarlyGetsTheReason(t *testing.T) {
	t.Parallel()
	_, err := connect(t, nodeURL).Import(t.Context(), rand.Text(), bytes.NewBuffer(bytes.Repeat([]byte("{}\n"), 8<<20)), client.ImportOptions{})
	wantKinds(t, err, client.ErrInvalid)
}
