package manifest

import (
	"bytes"
	"slices"

	"github.com/rookery-store/rookery/internal/request/rawjson"
)

// File is one file's object in a canonical body.
type File []byte

// Path returns the file's path.
func (f File) Path() string { return rawjson.Value(f).Get("path").Text() }

// Size returns the file's size in bytes.
func (f File) Size() uint64 {
	size, _ := rawjson.Value(f).Get("size").Uint()
	return size
}

func (f File) hashes() []string {
	var hashes []string
	for _, chunk := range rawjson.Value(f).Get("chunks").Elements() {
		hashes = append(hashes, chunk.Get("hash").Text())
	}
	return hashes
}

// Listing is the files of a version in path order.
type Listing interface {
	Len() int
	// At returns a file that stays valid after later calls.
	At(i int) (File, error)
}

// Shape is what a diff tells of one side of a file.
type Shape struct {
	Size   uint64
	Chunks int
}

// Change is a path whose content differs. The side that lacks it is zero.
type Change struct {
	Path     string
	From, To Shape
}

// Diff is what it takes to get from one version to another, in path order.
type Diff struct {
	Added, Removed, Modified []Change
	Unchanged                int
}

// Compare diffs two versions by each file's sequence of chunk hashes.
func Compare(from, to Listing) (Diff, error) {
	var d Diff
	for i, j := 0, 0; i < from.Len() || j < to.Len(); {
		old, err := fileOrNil(from, i)
		if err != nil {
			return Diff{}, err
		}
		next, err := fileOrNil(to, j)
		if err != nil {
			return Diff{}, err
		}
		switch {
		case bytes.Equal(old, next):
			d.Unchanged++
			i, j = i+1, j+1
		case next == nil || old != nil && old.Path() < next.Path():
			d.Removed = append(d.Removed, Change{Path: old.Path(), From: old.shape()})
			i++
		case old == nil || next.Path() < old.Path():
			d.Added = append(d.Added, Change{Path: next.Path(), To: next.shape()})
			j++
		case slices.Equal(old.hashes(), next.hashes()):
			d.Unchanged++
			i, j = i+1, j+1
		default:
			d.Modified = append(d.Modified, Change{Path: next.Path(), From: old.shape(), To: next.shape()})
			i, j = i+1, j+1
		}
	}
	return d, nil
}

func fileOrNil(files Listing, i int) (File, error) {
	if i >= files.Len() {
		return nil, nil
	}
	return files.At(i)
}

func (f File) shape() Shape { return Shape{Size: f.Size(), Chunks: len(f.hashes())} }
