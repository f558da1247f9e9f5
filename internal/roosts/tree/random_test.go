package tree

import (
	"cmp"
	goflag "flag"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

var seedFlag = goflag.Uint64("seed", 0, "seed of the random trees (default: a new one)")

// randomTree draws from few names and chunks, so that successive trees overlap.
func randomTree(r *rand.Rand) content {
	pick := func(most int, separator string, from ...string) string {
		parts := make([]string, 1+r.IntN(most))
		for i := range parts {
			parts[i] = from[r.IntN(len(from))]
		}
		return strings.Join(parts, separator)
	}
	files := content{}
	var taken []string
	for range 1 + r.IntN(12) {
		path := pick(3, "/", "a", "b", "c d", "会") + "/"
		if !slices.ContainsFunc(taken, func(other string) bool { return strings.HasPrefix(path, other) || strings.HasPrefix(other, path) }) {
			taken = append(taken, path)
			files[strings.TrimSuffix(path, "/")+pick(1, "", "", "", "*")] = pick(3, "", "", "xxxx", "yyyy", "z")
		}
	}
	return files
}

func TestRandomTreesSyncedInTurnEqualTheirSource(t *testing.T) {
	needUnix(t)
	seed := cmp.Or(*seedFlag, rand.Uint64())
	t.Log("-seed", seed)
	r, s, dir := rand.New(rand.NewPCG(seed, 0)), newStore(t), t.TempDir()
	for range 60 {
		files := randomTree(r)
		if r.IntN(2) == 0 {
			s.sync(dir, files)
		} else {
			source, _, _ := scan(t, write(t, t.TempDir(), files))
			for _, location := range source.Chunks() {
				var chunk strings.Builder
				must(t, source.Copy(&chunk, location))
				s.chunks[location.Hash] = chunk.String()
			}
			_, err := Sync(t.Context(), dir, source.Files, s.options())
			must(t, err)
		}
		wantContent(t, dir, files)
		wantSet(t, s.warnings)
		if again := s.sync(dir, files); again != (Synced{}) {
			t.Fatalf("a repeat did %+v", again)
		}
	}
}
