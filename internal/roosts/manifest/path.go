package manifest

import (
	"slices"
	"strings"

	"github.com/rookery-store/rookery/internal/request/input"
)

// PathFault says why a path could reach outside its directory, or mean
// different files on different systems. It is "" for a good path.
func PathFault(path string) string {
	switch {
	case path == "":
		return "is empty"
	case strings.ContainsRune(path, 0):
		return "contains a NUL"
	case hasDriveLetter(path):
		return "starts with a drive letter"
	case strings.ContainsRune(path, '\\'):
		return "contains a backslash; separate directories with /"
	case path[0] == '/':
		return "is absolute"
	}
	for segment := range strings.SplitSeq(path, "/") {
		switch segment {
		case "":
			return "has an empty segment"
		case ".", "..":
			return "has a " + segment + " segment"
		}
	}
	return ""
}

// hasDriveLetter matches C:x, c: and c:/x. A name such as a:b is an ordinary
// one on most systems, so it passes.
func hasDriveLetter(path string) bool {
	letter, rest := path[0], path[1:]
	if 'A' <= letter && letter <= 'Z' {
		return strings.HasPrefix(rest, ":")
	}
	return 'a' <= letter && letter <= 'z' && (rest == ":" || strings.HasPrefix(rest, ":/"))
}

// findClash describes the first of the sorted paths that appears twice, or is
// both a file and a directory.
func findClash(paths []string) string {
	for i, path := range paths {
		rest := paths[i+1:]
		if len(rest) == 0 || !strings.HasPrefix(rest[0], path) {
			continue
		}
		if rest[0] == path {
			return "has the path " + input.Quote(path) + " twice"
		}
		if j, _ := slices.BinarySearch(rest, path+"/"); j < len(rest) && strings.HasPrefix(rest[j], path+"/") {
			return "has " + input.Quote(path) + " as a file and as the directory of " + input.Quote(rest[j])
		}
	}
	return ""
}
