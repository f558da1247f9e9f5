package tree

import (
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

func scan(t *testing.T, dir string, exclude ...string) (source *Source, paths, warnings []string) {
	t.Helper()
	s := newStore(t)
	source, err := Scan(t.Context(), dir, ScanOptions{Exclude: exclude, Warn: s.warn, Meter: quiet})
	must(t, err)
	for _, file := range source.Files {
		paths = append(paths, file.Path)
	}
	return source, paths, s.warnings
}

func TestScanCutsAtTheLargestChunk(t *testing.T) {
	full := strings.Repeat("x", manifest.MaxChunkSize)
	source, _, _ := scan(t, write(t, t.TempDir(), content{"a": "", "b": full, "c": full + "y"}))
	for count, file := range source.Files {
		if len(file.Chunks) != count {
			t.Fatalf("want %d chunks: %+v", count, file)
		}
	}
	if locations := source.Chunks(); len(locations) != 2 || !locations[0].matches([]byte(full)) || !locations[1].matches([]byte("y")) {
		t.Fatalf("the distinct pieces are %+v", locations)
	}
}

func TestExcludes(t *testing.T) {
	dir := write(t, t.TempDir(), content{"a.log": "", "out": "", "src/b.log": "", "src/out/c": "", ".rookery/x": "", "src/.rookery": ""})
	for pattern, want := range map[string]string{
		"other":     "a.log out src/b.log src/out/c",
		"*.log":     "out src/out/c",
		"/*.log":    "out src/b.log src/out/c",
		"./out":     "a.log src/b.log src/out/c",
		"out":       "a.log src/b.log",
		"out/":      "a.log out src/b.log",
		"src/*.log": "a.log out src/out/c",
		"**/c":      "a.log out src/b.log",
	} {
		if _, paths, _ := scan(t, dir, pattern); strings.Join(paths, " ") != want {
			t.Errorf("without %s: %q, want %s", pattern, paths, want)
		}
	}
	_, err := Scan(t.Context(), dir, ScanOptions{Exclude: []string{"["}, Meter: quiet})
	wantError(t, err, "not a valid pattern")
	_, err = Scan(t.Context(), dir, ScanOptions{Exclude: []string{"*"}, Meter: quiet})
	wantError(t, err, "no files")
}

func TestScanSaysWhatItSkipsAndWhatTravelsBadly(t *testing.T) {
	needUnix(t)
	dir := write(t, t.TempDir(), content{"a:b": "", "con.txt": "", "end /a": ""})
	t.Chdir(dir) // a socket's path has to be short
	must(t, os.Mkdir("hollow", 0o755))
	must(t, os.Symlink("a:b", "link"))
	socket, err := net.Listen("unix", "socket")
	must(t, err)
	defer socket.Close()

	_, paths, warnings := scan(t, dir)
	wantSet(t, paths, "a:b", "con.txt", "end /a", "hollow", "link")
	wantSet(t, warnings,
		"socket: skipped: not a regular file",
		"a:b: has a character that Windows does not allow", "con.txt: has a name that Windows keeps for a device",
		"end /a: has a name that ends in a space or a dot, which Windows drops")

	_, err = Scan(t.Context(), write(t, t.TempDir(), content{`a\b`: ""}), ScanOptions{Meter: quiet})
	wantError(t, err, `"a\\b"`, "rename or exclude it")
}

func TestScanRefusesWhatSyncWould(t *testing.T) {
	_, err := Scan(t.Context(), write(t, t.TempDir(), content{".Rookery/a": ""}), ScanOptions{Meter: quiet})
	wantError(t, err, `".Rookery/a"`, "rename or exclude it")
}

func TestAFileThatChangesAfterTheScanIsNamed(t *testing.T) {
	dir := write(t, t.TempDir(), content{"a": "before"})
	source, _, _ := scan(t, dir)
	must(t, source.CheckUnchanged(source.Chunks()))
	write(t, dir, content{"a": "BEFORE"})
	wantError(t, source.CheckUnchanged(source.Chunks()), `"a" changed`)
	must(t, os.Truncate(filepath.Join(dir, "a"), 2))
	wantError(t, source.Copy(io.Discard, source.Chunks()[0]), `"a" changed`)
}

func TestCollisionsNameBothFiles(t *testing.T) {
	for _, c := range []struct {
		first, second string
		disk          folding
	}{
		{"README", "readme", folding{ignoresCase: true}},
		{"Docs", "docs/a", folding{ignoresCase: true}},
		{"e\u0301", "\u00e9", folding{ignoresForm: true}},
	} {
		s := newStore(t)
		files := s.version(content{c.first: "1", c.second: "2"})
		target, err := openTarget(t.TempDir())
		must(t, err)
		_, err = target.plan(t.Context(), files, c.disk, s.options())
		wantError(t, err, `"`+c.first+`"`, `"`+c.second+`"`, "collide")
		_, err = target.plan(t.Context(), files, folding{}, s.options())
		must(t, err)
		must(t, target.root.Close())

		warnOfNames(files, s.warn)
		wantSet(t, s.warnings, c.second+`: collides with "`+c.first+`" on a disk that ignores case or Unicode form`)
	}
}
