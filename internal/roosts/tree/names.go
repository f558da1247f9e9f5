package tree

import (
	"fmt"
	"iter"
	"regexp"
	"strings"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// pathFault says why Sync writes a path on no system, or is "".
func pathFault(path string) string {
	if top, _, _ := strings.Cut(path, "/"); strings.EqualFold(top, stateDir) {
		return "is where pull keeps its own state"
	}
	return manifest.PathFault(path)
}

var windowsDevice = regexp.MustCompile(`^(?i:CON|PRN|AUX|NUL|COM[1-9]|LPT[1-9]) *(\.|$)`)

// windowsFault says why Windows cannot hold a path, or is "".
func windowsFault(path string) string {
	for name := range strings.SplitSeq(path, "/") {
		switch {
		case strings.ContainsFunc(name, func(r rune) bool { return r < ' ' || strings.ContainsRune(`<>:"|?*`, r) }):
			return "has a character that Windows does not allow"
		case strings.HasSuffix(name, " "), strings.HasSuffix(name, "."):
			return "has a name that ends in a space or a dot, which Windows drops"
		case windowsDevice.MatchString(name):
			return "has a name that Windows keeps for a device"
		}
	}
	return ""
}

// folding is how a file system compares names.
type folding struct{ ignoresCase, ignoresForm bool }

// key is equal for paths that the file system takes for the same.
func (f folding) key(path string) string {
	if f.ignoresCase {
		path = cases.Fold().String(path)
	}
	if f.ignoresForm {
		path = norm.NFC.String(path)
	}
	return path
}

func (f folding) entryKey(file File) string { return f.key(file.slashed()) }

// slashed returns the path, with a final slash for a directory. That makes it one of its own parents.
func (f File) slashed() string {
	if f.IsDir {
		return f.Path + "/"
	}
	return f.Path
}

// collisions yields pairs of files that cannot both exist: the same file, or
// one in the place of the other's directory.
func (f folding) collisions(files []File) iter.Seq2[string, string] {
	return func(yield func(string, string) bool) {
		owners := make(map[string]string, len(files))
		for _, file := range files {
			key := f.entryKey(file)
			if other, taken := owners[key]; taken && !yield(other, file.Path) {
				return
			}
			owners[key] = file.Path
		}
		for _, file := range files {
			for dir := range parents(f.entryKey(file)) {
				if other, taken := owners[dir]; taken && !yield(other, file.Path) {
					return
				}
			}
		}
	}
}

// parents yields the directories above a path, outermost first.
func parents(path string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for i := range len(path) {
			if path[i] == '/' && !yield(path[:i]) {
				return
			}
		}
	}
}

func warnOfNames(files []File, warn func(path, problem string)) {
	for _, file := range files {
		if fault := windowsFault(file.Path); fault != "" {
			warn(file.Path, fault)
		}
	}
	for first, second := range (folding{true, true}).collisions(files) {
		warn(second, fmt.Sprintf("collides with %q on a disk that ignores case or Unicode form", first))
	}
}
