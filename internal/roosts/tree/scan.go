package tree

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/rookery-store/rookery/internal/base/bulk"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// Source is a directory that has been hashed.
type Source struct {
	dir string
	// Files is in path order.
	Files []File
}

// Scan lists and hashes the regular files under dir, other than the excluded
// ones. warn is told what else is left out, and of names that do not travel well.
func Scan(ctx context.Context, dir string, exclude []string, warn func(path, problem string), meter Meter) (*Source, error) {
	if err := CheckPatterns(exclude); err != nil {
		return nil, err
	}
	resolved, err := filepath.EvalSymlinks(dir)
	if err != nil {
		return nil, err
	}
	w := walker{Source: Source{dir: resolved}, exclude: exclude, warn: warn}
	if err := w.walk(ctx, ""); err != nil {
		return nil, err
	}
	switch {
	case len(w.Files) == 0:
		return nil, fmt.Errorf("%s has no files to publish", dir)
	case len(w.Files) > manifest.MaxFiles:
		return nil, fmt.Errorf("%s has %d files; a version has at most %d", dir, len(w.Files), manifest.MaxFiles)
	}
	slices.SortFunc(w.Files, func(a, b File) int { return strings.Compare(a.Path, b.Path) })
	warnOfNames(w.Files, warn)
	return &w.Source, w.hash(ctx, meter)
}

// CheckPatterns refuses a malformed glob.
func CheckPatterns(exclude []string) error {
	for _, pattern := range exclude {
		if !doublestar.ValidatePattern(pattern) {
			return fmt.Errorf("%q is not a valid pattern to exclude", pattern)
		}
	}
	return nil
}

type walker struct {
	Source
	exclude []string
	warn    func(path, problem string)
}

func (w *walker) walk(ctx context.Context, dir string) error {
	entries, err := os.ReadDir(w.local(dir))
	err = errors.Join(err, ctx.Err())
	if err != nil {
		return err
	}
	if len(entries) == 0 && dir != "" {
		w.warn(dir, "skipped: an empty directory")
	}
	for _, entry := range entries {
		switch name := path.Join(dir, entry.Name()); {
		case entry.Name() == stateDir, w.excludes(name, entry.IsDir()):
		case entry.IsDir():
			err = w.walk(ctx, name)
		case entry.Type()&fs.ModeSymlink != 0:
			w.warn(name, "skipped: a symbolic link")
		case !entry.Type().IsRegular():
			w.warn(name, "skipped: not a regular file")
		default:
			err = w.add(name, entry)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (w *walker) excludes(name string, isDir bool) bool {
	return slices.ContainsFunc(w.exclude, func(pattern string) bool {
		pattern, dirsOnly := strings.CutSuffix(pattern, "/")
		subject := name
		if !strings.Contains(pattern, "/") {
			subject = path.Base(name)
		}
		pattern = strings.TrimPrefix(strings.TrimPrefix(pattern, "./"), "/")
		return (isDir || !dirsOnly) && doublestar.MatchUnvalidated(pattern, subject)
	})
}

func (w *walker) add(name string, entry fs.DirEntry) error {
	fault := pathFault(name)
	if !utf8.ValidString(name) {
		fault = "is not valid UTF-8"
	}
	if fault != "" {
		return fmt.Errorf("the path %q %s; rename or exclude it", name, fault)
	}
	info, err := entry.Info()
	if err != nil {
		return err
	}
	file := File{Path: name, Size: info.Size(), Executable: info.Mode()&0o100 != 0}
	for rest := file.Size; rest > 0; rest -= manifest.MaxChunkSize {
		file.Chunks = append(file.Chunks, Chunk{Size: min(rest, manifest.MaxChunkSize)})
	}
	w.Files = append(w.Files, file)
	return nil
}

func (s *Source) local(name string) string { return filepath.Join(s.dir, filepath.FromSlash(name)) }

// hash works chunk by chunk, so that one large file uses every core.
func (s *Source) hash(ctx context.Context, meter Meter) error {
	var locations []Location
	var hashes []*string
	for _, file := range s.Files {
		for i, location := range file.locations() {
			locations = append(locations, location)
			hashes = append(hashes, &file.Chunks[i].Hash)
		}
	}
	advance := meter.Start("hashing", TotalSize(s.Files))
	return each(ctx, len(locations), func(_ context.Context, i int, _ *bytes.Buffer) (err error) {
		*hashes[i], err = s.hashOf(locations[i])
		if err == nil {
			advance(locations[i].Size)
		}
		return err
	})
}

func (s *Source) hashOf(location Location) (string, error) {
	sum := sha256.New()
	err := s.Copy(sum, location)
	return hex.EncodeToString(sum.Sum(nil)), err
}

// Chunks returns one place for each distinct chunk.
func (s *Source) Chunks() []Location { return distinctChunks(s.Files) }

// Copy writes what is now at a chunk's location.
func (s *Source) Copy(to io.Writer, location Location) error {
	f, err := os.Open(s.local(location.Path))
	if err != nil {
		return err
	}
	defer f.Close()
	copied, err := bulk.Copy(to, io.NewSectionReader(f, location.Offset, location.Size))
	if err == nil && copied < location.Size {
		return changed(location)
	}
	return err
}

// CheckUnchanged names the first file whose chunk is not what Scan found.
func (s *Source) CheckUnchanged(locations []Location) error {
	for _, location := range locations {
		if hash, err := s.hashOf(location); err != nil || hash != location.Hash {
			return cmp.Or(err, changed(location))
		}
	}
	return nil
}

func changed(location Location) error {
	return fmt.Errorf("%q changed while it was being published; try again", location.Path)
}
