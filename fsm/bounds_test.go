package fsm_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/contexts/window"
	"github.com/rookery-store/rookery/internal/request/access"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// These tests give commands, and the state that they meet, the largest sizes that
// the API allows.

const (
	kib, mib = 1 << 10, 1 << 20
	// What a command may cost besides a multiple of its size: for a record of ordinary
	// size, for the metadata of a context, for a job that stops at its work budget, and for
	// one step of a rollout to the most machines.
	forARecord, forMetadata, forAJob, forAFleet = 16 * kib, 160 * kib, 3 * mib, 12 * mib
)

func numbered(form string, count int) []string {
	texts := make([]string, count)
	for i := range texts {
		texts[i] = fmt.Sprintf(form, i)
	}
	return texts
}

func withTraits(traits window.Traits) fsm.NewMessage {
	return fsm.NewMessage{Body: []byte(`{"role":"tool","parts":[{"type":"tool_result"}],"token_count":0,"metadata":{}}`), Traits: traits}
}

func wideCall(id string) fsm.NewMessage {
	return withTraits(window.Traits{Types: append(numbered("%0256d", 255), "tool_call"), Calls: []string{id}})
}

func resultOf(ids ...string) fsm.NewMessage {
	return withTraits(window.Traits{Types: []string{"tool_result"}, Results: ids})
}

var userTurn = withTraits(window.Traits{Types: []string{"text"}, OpensTurn: true})

func appendOf(messages ...fsm.NewMessage) fsm.Append { return fsm.Append{ID: "c", Messages: messages} }

// within applies a command that must succeed at a cost.
func within[R fsm.Result](d *driver, fixed int, cmd fsm.Command[R]) R {
	d.tb.Helper()
	command := fsm.Encode(cmd, &fsm.Idempotency{Scope: manifest.Hash{1: byte(d.batches), 2: byte(d.batches >> 8)}})
	costs, err := d.store.Costs(d.now, command)
	check(d.tb, err)
	if cost := costs[0]; cost.Written+cost.Result > 16*len(command)+fixed {
		d.tb.Errorf("%T has %d bytes, and costs %+v", cmd, len(command), cost)
	}
	result, _, err := fsm.Decode[R](d.commit(d.batch(command))[0])
	check(d.tb, err)
	return result
}

func TestResultsDoNotWriteTheirCallAgain(t *testing.T) {
	results := slices.Repeat([]fsm.NewMessage{resultOf("0")}, 5000)
	chained := slices.Repeat([]fsm.NewMessage{withTraits(window.Traits{Calls: []string{"x"}, Results: []string{"0"}})}, 5000)
	// Format 1 must end with the same bytes as the first release, but need not write them as often.
	for format := 1; format <= dataformat.Max; format++ {
		d := newDriverAt(t, format)
		d.expect("put c", "manual")
		for _, answers := range [][]fsm.NewMessage{results, chained} {
			replacement := append([]fsm.NewMessage{wideCall("0")}, answers...)
			within(d, forAJob, fsm.Compact{ID: "c", Replacement: replacement})
			within(d, forMetadata, appendOf(answers[:1000]...))
			draft := fsm.FinishDraft{ID: fmt.Sprint(d.batches), Last: fsm.ExtendDraft{Policy: window.Policy{Strategy: window.Manual}}}
			for _, m := range replacement[:500] {
				draft.Last.Steps = append(draft.Last.Steps, fsm.Step{Message: m})
			}
			within(d, forARecord, draft)
		}
	}
}

func TestSmallAppendsToLongEntries(t *testing.T) {
	d := newDriver(t)
	d.expect("put c last_n --limit=1 --always --skip="+strings.Join(numbered("%0128d", 64), ","), "last_n")
	ids := numbered("call_%06d", 2000)
	for _, id := range ids[:50] {
		within(d, forARecord, appendOf(wideCall(id)))
	}
	t.Log("each of these brings back fifty calls that were dropped")
	for range 3 {
		within(d, forARecord, appendOf(userTurn))
		within(d, forARecord, appendOf(resultOf(ids[:50]...)))
	}

	t.Log("a call that answers many others")
	d.expect("put c", "manual")
	for _, id := range ids {
		succeed(d.replica, appendOf(withTraits(window.Traits{Calls: []string{id}})))
	}
	within(d, 0, appendOf(withTraits(window.Traits{Calls: []string{"last"}, Results: ids})))
	within(d, kib, appendOf(resultOf("last")))
}

