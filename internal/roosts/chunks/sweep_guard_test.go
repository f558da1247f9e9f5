package chunks

import (
	"testing"

	"github.com/rookery-store/rookery/internal/node/datadir"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// guardRig puts one chunk through a sweepGuard.
type guardRig struct {
	*sweepGuard
	t     *testing.T
	chunk []manifest.Chunk
}

func (r *guardRig) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func (r *guardRig) open(path string) {
	dir, err := datadir.Open(path)
	r.must(err)
	r.sweepGuard = newSweepGuard(dir)
}

func (r *guardRig) restart() {
	r.must(r.dir.Close())
	r.open(r.dir.Path(""))
}

func (r *guardRig) begin(sweep uint64)  { r.must(r.spare(sweep, nil)) }
func (r *guardRig) upload(sweep uint64) { r.must(r.spare(sweep, r.chunk)) }

func TestWhatASweepMayRemove(t *testing.T) {
	t.Parallel()
	// Each case ends with sweep 2 coming to the chunk.
	for name, test := range map[string]struct {
		before  func(r *guardRig)
		removed bool
	}{
		"nothing guards it":               {func(r *guardRig) { r.begin(2) }, true},
		"the sweep has not begun":         {func(r *guardRig) { r.begin(1) }, false},
		"the sweep is over":               {func(r *guardRig) { r.begin(2); r.finish(2); r.begin(2) }, false},
		"an earlier sweep ends late":      {func(r *guardRig) { r.begin(1); r.begin(2); r.finish(1) }, true},
		"an upload names the sweep":       {func(r *guardRig) { r.begin(2); r.upload(2) }, false},
		"an upload is ahead of this node": {func(r *guardRig) { r.upload(2); r.begin(2) }, false},
		"an upload names a later sweep":   {func(r *guardRig) { r.begin(2); r.upload(3); r.begin(2) }, false},
		"an upload came before the sweep": {func(r *guardRig) { r.upload(1); r.begin(2) }, true},
		"an outdated upload comes late":   {func(r *guardRig) { r.begin(2); r.upload(1) }, true},
		"another chunk is uploaded":       {func(r *guardRig) { r.must(r.spare(2, []manifest.Chunk{{}})) }, true},
		"it is held across sweeps":        {func(r *guardRig) { r.hold(r.chunk); r.begin(1); r.begin(2) }, false},
		"one of two holds ends":           {func(r *guardRig) { r.hold(r.chunk); r.release(r.hold(r.chunk)); r.begin(2) }, false},
		"its only hold ends":              {func(r *guardRig) { r.release(r.hold(r.chunk)); r.begin(2) }, true},
		"a restart forgets an upload":     {func(r *guardRig) { r.upload(2); r.restart(); r.begin(2) }, false},
		"a restart replays older sweeps":  {func(r *guardRig) { r.upload(2); r.restart(); r.begin(1); r.begin(2) }, false},
		"the sweep follows a restart":     {func(r *guardRig) { r.upload(1); r.restart(); r.begin(2) }, true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := &guardRig{t: t, chunk: []manifest.Chunk{{Hash: manifest.Hash{1}}}}
			r.open(t.TempDir())
			defer func() { r.must(r.dir.Close()) }()
			test.before(r)
			removed := false
			r.must(r.unlessGuarded(2, r.chunk[0].Hash, func() error {
				removed = true
				return nil
			}))
			if removed != test.removed {
				t.Errorf("removed is %t", removed)
			}
		})
	}
}
