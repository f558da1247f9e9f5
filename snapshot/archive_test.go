package snapshot

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"maps"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/internal/base/dataformat"
)

func archiveOf(tb testing.TB, namesAndContents ...string) []byte {
	var out bytes.Buffer
	archive := newArchiveWriter(&out, backupMagic)
	size := int64(archiveOverhead)
	for i := 0; i < len(namesAndContents); i += 2 {
		name, content := namesAndContents[i], namesAndContents[i+1]
		must(tb, archive.add(name, int64(len(content)), strings.NewReader(content)))
		size += entrySize(name, int64(len(content)))
	}
	must(tb, archive.finish())
	if size != int64(out.Len()) {
		tb.Fatalf("the archive has %d bytes, and %d were predicted", out.Len(), size)
	}
	return out.Bytes()
}

func filesIn(archive []byte) (map[string]string, error) {
	files := map[string]string{}
	return files, readArchive(bytes.NewReader(archive), backupMagic, "backup", func(name string, r io.Reader) error {
		content, err := io.ReadAll(r)
		files[name] = string(content)
		return err
	})
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func TestAnArchiveRoundTrips(t *testing.T) {
	files, err := filesIn(archiveOf(t, "state/a.sst", "first", "empty", ""))
	if want := map[string]string{"state/a.sst": "first", "empty": ""}; err != nil || !maps.Equal(files, want) {
		t.Errorf("got %v, %v", files, err)
	}
}

func TestEveryFlippedBitAndEveryCutIsFound(t *testing.T) {
	archive := archiveOf(t, "state/a", "first", "chunks/b", "second")
	for at := range archive {
		if _, err := filesIn(archive[:at]); !errors.Is(err, dataformat.ErrCorrupt) {
			t.Errorf("cut at %d: %v", at, err)
		}
		for bit := range 8 {
			damaged := bytes.Clone(archive)
			damaged[at] ^= 1 << bit
			if _, err := filesIn(damaged); !errors.Is(err, dataformat.ErrCorrupt) {
				t.Errorf("bit %d of byte %d: %v", bit, at, err)
			}
		}
	}
}

func TestANameThatCouldLeaveItsDirectoryIsRefused(t *testing.T) {
	for _, name := range []string{"../a", "state/../../a", "/a", "state/..", `state\a`, "a/b/c"} {
		if files, err := filesIn(archiveOf(t, name, "x")); !errors.Is(err, dataformat.ErrCorrupt) || len(files) > 0 {
			t.Errorf("%s: %v, %v", name, files, err)
		}
	}
}

func TestANewerArchiveIsRefusedAsNewer(t *testing.T) {
	header := append([]byte(backupMagic), dataformat.Max+1)
	archive := binary.BigEndian.AppendUint32(header, crc32.Checksum(header, castagnoli))
	if _, err := filesIn(archive); !errors.Is(err, dataformat.ErrNewer) {
		t.Error(err)
	}
}

// FuzzArchive covers snapshot streams and backups, which differ only in their magic.
func FuzzArchive(f *testing.F) {
	f.Add(archiveOf(f))
	f.Add(archiveOf(f, "state/a", "first", "chunks/b", "second"))
	f.Fuzz(func(t *testing.T, archive []byte) {
		var entries []string
		err := readArchive(bytes.NewReader(archive), backupMagic, "backup", func(name string, r io.Reader) error {
			if !filepath.IsLocal(name) {
				t.Fatalf("the name %q was let through", name)
			}
			content, err := io.ReadAll(r)
			entries = append(entries, name, string(content))
			return err
		})
		switch {
		case err == nil && !bytes.Equal(archiveOf(t, entries...), archive):
			t.Fatal("an archive was accepted that is not what its files pack to")
		case err != nil && !errors.Is(err, dataformat.ErrCorrupt) && !errors.Is(err, dataformat.ErrNewer):
			t.Fatal(err)
		}
	})
}
