package fsm_test

import (
	"fmt"
	"strings"
	"testing"
)

// longHistory publishes V1 and on to s/r, each with the same chunks and a body of
// 50 KB or more. It returns the command that collects the chunks.
func longHistory(d *driver, versions, chunks int) (collect string) {
	names := make([]string, chunks)
	for i := range names {
		names[i] = fmt.Sprint("c", i, "*1")
	}
	d.expect("upload s "+strings.Join(names, " "), "ok")
	for i := 1; i <= versions; i++ {
		d.run(fmt.Sprintf("body V%d a=%s%s", i, strings.Join(names, ","), strings.Repeat(",c0*1", 650)))
		d.expect(fmt.Sprint("publish s/r V", i), fmt.Sprint("current=", i))
	}
	return "collect s " + strings.Join(names, " ")
}

func (d *driver) publishEmpty(count int) {
	for i := range count {
		d.run(fmt.Sprintf("body E%d a=", i))
		d.expect(fmt.Sprint("publish s/r E", i), "current=")
	}
}

// A version's list of chunks is stored in pieces of 512.
func TestPruningReleasesEveryPiece(t *testing.T) {
	for _, chunks := range []int{512, 513, 2600} {
		d := newDriver(t)
		collect := longHistory(d, 1, chunks)
		d.expect("update s/r --keep=1", "ok")
		d.expect(collect, "chunks=0 ")
		d.publishEmpty(2)
		if ticks := d.tickUntilIdle(); (ticks > 1) != (chunks == 2600) {
			t.Errorf("%d chunks took %d ticks", chunks, ticks)
		}
		d.expect(collect, fmt.Sprintf("chunks=%d ", chunks))
		d.checkStorage()
	}
}

func TestPruningALongHistoryGoesInSteps(t *testing.T) {
	d := newDriver(t)
	collect := longHistory(d, 30, 2)
	d.expect("update s/r --keep=1", "ok")
	d.expect("version s/r 1", "refused Pruned")
	d.expect("version s/r 28", "28:V28")
	d.expect("rollback s/r 28", "current=28:V28 previous=30:V30")
	d.run("restart")
	d.tickUntilIdle()
	d.expect("versions s/r", "[30:V30 28:V28]")
	d.expect("referrers s c1", "[r#30@0s r#28@0s]")
	d.expect(collect, "chunks=0 ")
	d.checkStorage()
}

func TestNewRoostIsSafeFromThePurgeOfTheOld(t *testing.T) {
	d := newDriver(t)
	collect := longHistory(d, 30, 2)
	d.expect("deploy s/r --machines=m", "30:V30 canary")
	d.expect("create s/q", "q ")
	d.expect("mount s c0 q r", "ok")
	d.expect("remove s/r", "r ")
	d.run("clock 720h")
	d.expect("tick", "ok")
	d.expect("roost s/r", "refused NotFound")
	d.expect("referrers s c0", "[]")

	// The old roost still has a rollout of the same number and id, to the same machine.
	d.publishEmpty(29)
	d.expect("publish s/r V30", "current=30:V30")
	d.expect("deploy s/r --machines=m", "30:V30 canary")
	d.expect("referrers s c0", "[r#30@720h0m0s]")
	d.tickUntilIdle()
	d.expect("assigned s m", "m=[r:V30?]")
	d.checkStorage()

	d.expect("remove s/r", "r ")
	d.expect("remove s/q", "q ")
	d.run("clock 1440h")
	d.tickUntilIdle()
	d.expect(collect, "chunks=2 ")
	d.expect("tables", "none")
}
