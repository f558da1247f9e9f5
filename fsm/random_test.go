package fsm_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/dataformat"
)

var (
	firstSeed = flag.Uint64("seed", 0, "seed of the first random run; 0 picks one")
	runs      = flag.Uint64("runs", 10, "number of random runs, each with the next seed")
)

const roundsPerRun = 400

func TestRandomOperations(t *testing.T) { forEachSeed(t, runRandom) }

func forEachSeed(t *testing.T, run func(*testing.T, uint64)) {
	first := *firstSeed
	if first == 0 {
		first = 1 + rand.Uint64N(1<<40)
	}
	t.Logf("-seed %d -runs %d", first, *runs)
	for i := range *runs {
		if !t.Run(fmt.Sprint("seed=", first+i), func(t *testing.T) { run(t, first+i) }) {
			return
		}
	}
}

type randomRun struct {
	*driver
	model  *model
	script []string
	// checkpoints holds the directories of those taken so far.
	checkpoints []string
	// converting says that records of format 1 may be left, which a command rewrites whole, once.
	converting bool
}

func runRandom(t *testing.T, seed uint64) {
	r := &randomRun{driver: newDriverAt(t, 1), model: newModel(rand.New(rand.NewPCG(seed, 0)))}
	for _, name := range bodyNames {
		r.runAndCompare(r.model.defineBody(name), "")
	}
	upgradeAt := r.model.IntN(2) * (1 + r.model.IntN(roundsPerRun-1))
	for round := range roundsPerRun {
		r.moveClock()
		if round == upgradeAt {
			r.script = append(r.script, "# upgrade")
			r.upgrade(dataformat.Max)
			r.converting = round > 0
		}
		r.writeBatch()
		if r.model.percent(4) {
			r.disturb()
			r.checkStorage()
		}
		for range 2 {
			r.take(r.model.read())
		}
	}
	r.resumeFromEveryCursor()
	r.checkReplica()
	r.purgeEverything()
	r.emptyEverySite()
}

func (r *randomRun) take(s step) { r.runAndCompare(s.line, s.apply()) }

func (r *randomRun) resumeFromEveryCursor() {
	if c := r.model.contexts[r.model.favourite]; c != nil {
		for cursor := range c.version + 1 {
			r.take(r.model.readEvents(r.model.favourite, cursor, r.model.percent(50)))
		}
	}
}

// purgeEverything leaves the drafts to expire.
func (r *randomRun) purgeEverything() {
	for _, id := range append([]string{talkID}, contextIDs...) {
		r.take(r.model.purge(id))
	}
	r.runAndCompare(fmt.Sprint("clock ", r.model.now+draftLifetime), "")
	r.runAndCompare("tick", "ok")
	r.runAndCompare("keys", "none")
}

func (r *randomRun) emptyEverySite() {
	for _, roost := range r.model.roosts {
		r.run("remove " + roost.site + "/" + roost.id)
	}
	r.runAndCompare(fmt.Sprint("clock ", r.model.now+draftLifetime+tombstoneLifetime), "")
	r.tickUntilIdle()
	for _, site := range []string{"s", "sr"} {
		r.run("collect " + site + " one four three")
		r.runAndCompare("quota "+site, "used=0 quota=-")
	}
	r.runAndCompare("tables", "none")
}

func (r *randomRun) checkReplica() {
	t := r.tb
	other := newReplica(t)
	for group := range slices.Chunk(r.log, 2+r.model.IntN(len(r.log)/4)) {
		_, err := other.store.Apply(group)
		check(t, err)
	}
	if got, want := other.digest(), r.digest(); got != want {
		t.Errorf("a replica that applied the log in groups has %v, want %v", got, want)
	}
}

func (r *randomRun) runAndCompare(line, want string) { r.compare(line, r.run(line), want) }

func (r *randomRun) compare(line, got, want string) {
	r.script = append(r.script, "> "+line)
	if strings.HasPrefix(got, "refused") {
		got, _, _ = strings.Cut(got, ": ")
	}
	if got != want {
		r.tb.Fatalf("after:\n%s\n got: %s\nwant: %s", strings.Join(r.script, "\n"), got, want)
	}
}

