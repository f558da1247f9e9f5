package tree

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// ScanOptions qualifies a Scan. Warn and Meter must be set.
type ScanOptions struct {
	// Exclude has globs, and ExcludeFrom names files in gitignore's syntax.
	Exclude, ExcludeFrom []string
	// ByContent cuts chunks where their bytes say, and not at every 4 MiB.
	ByContent bool
	// Warn is told what is skipped, what may be a secret, and of names that do not travel well.
	Warn  func(path, problem string)
	Meter Meter
}

// Scan lists and hashes what is under dir, other than what is excluded. It follows no link.
func Scan(ctx context.Context, dir string, opts ScanOptions) (*Source, error) {
	if err := CheckPatterns(opts.Exclude); err != nil {
		return nil, err
	}
	var rules []rule
	for _, file := range opts.ExcludeFrom {
		more, err := readRules(file, "")
		if err != nil {
			return nil, err
		}
		rules = append(rules, more...)
	}
	resolved, err := filepath.EvalSymlinks(dir)
	if err != nil {
		return nil, err
	}
	w := walker{Source: Source{dir: resolved, stamps: map[string]stamp{}}, opts: opts, used: map[string]bool{}}
	if err := w.walk(ctx, "", rules); err != nil {
		return nil, err
	}
	switch {
	case len(w.stamps) == 0:
		return nil, fmt.Errorf("%s has no files to publish", dir)
	case len(w.stamps) > manifest.MaxFiles:
		return nil, fmt.Errorf("%s has %d files; a version has at most %d", dir, len(w.stamps), manifest.MaxFiles)
	}
	for _, pattern := range opts.Exclude {
		if !w.used[pattern] {
			opts.Warn(pattern, "this pattern to exclude matches nothing")
		}
	}
	slices.SortFunc(w.Files, func(a, b File) int { return strings.Compare(a.Path, b.Path) })
	warnOfNames(w.Files, opts.Warn)
	if opts.ByContent {
		return &w.Source, w.hashByContent(ctx, opts.Meter)
	}
	return &w.Source, w.hash(ctx, opts.Meter)
}

type walker struct {
	Source
	opts ScanOptions
	// used has the patterns to exclude that have matched.
	used map[string]bool
}

func (w *walker) walk(ctx context.Context, dir string, rules []rule) error {
	entries, err := os.ReadDir(w.local(dir))
	if err := cmp.Or(err, ctx.Err()); err != nil {
		return err
	}
	if slices.ContainsFunc(entries, func(entry fs.DirEntry) bool { return entry.Name() == ignoreFile }) {
		more, err := readRules(w.local(path.Join(dir, ignoreFile)), dir)
		if err != nil {
			return err
		}
		rules = slices.Concat(rules, more)
	}
	if dir != "" {
		if err := w.addDirectory(dir, len(entries) == 0); err != nil {
			return err
		}
	}
	for _, entry := range entries {
		name := path.Join(dir, entry.Name())
		if w.excludes(name, entry.IsDir()) || entry.Name() == stateDir || ignores(rules, name, entry.IsDir()) {
			continue
		}
		if mayBeSecret(entry.Name()) && entry.Type()&fs.ModeSymlink == 0 {
			w.opts.Warn(name, "may hold secrets, and is in the version; to leave it out, name it in "+ignoreFile)
		}
		switch {
		case entry.IsDir():
			err = w.walk(ctx, name, rules)
		case entry.Type()&fs.ModeSymlink != 0:
			err = w.addLink(name)
		case entry.Type().IsRegular():
			err = w.addFile(name, entry)
		default:
			w.opts.Warn(name, "skipped: not a regular file")
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (w *walker) excludes(name string, isDir bool) (excluded bool) {
	for _, pattern := range w.opts.Exclude {
		if excludeRule(pattern).matches(name, isDir) {
			w.used[pattern] = true
			excluded = true
		}
	}
	return excluded
}

func (w *walker) add(file File) error {
	fault := pathFault(file.Path)
	if !utf8.ValidString(file.Path) || !utf8.ValidString(file.Link) {
		fault = "is not valid UTF-8"
	}
	if fault != "" {
		return fmt.Errorf("the path %q %s; rename or exclude it", file.Path, fault)
	}
	w.Files = append(w.Files, file)
	return nil
}

func (w *walker) addDirectory(name string, isEmpty bool) error {
	info, err := os.Lstat(w.local(name))
	if err != nil || !isEmpty && privateModeOf(info) == 0 {
		return err
	}
	return w.add(File{Path: name, IsDir: true, Private: privateModeOf(info)})
}

func (w *walker) addLink(name string) error {
	target, err := os.Readlink(w.local(name))
	return errors.Join(err, w.add(File{Path: name, Link: filepath.ToSlash(target)}))
}

func (w *walker) addFile(name string, entry fs.DirEntry) error {
	info, err := entry.Info()
	if err != nil {
		return err
	}
	w.stamps[name] = stampOf(info)
	return w.add(File{Path: name, Size: info.Size(), Executable: info.Mode()&0o100 != 0, Private: privateModeOf(info)})
}
