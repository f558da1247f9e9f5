package tree

import (
	"context"
	"os"
	"path/filepath"
	"testing"
)

func TestSyncFollowsEveryKindOfChange(t *testing.T) {
	needUnix(t)
	s, dir := newStore(t), filepath.Join(t.TempDir(), "new")
	for _, step := range []struct {
		files   content
		want    Synced
		fetched []string
	}{
		{content{"empty": "", "run*": "exec", "a": "aaaabbbbaaaa"}, Synced{3, 0, 12}, []string{"exec", "aaaa", "bbbb"}},
		{content{"empty": "", "run*": "exec", "a": "aaaabbbbaaaa"}, Synced{}, nil},
		{content{"empty*": "", "run": "exec", "a": "aaaabbbbaaaa"}, Synced{Written: 2}, nil},
		{content{"empty*": "", "run": "exec", "a": "aaaaccccbbbb"}, Synced{1, 0, 4}, []string{"cccc"}},
		{content{"a/b/c": "aaaaccccbbbb"}, Synced{Written: 1, Deleted: 3}, nil},
		{content{"a": "cccc"}, Synced{Written: 1, Deleted: 1}, nil},
	} {
		if got := s.sync(dir, step.files); got != step.want {
			t.Fatalf("to %q: %+v, want %+v", step.files, got, step.want)
		}
		wantContent(t, dir, step.files)
		wantSet(t, s.fetched, step.fetched...)
	}
}

func TestSyncCopiesOnlySoundChunksFromAnotherDirectory(t *testing.T) {
	s, old, dir := newStore(t), t.TempDir(), t.TempDir()
	s.sync(old, content{"a": "aaaabbbb"})
	write(t, old, content{"a": "aaaaROT!"})
	opts := s.options()
	opts.Reuse = old
	_, err := Sync(t.Context(), dir, s.version(content{"b": "aaaabbbb"}), opts)
	must(t, err)
	wantContent(t, dir, content{"b": "aaaabbbb"})
	wantSet(t, s.fetched, "bbbb")
}

func TestSyncDeletesOnlyItsOwnUnchangedFiles(t *testing.T) {
	s, dir := newStore(t), write(t, t.TempDir(), content{"d/mine": "1", "same": "2"})
	s.sync(dir, content{"d/pulled": "3", "same": "2", "edited": "4", "e/f/g": "5", "kept": "6"})
	write(t, dir, content{"edited": "!", "kept": "!"})
	s.sync(dir, content{"kept": "6"})
	want := content{"d/mine": "1", "same": "2", "edited": "!", "kept": "6"}
	wantContent(t, dir, want)
	wantSet(t, s.warnings, "edited: kept: it is no longer in the version, but has been changed here", "kept: replaced: it was written or changed here")

	wantError(t, s.try(dir, content{"d": "a file"}), `holds "d/mine"`)
	wantError(t, s.try(dir, content{"same/x": "in a directory"}), `"same" is in the way`)
	wantContent(t, dir, want)
}

func TestABadChunkChangesNothing(t *testing.T) {
	s, dir := newStore(t), t.TempDir()
	s.sync(dir, content{"a": "old", "gone": "soon"})
	files := s.version(content{"a": "new", "b": "good"})
	s.chunks[files[1].Chunks[0].Hash] = "evil"
	_, err := Sync(t.Context(), dir, files, s.options())
	wantError(t, err, `"b"`, "do not match its hash")
	wantContent(t, dir, content{"a": "old", "gone": "soon"})
}

func TestAnInterruptedSyncIsFinishedByTheNext(t *testing.T) {
	before, after := content{"a": "old", "gone": "old", "z": "old"}, content{"a": "new", "b/c": "new", "y": "new", "z": "new"}
	for name, next := range map[string]content{"the same version": after, "the old one": before, "a third": {"other": "3"}} {
		t.Run(name, func(t *testing.T) {
			s, dir := newStore(t), t.TempDir()
			s.sync(dir, before)

			// Losing a staged file stops the moves halfway, as a kill would.
			target, err := openTarget(dir)
			must(t, err)
			defer target.root.Close()
			fold, err := target.prepareStaging(nil)
			must(t, err)
			p, err := target.plan(t.Context(), s.version(after), fold, s.options())
			must(t, err)
			must(t, (&builder{target: target, opts: s.options()}).stage(t.Context(), p.write))
			must(t, target.root.Remove(staged(p.write[2])))
			wantError(t, target.commit(p), "rename")
			wantContent(t, dir, content{"a": "new", "b/c": "new", "z": "old"})

			s.sync(dir, next)
			wantContent(t, dir, next)
			wantSet(t, s.warnings)
			if _, err := os.Stat(filepath.Join(dir, stagingDir)); err == nil {
				t.Error("the staging directory is left")
			}
		})
	}
}

func TestASecondSyncIsKeptOut(t *testing.T) {
	s, dir := newStore(t), t.TempDir()
	var second error
	opts := s.options()
	fetch := opts.Fetch
	opts.Fetch = func(ctx context.Context, chunk Chunk, into *Download) error {
		second = newStore(t).try(dir, content{"b": "2"})
		return fetch(ctx, chunk, into)
	}
	_, err := Sync(t.Context(), dir, s.version(content{"a": "1"}), opts)
	must(t, err)
	wantError(t, second, "another pull")
	wantContent(t, dir, content{"a": "1"})
}