// moveClock sometimes goes backwards, as a new leader's clock may.
func (r *randomRun) moveClock() {
	jump := []time.Duration{-time.Second, 0, time.Second, time.Second, time.Hour}[r.model.IntN(5)]
	leader := r.model.now + jump
	if r.store.Now() == 0 {
		leader = 0
	}
	r.model.now = max(r.model.now, leader)
	r.runAndCompare("clock "+leader.String(), "")
}

func (r *randomRun) writeBatch() {
	r.model.format = r.store.Format()
	var steps []step
	var proposals []proposal
	var commands [][]byte
	for range 1 + r.model.IntN(3) {
		s := r.model.write()
		p, _ := r.proposal(r.parse(s.line))
		steps, proposals, commands = append(steps, s), append(proposals, p), append(commands, p.command)
	}
	r.checkCosts(steps, commands)
	batch := r.batch(commands...)
	outcomes := r.commit(batch)
	switch r.model.IntN(20) {
	case 0:
		outcomes = r.commit(batch)
	case 1:
		r.commit(r.log[r.model.IntN(len(r.log))].Batch)
	case 2:
		r.commit(nil)
	}
	for i, s := range steps {
		got, want := r.named(proposals[i].show(outcomes[i])), s.apply()
		if strings.HasPrefix(s.line, "remove") { // whose result leaves out a long list
			got, want = targets.ReplaceAllString(got, ""), targets.ReplaceAllString(want, "")
		}
		r.compare(s.line, got, want)
	}
}

var targets = regexp.MustCompile(`targets=\[.*?\]`)

// checkCosts holds each command to a multiple of its size. The model's messages and
// lists are long enough to exceed that, if a small command wrote one of them again.
func (r *randomRun) checkCosts(steps []step, commands [][]byte) {
	if r.store.Format() == 1 || r.converting {
		return
	}
	costs, err := r.store.Costs(r.now, commands...)
	check(r.tb, err)
	for i, cost := range costs {
		limit := 8*len(commands[i]) + 4096
		switch strings.Fields(steps[i].line)[0] {
		case "create": // which may revive a roost, and returns its targets
			limit += 6000
		case "deploy", "report", "abort", "remove", "tick", "publish", "rollback", "update":
			for _, rollout := range r.model.rollouts { // any of which these may move on, or prune
				limit += 400 * len(rollout.machines)
			}
		}
		if cost.Values+cost.Result > limit {
			r.tb.Fatalf("after:\n%s\n%s has %d bytes, and costs %+v", strings.Join(r.script, "\n"), steps[i].line, len(commands[i]), cost)
		}
	}
}

// disturb does something to the store that must leave no trace once the log has
// been replayed.
func (r *randomRun) disturb() {
	before := r.digest()
	switch n := r.model.IntN(6); {
	case n == 0:
		r.runAndCompare("restart", "")
		if applied := r.store.Applied(); applied != before.Applied {
			r.tb.Fatalf("a clean restart went from index %d to %d", before.Applied, applied)
		}
	case n == 1:
		r.script = append(r.script, "# power loss")
		if r.model.percent(50) {
			check(r.tb, r.store.Flush())
		}
		// What a flush in progress leaves behind varies, so this has a source of its own.
		random := rand.New(rand.NewPCG(r.model.Uint64(), 0))
		r.restartOn(r.fs.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: 50 * r.model.IntN(3), RNG: random}))
	case n == 2 && len(r.checkpoints) > 0:
		dir := r.model.pick(r.checkpoints...)
		r.script = append(r.script, "# restore "+dir)
		check(r.tb, r.store.Restore(dir))
	case n == 3 && r.model.percent(25):
		r.script = append(r.script, "# erase")
		check(r.tb, r.store.Erase(r.tb.Context(), r.model.Uint64N(r.store.Purges().Count+1)))
	default:
		dir := fmt.Sprint("/data/checkpoint-", before.Applied)
		r.script = append(r.script, "# take "+dir)
		check(r.tb, r.store.Checkpoint(dir))
		r.checkpoints = append(r.checkpoints, dir)
		digest, err := fsm.CheckpointDigest(options(r.fs, dir))
		if err != nil || digest != before {
			r.tb.Fatalf("the checkpoint has %v (%v), want %v", digest, err, before)
		}
	}

	applied := r.store.Applied()
	r.replay(applied - min(applied, r.model.Uint64N(5)))
	if after := r.digest(); after != before {
		r.tb.Fatalf("after:\n%s\nthe state is %v, want %v", strings.Join(r.script, "\n"), after, before)
	}
}
