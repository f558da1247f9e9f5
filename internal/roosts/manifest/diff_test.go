package manifest_test

import (
	"errors"
	"fmt"
	"io"
	"testing"

	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

func TestCompare(t *testing.T) {
	x, y := chunk("x", 1), chunk("y", 2)
	for name, test := range map[string]struct {
		from, to []string
		want     manifest.Diff
	}{
		"same files in another order": {
			[]string{file("a", 1, x), file("b", 0)}, []string{file("b", 0), file("a", 1, x)},
			manifest.Diff{Unchanged: 2},
		},
		"only an extra field differs": {
			[]string{file("a", 0)}, []string{`{"path":"a","size":0,"chunks":[],"mode":493}`},
			manifest.Diff{Unchanged: 1},
		},
		"same chunks in another order": {
			[]string{file("a", 3, x, y)}, []string{file("a", 3, y, x)},
			manifest.Diff{Modified: []manifest.Change{{Path: "a", From: manifest.Shape{Size: 3, Chunks: 2}, To: manifest.Shape{Size: 3, Chunks: 2}}}},
		},
		"renamed, emptied, and added at both ends": {
			[]string{file("b", 1, x), file("d", 2, y)}, []string{file("a", 1, x), file("d", 0), file("e", 0)},
			manifest.Diff{
				Added:    []manifest.Change{{Path: "a", To: manifest.Shape{Size: 1, Chunks: 1}}, {Path: "e"}},
				Removed:  []manifest.Change{{Path: "b", From: manifest.Shape{Size: 1, Chunks: 1}}},
				Modified: []manifest.Change{{Path: "d", From: manifest.Shape{Size: 2, Chunks: 1}}},
			},
		},
		"removed at the end": {
			[]string{file("a", 0), file("b", 0)}, []string{file("a", 0)},
			manifest.Diff{Removed: []manifest.Change{{Path: "b"}}, Unchanged: 1},
		},
	} {
		got, err := manifest.Compare(listing(mustParse(t, body("{}", test.from...))), listing(mustParse(t, body("{}", test.to...))))
		if fmt.Sprint(got) != fmt.Sprint(test.want) || err != nil {
			t.Errorf("%s: %+v (%v), want %+v", name, got, err, test.want)
		}
	}
}

type unreadable struct{ listing }

func (unreadable) At(int) (manifest.File, error) { return nil, io.ErrUnexpectedEOF }

func TestCompareReportsAFailedRead(t *testing.T) {
	files := listing(mustParse(t, good))
	for _, sides := range [][2]manifest.Listing{{files, unreadable{files}}, {unreadable{files}, files}} {
		if _, err := manifest.Compare(sides[0], sides[1]); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("got %v", err)
		}
	}
}
