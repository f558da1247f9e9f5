package fsm_test

import (
	"bytes"
	"compress/gzip"
	"encoding/gob"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/contexts/window"
)

var record = flag.Bool("record", false, "write the recorded logs of the newest format, which must not have been released")

// recording is a log, and the digest of the state that the release of its format made of it.
type recording struct {
	Log    []fsm.Entry
	Digest string
}

func recordingsPath(format int) string { return fmt.Sprintf("testdata/format-%d.logs.gz", format) }

// Replicas of two releases are equal only if each command writes the same bytes in both.
func TestEveryFormatAppliesAsItsReleaseDid(t *testing.T) {
	if *record {
		writeRecordings(t, dataformat.Max)
	}
	for format := 1; format <= dataformat.Max; format++ {
		zipped, err := os.ReadFile(recordingsPath(format))
		check(t, err)
		unzipped, err := gzip.NewReader(bytes.NewReader(zipped))
		check(t, err)
		var recordings []recording
		check(t, gob.NewDecoder(unzipped).Decode(&recordings))
		for i, want := range recordings {
			r := newReplica(t)
			r.log = want.Log
			r.replay(0)
			if got := r.digest().Hash.String(); got != want.Digest || r.store.Format() != format {
				t.Errorf("log %d of format %d ends in format %d with the digest %s, want %s", i, format, r.store.Format(), got, want.Digest)
			}
		}
	}
}

func writeRecordings(t *testing.T, format int) {
	var recordings []recording
	for seed := range uint64(8) {
		r := &randomRun{driver: newDriverAt(t, format), model: newModel(rand.New(rand.NewPCG(seed, 0)))}
		for _, name := range bodyNames {
			r.run(r.model.defineBody(name))
		}
		for range roundsPerRun {
			r.moveClock()
			r.writeBatch()
		}
		recordings = append(recordings, recording{r.log, r.digest().Hash.String()})
	}
	d := newDriverAt(t, format)
	sendLargeCommands(d)
	recordings = append(recordings, recording{d.log, d.digest().Hash.String()})

	a := newArchiveRun(t, 0)
	a.run(150)
	recordings = append(recordings, recording{a.log, a.digest().Hash.String()})
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	check(t, errors.Join(gob.NewEncoder(w).Encode(recordings), w.Close(), os.WriteFile(recordingsPath(format), zipped.Bytes(), 0o600)))
}

// sendLargeCommands reaches the limits that the random runs do not.
func sendLargeCommands(d *driver) {
	both := withTraits(window.Traits{Calls: []string{"x"}, Results: []string{"0", "x"}})
	reasoning := withTraits(window.Traits{Types: []string{"reasoning"}})
	for i, strategy := range []window.Strategy{window.LastN, window.SkipParts} {
		id := fmt.Sprint(i)
		put := fsm.PutContext{ID: id, Policy: window.Policy{Strategy: window.Manual}, PolicyConfig: bytes.Repeat([]byte(" "), 100*kib)}
		succeed(d.replica, put)
		succeed(d.replica, fsm.Compact{ID: id, Replacement: append([]fsm.NewMessage{wideCall("0")}, slices.Repeat([]fsm.NewMessage{resultOf("0"), both}, 200)...)})
		succeed(d.replica, fsm.Append{ID: id, Messages: slices.Repeat([]fsm.NewMessage{userTurn, reasoning}, 5000)})
		put.Policy = window.Policy{Strategy: strategy, Limit: 3, Always: true, SkipKinds: []string{"reasoning"}}
		succeed(d.replica, put)
		succeed(d.replica, fsm.Append{ID: id, Messages: []fsm.NewMessage{userTurn, resultOf("0"), resultOf("0"), userTurn, userTurn, userTurn, resultOf("x"), resultOf("0")}})
		d.commit(d.batch(slices.Repeat([][]byte{fsm.Encode(fsm.PatchMetadata{ID: id, Patch: []byte(`{"a":1}`)}, nil)}, 30)...))
	}

	machines := numbered("machine-%05d", 10_000)
	for _, name := range []fsm.RoostName{{Site: "s", ID: "kept"}, {Site: "s", ID: "purged"}} {
		d.run("body A a=")
		succeed(d.replica, fsm.Publish{Roost: name, Manifest: d.bodies["A"], Settings: fsm.RoostSettings{Targets: &machines, ExtractPath: new(fmt.Sprintf("%300s", ""))}})
		d.commit(d.batch(slices.Repeat([][]byte{fsm.Encode(fsm.Deploy{Roost: name, WaveTime: 1000}, nil)}, 5)...))
		for _, machine := range machines[:51] {
			succeed(d.replica, fsm.Report{Roost: name, Rollout: d.bodies["A"].ID, Machine: machine, Status: fsm.Succeeded})
		}
	}
	d.run("remove s/purged")
	fragments, _ := fsm.Split(1, make([]byte, 2*mib))
	d.commit(d.batch(slices.Collect(fragments)[0]))
	d.now += fsm.TombstoneLifetime
	succeed(d.replica, fsm.Tick{})
}