func TestDroppedResultsWriteTheirCallsOnce(t *testing.T) {
	d := newDriver(t)
	d.expect("put c", "manual")
	ids := numbered("%d", 200)
	for _, id := range ids {
		succeed(d.replica, appendOf(withTraits(window.Traits{Types: []string{strings.Repeat("x", 220)}, Calls: []string{id}})))
	}
	succeed(d.replica, appendOf(slices.Repeat([]fsm.NewMessage{resultOf(ids...)}, 200)...))
	d.run("put c --always skip_parts --limit=1000000 --skip=tool_result")
	for cutting := within(d, forAJob, appendOf(userTurn)).Cutting; cutting; {
		cutting = within(d, forAJob, fsm.ContinueCut{ID: "c"}).Window.Cutting
	}
	if got := succeed(d.replica, fsm.ContinueCut{ID: "c"}).Window.Count; got != 201 {
		t.Errorf("the window has %d messages, want the calls and the last", got)
	}
}

func TestWideCallsOfTheFirstFormat(t *testing.T) {
	d := newDriverAt(t, 1)
	d.expect("put c last_n --limit=1 --always", "last_n")
	ids := numbered("%d", 100)
	for _, id := range ids {
		succeed(d.replica, appendOf(wideCall(id)))
	}
	t.Log("one append brings two of them back, over and over")
	within(d, forMetadata, appendOf(slices.Repeat([]fsm.NewMessage{userTurn, resultOf(ids[:2]...)}, 500)...))
	t.Log("after the upgrade, one result answers them all")
	succeed(d.replica, fsm.Upgrade{Format: 2})
	within(d, forAJob, appendOf(resultOf(ids...)))
}

func TestOneAppendBringsBackAChainOnlySoOften(t *testing.T) {
	d := newDriver(t)
	d.expect("put c last_n --limit=1 --always", "last_n")
	ids := numbered("%d", 121)
	for i := range 120 {
		link := window.Traits{Types: []string{strings.Repeat("x", 220)}, Results: ids[i : i+1], Calls: ids[i+1 : i+2]}
		succeed(d.replica, appendOf(withTraits(link)))
	}
	within(d, forAJob, appendOf(slices.Repeat([]fsm.NewMessage{userTurn, resultOf(ids[120])}, 500)...))
}

func TestALateResultBringsBackOnlyAShortChain(t *testing.T) {
	for length, want := range map[int]uint64{100: 102, 1000: 1} {
		d := newDriver(t)
		d.expect("put c last_n --limit=1 --always", "last_n")
		ids := numbered("%d", length+1)
		var chain []fsm.NewMessage
		for i := range length {
			chain = append(chain, withTraits(window.Traits{Results: ids[i : i+1], Calls: ids[i+1 : i+2]}))
		}
		succeed(d.replica, appendOf(append(chain, userTurn)...))
		within(d, forARecord, appendOf(resultOf(ids[length])))
		if got := succeed(d.replica, fsm.ContinueCut{ID: "c"}).Window.Count; got != want {
			t.Errorf("after a chain of %d the window has %d messages, want %d", length, got, want)
		}
	}
}

func TestTheAppendThatTripsAPolicyOnALongWindow(t *testing.T) {
	const length = 120_000
	reasoning := withTraits(window.Traits{Types: []string{"reasoning"}})
	turns := slices.Repeat([]fsm.NewMessage{userTurn, reasoning, reasoning, reasoning}, 250)
	for policy, want := range map[string]uint64{"last_n --limit=10": 10, "skip_parts --limit=1000000": length/4 + 1} {
		d := newDriver(t)
		d.expect("put c", "manual")
		for range length / len(turns) {
			succeed(d.replica, appendOf(turns...))
		}
		d.run("put c --always " + policy)
		cutting, steps := within(d, forAJob, appendOf(userTurn)).Cutting, 0
		for ; cutting; steps++ {
			cutting = within(d, forAJob, fsm.ContinueCut{ID: "c"}).Window.Cutting
		}
		if got := succeed(d.replica, fsm.ContinueCut{ID: "c"}).Window.Count; got != want || (steps > 0) != (want > 10) {
			t.Errorf("%s left %d messages after %d more entries, want %d", policy, got, steps, want)
		}
		within(d, forAJob, fsm.Compact{ID: "c"})
		within(d, forAJob, fsm.PurgeContext{ID: "c"})
	}
}

