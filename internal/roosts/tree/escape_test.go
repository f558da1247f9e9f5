package tree

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/go-json-experiment/json"
)

// neighbours returns a directory to sync, and one beside it that has to stay as it is.
func neighbours(t *testing.T) (dir, outside string) {
	parent := t.TempDir()
	dir, outside = filepath.Join(parent, "dir"), write(t, filepath.Join(parent, "outside"), content{"f": "safe"})
	must(t, os.Mkdir(dir, 0o755))
	t.Cleanup(func() { wantContent(t, outside, content{"f": "safe"}) })
	return dir, outside
}

func TestLinksAreNeverWrittenThrough(t *testing.T) {
	needUnix(t)
	for _, c := range []struct{ link, to, refusal string }{
		{"d", ".", `"d" is a symbolic link`},
		{"d/f", "f", ""},
		{"d/f", "absent", ""},
		{"d/f", ".", ""},
		{stateDir, ".", "not a directory"},
		{stateFile, "f", "not a regular file"},
		{lockFile, "absent", "not a regular file"},
		{stagingDir, ".", ""},
		{staged(File{Path: "d/f"}), "f", ""},
	} {
		t.Run(c.link+" to "+c.to, func(t *testing.T) {
			dir, outside := neighbours(t)
			link := filepath.Join(dir, c.link)
			must(t, os.MkdirAll(filepath.Dir(link), 0o755))
			must(t, os.Symlink(filepath.Join(outside, c.to), link))
			if err := newStore(t).try(dir, content{"d/f": "new"}); c.refusal != "" {
				wantError(t, err, c.refusal)
			} else {
				must(t, err)
				wantContent(t, dir, content{"d/f": "new"})
			}
		})
	}
}

func TestNothingIsDeletedThroughALink(t *testing.T) {
	needUnix(t)
	dir, outside := neighbours(t)
	s := newStore(t)
	s.sync(dir, content{"d/f": "safe", "e/f": "safe"})
	must(t, os.RemoveAll(filepath.Join(dir, "d")))
	must(t, os.Symlink(outside, filepath.Join(dir, "d")))
	must(t, os.Rename(filepath.Join(dir, "e"), filepath.Join(dir, "mine")))
	must(t, os.Symlink("mine", filepath.Join(dir, "e")))
	s.sync(dir, content{"a": "1"})
	wantContent(t, dir, content{"a": "1", "d@": "", "e@": "", "mine/f": "safe"})
}

func TestHostilePathsAreRefused(t *testing.T) {
	dir, outside := neighbours(t)
	s := newStore(t)
	for _, path := range []string{"../outside/f", "a/../../outside/f", filepath.Join(outside, "f"), `..\outside\f`, "C:/f", "", ".", "a//b", "a\x00", stateFile, ".ROOKERY/x"} {
		must(t, os.RemoveAll(filepath.Join(dir, stateDir)))
		wantError(t, s.try(dir, content{path: "new"}), "the path")

		text, err := json.Marshal(state{Format: stateFormat, Files: s.version(content{path: "safe"})})
		must(t, err)
		write(t, dir, content{stateFile: string(text)})
		wantError(t, s.try(dir, content{"a": "1"}), stateDir, "the path")
		wantContent(t, dir, content{})
	}
}

func TestAnUnreadableStateStopsTheSync(t *testing.T) {
	for text, want := range map[string]string{`{"format":1,"fi`: "damaged", `{"format":3}`: "newer release"} {
		wantError(t, newStore(t).try(write(t, t.TempDir(), content{stateFile: text}), content{"a": "1"}), want)
	}
}
