package chunks

import (
	"testing"

	"github.com/rookery-store/rookery/internal/node/datadir"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// shieldRig puts one chunk through a shield.
type shieldRig struct {
	*shield
	t     *testing.T
	chunk []manifest.Chunk
}

func (r *shieldRig) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func (r *shieldRig) open(path string) {
	dir, err := datadir.Open(path)
	r.must(err)
	r.shield = newShield(dir)
}

func (r *shieldRig) restart() {
	r.must(r.dir.Close())
	r.open(r.dir.Path(""))
}

func (r *shieldRig) begin(sweep uint64)  { r.must(r.spare(sweep, nil)) }
func (r *shieldRig) upload(sweep uint64) { r.must(r.spare(sweep, r.chunk)) }

func TestWhatASweepMayRemove(t *testing.T) {
	t.Parallel()
	// Each case ends with sweep 2 coming to the chunk.
	for name, test := range map[string]struct {
		before  func(r *shieldRig)
		removed bool
	}{
		"nothing shields it":              {func(r *shieldRig) { r.begin(2) }, true},
		"the sweep has not begun":         {func(r *shieldRig) { r.begin(1) }, false},
		"the sweep is over":               {func(r *shieldRig) { r.begin(2); r.finish(2); r.begin(2) }, false},
		"an earlier sweep ends late":      {func(r *shieldRig) { r.begin(1); r.begin(2); r.finish(1) }, true},
		"an upload names the sweep":       {func(r *shieldRig) { r.begin(2); r.upload(2) }, false},
		"an upload is ahead of this node": {func(r *shieldRig) { r.upload(2); r.begin(2) }, false},
		"an upload names a later sweep":   {func(r *shieldRig) { r.begin(2); r.upload(3); r.begin(2) }, false},
		"an upload came before the sweep": {func(r *shieldRig) { r.upload(1); r.begin(2) }, true},
		"an outdated upload comes late":   {func(r *shieldRig) { r.begin(2); r.upload(1) }, true},
		"another chunk is uploaded":       {func(r *shieldRig) { r.must(r.spare(2, []manifest.Chunk{{}})) }, true},
		"it is held across sweeps":        {func(r *shieldRig) { r.hold(r.chunk); r.begin(1); r.begin(2) }, false},
		"one of two holds ends":           {func(r *shieldRig) { r.hold(r.chunk); r.release(r.hold(r.chunk)); r.begin(2) }, false},
		"its only hold ends":              {func(r *shieldRig) { r.release(r.hold(r.chunk)); r.begin(2) }, true},
		"a restart forgets an upload":     {func(r *shieldRig) { r.upload(2); r.restart(); r.begin(2) }, false},
		"a restart replays older sweeps":  {func(r *shieldRig) { r.upload(2); r.restart(); r.begin(1); r.begin(2) }, false},
		"the sweep follows a restart":     {func(r *shieldRig) { r.upload(1); r.restart(); r.begin(2) }, true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := &shieldRig{t: t, chunk: []manifest.Chunk{{Hash: manifest.Hash{1}}}}
			r.open(t.TempDir())
			defer func() { r.must(r.dir.Close()) }()
			test.before(r)
			removed := false
			r.must(r.unlessShielded(2, r.chunk[0].Hash, func() error {
				removed = true
				return nil
			}))
			if removed != test.removed {
				t.Errorf("removed is %t", removed)
			}
		})
	}
}