func TestSmallCommandsOnALargeContext(t *testing.T) {
	d := newDriver(t)
	config, metadata := fmt.Appendf(nil, `{"a":"%1000000s"}`, ""), fmt.Appendf(nil, `{"a":"%65000s"}`, "")
	put := fsm.PutContext{ID: "c", Policy: window.Policy{Strategy: window.Manual, Budget: 1}, PolicyConfig: config, Metadata: metadata}
	within(d, 0, put)
	if info := within(d, forMetadata+64*kib, fsm.PatchMetadata{ID: "c", Patch: []byte(`{"b":1}`)}); info.LongConfig != len(config) {
		t.Errorf("the result says that the config has %d bytes", info.LongConfig)
	}
	d.expect("get c", "manual config="+string(config))
	within(d, forARecord, appendOf(userTurn))
	put.PolicyConfig, put.Metadata = []byte("{}"), nil
	within(d, forMetadata+64*kib, put)
	d.expect("get c", "manual config={} ")
	within(d, forARecord, fsm.DeleteContext{ID: "c"})
	within(d, forARecord, fsm.PurgeContext{ID: "c"})
	d.expect("keys", "none")
}

// largestRoost publishes the bodies A and B, with as many and as long targets as a body holds.
func largestRoost(d *driver) (fsm.RoostName, []string) {
	name := fsm.RoostName{Site: strings.Repeat("s", 128), ID: strings.Repeat("r", 64)}
	machines := numbered(strings.Repeat("m", 95)+"%05d", 10_000)
	d.run("body A a=")
	d.run("body B b=")
	within(d, forARecord, fsm.CreateRoost{Roost: name, Settings: fsm.RoostSettings{Targets: &machines, ExtractPath: new(strings.Repeat("𝄞", 1024))}})
	within(d, forARecord, fsm.Publish{Roost: name, Manifest: d.bodies["A"]})
	within(d, forARecord, fsm.Publish{Roost: name, Manifest: d.bodies["B"]})
	return name, machines
}

func TestSmallCommandsOnALargeRoost(t *testing.T) {
	d := newDriver(t)
	name, machines := largestRoost(d)
	within(d, forARecord, fsm.Rollback{Roost: name, Target: d.ref("1")})
	within(d, forARecord, fsm.PatchRoost{Roost: name, Settings: fsm.RoostSettings{Name: new("x")}})
	within(d, forARecord, fsm.DescribeVersion{Roost: name, Ref: d.ref("1")})

	deploy := fsm.Deploy{Roost: name, WaveTime: 1000}
	within(d, forAFleet, deploy)
	within(d, forAJob, deploy)
	for i, machine := range machines[:51] {
		fixed := forARecord
		if i == 49 { // the last of the canary
			fixed = forAFleet
		}
		within(d, fixed, fsm.Report{Roost: name, Rollout: d.bodies["A"].ID, Machine: machine, Status: fsm.Succeeded})
	}
	d.expect("assigned "+name.Site+" "+machines[9999], machines[9999]+"=["+name.ID+":A>"+strings.Repeat("𝄞", 1024))
	d.now += 2000
	within(d, forAFleet, fsm.Tick{})
	within(d, forAFleet, deploy)
	within(d, forAFleet, fsm.AbortRollout{Roost: name, Rollout: d.bodies["A"].ID})
	within(d, forARecord+8*kib, fsm.DeleteRoost{Roost: name})
	d.now += fsm.TombstoneLifetime
	within(d, forAFleet, fsm.Tick{})
	d.tickUntilIdle()
	d.expect("tables", "none")
}

func TestManyRolloutsAreEndedOverSeveralEntries(t *testing.T) {
	d := newDriver(t)
	d.expect("create s/r --targets=m --path="+strings.Repeat("𝄞", 1024), "r ")
	for _, body := range numbered("V%d", 400) {
		d.run("body " + body + " f=")
		d.run("publish s/r " + body)
		d.run("deploy s/r --at=100h")
	}
	d.expect("remove s/r", "refused Deferred")
	d.expect("remove s/r", "r ")
	if got := d.run("rollouts s/r --size=400"); strings.Contains(got, "scheduled") || !strings.Contains(got, "aborted") {
		t.Errorf("%.300s", got)
	}
}

