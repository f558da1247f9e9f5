package tree

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
)

// listing describes all under a directory, as a version would.
func listing(t *testing.T, dir string) (lines []string) {
	t.Helper()
	must(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		must(t, err)
		if entry.Name() == stateDir {
			return fs.SkipDir
		}
		info, err := entry.Info()
		text, _ := os.Readlink(path)
		if entry.Type().IsRegular() {
			bytes, _ := os.ReadFile(path)
			text = string(bytes)
		}
		if path != dir {
			lines = append(lines, fmt.Sprintf("%s %s %o %s", path[len(dir):], info.Mode().Type(), info.Mode()&0o104, text))
		}
		return err
	}))
	return lines
}

// mirror scans a directory, and syncs another to it by way of a version body.
func mirror(t *testing.T, from, to string) {
	t.Helper()
	source, _, _ := scan(t, from)
	var body struct {
		Config Config `json:"config"`
		Files  []File `json:"files"`
	}
	body.Files, body.Config = Split(source.Files)
	text, err := json.Marshal(body)
	must(t, err)
	entries, err := ParseBody(text)
	must(t, err)
	opts := newStore(t).options()
	opts.Fetch = func(_ context.Context, chunk Chunk, into *Download) error {
		all := source.Chunks()
		return source.Copy(into, all[slices.IndexFunc(all, func(l Location) bool { return l.Hash == chunk.Hash })])
	}
	_, err = Sync(t.Context(), to, entries, opts)
	must(t, err)
}

// Names are few, so a path is in turn a file, a directory and a link that leads outside.
func TestNoSeriesOfVersionsReachesOutside(t *testing.T) {
	needUnix(t)
	outside := write(t, t.TempDir(), content{"a": "mine", "b/a": "mine"})
	before := listing(t, outside)
	to := t.TempDir()
	for seed := range uint64(150) {
		random := rand.New(rand.NewPCG(seed, 0))
		var grow func(dir string, depth int)
		grow = func(dir string, depth int) {
			for _, name := range []string{"a", "b"} {
				switch path := filepath.Join(dir, name); random.IntN(3 + min(depth, 2)) {
				case 0:
				case 1:
					must(t, os.WriteFile(path, fmt.Append(nil, random.IntN(2)), []fs.FileMode{0o644, 0o755, 0o600, 0o700, 0o640}[random.IntN(5)]))
				case 2:
					must(t, os.Symlink([]string{outside, outside + "/a", "..", "../b", stateDir, "nowhere"}[random.IntN(6)], path))
				default:
					must(t, os.Mkdir(path, []fs.FileMode{0o755, 0o700}[random.IntN(2)]))
					grow(path, depth-1)
				}
			}
		}
		from := write(t, t.TempDir(), content{"file": ""})
		grow(from, 3)
		mirror(t, from, to)
		if got, want := listing(t, to), listing(t, from); !slices.Equal(got, want) {
			t.Fatalf("seed %d: got\n%s\nwant\n%s", seed, strings.Join(got, "\n"), strings.Join(want, "\n"))
		}
		must(t, CheckIntact(to))
		wantSet(t, listing(t, outside), before...)
	}
}

func TestNothingMayLieUnderALinkOfTheSameVersion(t *testing.T) {
	s := newStore(t)
	for _, below := range []File{{Path: "a/b"}, {Path: "a/b", IsDir: true}, {Path: "a", IsDir: true}, {Path: "a/b", Link: "c"}} {
		_, err := Sync(t.Context(), t.TempDir(), []File{{Path: "a", Link: ".."}, below}, s.options())
		wantError(t, err, "collide")
	}
}

func TestADownloadResumesWhereItStopped(t *testing.T) {
	source, _, _ := scan(t, write(t, t.TempDir(), content{"big": noise(9 << 20), "small": "a"}))
	s, dir := newStore(t), t.TempDir()
	opts := s.options()
	var fetched int64
	opts.Fetch = func(_ context.Context, chunk Chunk, into *Download) error {
		s.mu.Lock()
		defer s.mu.Unlock()
		all := source.Chunks()
		rest := all[slices.IndexFunc(all, func(l Location) bool { return l.Hash == chunk.Hash })]
		rest.Offset += into.Len()
		rest.Size = min(chunk.Size-into.Len(), 1<<20)
		fetched += rest.Size
		if err := source.Copy(into, rest); err != nil || into.Len() == chunk.Size {
			return err
		}
		return io.ErrUnexpectedEOF
	}
	for {
		if _, err := Sync(t.Context(), dir, source.Files, opts); !errors.Is(err, io.ErrUnexpectedEOF) {
			must(t, err)
			break
		}
	}
	if fetched != TotalSize(source.Files) {
		t.Errorf("%d bytes were fetched", fetched)
	}
	wantContent(t, dir, content{"big": noise(9 << 20), "small": "a"})
}

