package tree

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
)

// content maps paths to bytes. As in ls -F, a path that ends in * is executable.
type content map[string]string

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, texts ...string) {
	t.Helper()
	if err == nil || slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(err.Error(), text) }) {
		t.Fatalf("got %v, want an error with %q", err, texts)
	}
}

func needUnix(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs Unix's links, names and executable bit")
	}
}

func quiet(string, int64, int64) {}

func write(t *testing.T, dir string, files content) string {
	t.Helper()
	for name, text := range files {
		mode := fs.FileMode(0o644)
		if strings.HasSuffix(name, "*") {
			mode = 0o755
		}
		path := filepath.Join(dir, strings.TrimSuffix(name, "*"))
		must(t, os.MkdirAll(filepath.Dir(path), 0o755))
		must(t, os.WriteFile(path, []byte(text), mode))
	}
	return dir
}

// wantContent also sees empty directories, as "name/", and links, as "name@".
func wantContent(t *testing.T, dir string, want content) {
	t.Helper()
	got, disk := content{}, os.DirFS(dir)
	must(t, fs.WalkDir(disk, ".", func(name string, entry fs.DirEntry, err error) error {
		must(t, err)
		info, err := entry.Info()
		must(t, err)
		switch {
		case name == stateDir && entry.IsDir():
			return fs.SkipDir
		case entry.IsDir():
			if inside, _ := fs.ReadDir(disk, name); len(inside) == 0 && name != "." {
				got[name+"/"] = ""
			}
		case !info.Mode().IsRegular():
			got[name+"@"] = ""
		default:
			text, err := fs.ReadFile(disk, name)
			if info.Mode()&0o100 != 0 {
				name += "*"
			}
			got[name] = string(text)
			return err
		}
		return nil
	}))
	if !maps.Equal(got, want) {
		t.Fatalf("the directory holds\n%.40q, want\n%.40q", got, want)
	}
}

// store stands for the cluster, and notes what Sync asks of it and says.
type store struct {
	t      *testing.T
	chunks map[string]string

	mu       sync.Mutex
	fetched  []string
	warnings []string
}

func newStore(t *testing.T) *store { return &store{t: t, chunks: map[string]string{}} }

// version cuts files into chunks of four bytes.
func (s *store) version(files content) (list []File) {
	for _, name := range slices.Sorted(maps.Keys(files)) {
		path, executable := strings.CutSuffix(name, "*")
		file := File{Path: path, Size: int64(len(files[name])), Executable: flag(executable)}
		for chunk := range slices.Chunk([]byte(files[name]), 4) {
			hash := fmt.Sprintf("%x", sha256.Sum256(chunk))
			s.chunks[hash] = string(chunk)
			file.Chunks = append(file.Chunks, Chunk{hash, int64(len(chunk))})
		}
		list = append(list, file)
	}
	return list
}

func (s *store) options() SyncOptions {
	s.fetched, s.warnings = nil, nil
	return SyncOptions{Meter: quiet, Warn: s.warn, Fetch: func(_ context.Context, chunk Chunk, into *Download) error {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.fetched = append(s.fetched, s.chunks[chunk.Hash])
		_, err := io.WriteString(into, s.chunks[chunk.Hash][into.Len():])
		return err
	}}
}

func (s *store) warn(path, problem string) { s.warnings = append(s.warnings, path+": "+problem) }

func (s *store) try(dir string, files content) error {
	_, err := Sync(s.t.Context(), dir, s.version(files), s.options())
	return err
}

func (s *store) sync(dir string, files content) Synced {
	s.t.Helper()
	done, err := Sync(s.t.Context(), dir, s.version(files), s.options())
	must(s.t, err)
	return done
}

func wantSet(t *testing.T, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))) {
		t.Fatalf("got %q, want %q", got, want)
	}
}