func TestSmallCommandsOnALargeKey(t *testing.T) {
	d := newDriver(t)
	scopes := slices.Repeat(access.Scopes{{Resource: access.Site, ID: strings.Repeat("s", 256), Permissions: access.Permissions}}, 100)
	within(d, forARecord, fsm.CreateKey{ID: "k", Scopes: scopes})
	within(d, forMetadata, fsm.RotateKey{ID: "k"})
	within(d, forMetadata, fsm.RevokeKey{ID: "k"})
}

func TestCommandsOnChunks(t *testing.T) {
	d := newDriver(t)
	site := strings.Repeat("s", 128)
	upload, renew, collect := fsm.RecordChunks{Site: site}, fsm.RenewChunks{Site: site}, fsm.CollectChunks{}
	for _, word := range numbered("c%d", 1000) {
		chunk := d.chunk(word)
		upload.Chunks = append(upload.Chunks, chunk)
		renew.Hashes = append(renew.Hashes, chunk.Hash)
		collect.Chunks = append(collect.Chunks, fsm.SiteChunk{Site: site, Hash: chunk.Hash})
	}
	within(d, forARecord, fsm.SetQuota{Site: site, Quota: new(uint64(1 << 53))})
	within(d, forARecord, upload)
	d.now++
	within(d, forARecord, renew)
	from, to := strings.Repeat("f", 64), strings.Repeat("t", 64)
	for _, id := range []string{from, to} {
		within(d, forARecord, fsm.CreateRoost{Roost: fsm.RoostName{Site: site, ID: id}})
	}
	within(d, forARecord, fsm.MountChunk{Site: site, Hash: renew.Hashes[0], From: from, To: to})
	within(d, forARecord, fsm.BeginSweep{})
	if got := within(d, forARecord, collect).Chunks; got != 999 {
		t.Errorf("%d chunks were collected, want all but the mounted one", got)
	}
	within(d, forARecord, fsm.HoldChunks{ID: 1, For: 1000})
}

func TestResetTimeGoesInSteps(t *testing.T) {
	d := newDriver(t)
	d.run("clock 1000h")
	upload := fsm.RecordChunks{Site: "s"}
	for _, word := range numbered("c%d", 10_000) {
		upload.Chunks = append(upload.Chunks, d.chunk(word))
	}
	within(d, 0, upload)
	d.run("clock 0s")
	steps := 1
	for reset := within(d, forAJob, fsm.ResetTime{}); len(reset.Cursor) > 0; steps++ {
		reset = within(d, forAJob, fsm.ResetTime{Cursor: reset.Cursor})
	}
	garbage := 0
	check(t, d.store.Read(func(v *fsm.View) error {
		return v.Garbage(epoch, func(fsm.SiteChunk, uint64) error { garbage++; return nil })
	}))
	if steps != 3 || garbage != len(upload.Chunks) {
		t.Errorf("%d steps reset %d chunks", steps, garbage)
	}
}

func TestAnEntryDefersWhatItHasNoRoomFor(t *testing.T) {
	d := newDriver(t)
	name, _ := largestRoost(d)
	deploy := fsm.Deploy{Roost: name, WaveTime: 1000}
	succeed(d.replica, deploy)
	commands := append(slices.Repeat([][]byte{fsm.Encode(deploy, nil)}, 1000), fsm.Encode(fsm.PutContext{ID: "c"}, nil))
	batch := d.batch(commands...)
	outcomes := d.commit(batch)
	done := slices.IndexFunc(outcomes, fsm.IsDeferred)
	if done < 1 || done > 2 || slices.ContainsFunc(outcomes[done:], func(o []byte) bool { return !fsm.IsDeferred(o) }) {
		t.Fatalf("the first deferred command is number %d, or a later one was applied", done)
	}
	if again := d.commit(batch); !slices.EqualFunc(again, outcomes, slices.Equal) {
		t.Error("a repeat of the batch has other outcomes")
	}
	d.expect("get c", "refused NotFound")

	t.Log("a full batch of ordinary commands fits")
	d.run("put c")
	for _, m := range []fsm.NewMessage{userTurn, {Body: make([]byte, kib)}} {
		keyed := func(i int) []byte {
			return fsm.Encode(appendOf(m), &fsm.Idempotency{Context: "c", Scope: manifest.Hash{byte(i), byte(i >> 8), byte(d.batches)}})
		}
		commands = nil
		for i := range 1024 {
			commands = append(commands, keyed(i))
		}
		if slices.ContainsFunc(d.commit(d.batch(commands...)), fsm.IsDeferred) {
			t.Errorf("an append of %d bytes was deferred", len(m.Body))
		}
	}
}