func noise(size int) string {
	bytes := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(bytes)
	return string(bytes)
}

func TestAnInsertionLeavesTheLaterChunks(t *testing.T) {
	text := noise(24 << 20)
	source, err := Scan(t.Context(), write(t, t.TempDir(), content{"a": text, "b": "x" + text, "c": "", "d": "x"}), ScanOptions{ByContent: true, Meter: quiet})
	must(t, err)
	must(t, checkFiles(source.Files))
	must(t, source.CheckUnchanged(source.Chunks()))
	chunks := source.Files[0].Chunks
	if added := len(Hashes(source.Files[:2])) - len(chunks); added > 2 || len(chunks) < 10 {
		t.Errorf("one byte added %d chunks to %d", added, len(chunks))
	}
	// The cuts decide the ids of versions.
	if chunks[0].Size != 2251154 {
		t.Errorf("the first cut is at %d", chunks[0].Size)
	}
}

func TestAFileThatIsBeingWrittenIsNamed(t *testing.T) {
	dir := write(t, t.TempDir(), content{"growing": "a"})
	source, _, _ := scan(t, dir)
	must(t, source.CheckSettled(t.Context()))
	write(t, dir, content{"growing": "ab"})
	wantError(t, source.CheckSettled(t.Context()), `"growing" changed`)

	f, err := os.OpenFile(filepath.Join(dir, "growing"), os.O_WRONLY, 0)
	must(t, err)
	defer f.Close()
	if !isOpenForWriting(f.Name()) {
		t.Skip("this system does not tell whether a file is open")
	}
	source, _, _ = scan(t, dir)
	wantError(t, source.CheckSettled(t.Context()), `"growing" is still being written`)
	must(t, os.Chtimes(f.Name(), time.Time{}, time.Now().Add(-time.Hour)))
	source, _, _ = scan(t, dir)
	must(t, source.CheckSettled(t.Context()))
}

func TestSyncSaysWhatItWouldDoAndWhatItReplaces(t *testing.T) {
	s, dir := newStore(t), filepath.Join(t.TempDir(), "new")
	var planned []string
	try := func(source string, files content, isDry bool) error {
		opts := s.options()
		opts.Source = source
		if isDry {
			opts.DryRun = func(path, action string) { planned = append(planned, action+" "+path) }
		}
		_, err := Sync(t.Context(), dir, s.version(files), opts)
		return err
	}
	first, second := content{"edited": "1", "old": "1", "plain": "1"}, content{"edited": "2", "plain": "2"}
	must(t, try("a", first, true))
	if _, err := os.Lstat(dir); err == nil {
		t.Fatal("a dry run made the directory")
	}
	must(t, try("a", first, false))
	write(t, dir, content{"edited": "mine"})
	wantError(t, CheckIntact(dir), `"edited" has been changed`)
	planned = nil
	must(t, try("a", second, true))
	wantSet(t, planned, "write edited", "write plain", "delete old")
	wantError(t, try("b", second, false), "another roost", `"a"`)
	wantContent(t, dir, content{"edited": "mine", "old": "1", "plain": "1"})
	must(t, try("a", second, false))
	wantSet(t, s.warnings, "edited: replaced: it was written or changed here")
}

func TestWhatIsPrivateStaysSo(t *testing.T) {
	needUnix(t)
	from, to := write(t, t.TempDir(), content{"a": "", "secrets/key": ""}), t.TempDir()
	must(t, os.Chmod(filepath.Join(from, "secrets"), 0o700))
	wantPrivate := func(name string) {
		t.Helper()
		if info, err := os.Stat(filepath.Join(to, name)); err != nil || info.Mode()&0o077 != 0 {
			t.Errorf("%s is not private: %v", name, err)
		}
	}
	mirror(t, from, to)
	wantPrivate(stateFile)
	write(t, to, content{"secrets/mine": ""})
	must(t, os.RemoveAll(filepath.Join(from, "secrets")))
	mirror(t, from, to)
	wantPrivate("secrets")
}
