package fsm_test

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/request/access"
)

func TestUnreadableEntryAppliesNothing(t *testing.T) {
	good := fsm.Encode(fsm.PutContext{ID: "second"}, nil)
	after := func(bad ...byte) []byte { return fsm.EncodeBatch(1, 1, 1, [][]byte{good, bad}) }
	valid := after(good...)
	const idempotency, onceInContext, deleteContext = 1, 6, 12

	for name, test := range map[string]struct {
		batch []byte
		want  error
	}{
		"newer format":            {slices.Concat([]byte{dataformat.Max + 1}, valid[1:]), dataformat.ErrNewer},
		"unknown command":         {after(200), dataformat.ErrNewer},
		"unknown keyed command":   {after(slices.Concat([]byte{idempotency}, make([]byte, 64), []byte{200})...), dataformat.ErrNewer},
		"upgrade too far":         {after(fsm.Encode(fsm.Upgrade{Format: dataformat.Max + 1}, nil)...), dataformat.ErrNewer},
		"unknown field":           {after(deleteContext, 0xa1, 0x17, 0x01), dataformat.ErrNewer},
		"no format":               {slices.Concat([]byte{0}, valid[1:]), dataformat.ErrCorrupt},
		"no bytes":                {[]byte{}, dataformat.ErrCorrupt},
		"header cut short":        {valid[:10], dataformat.ErrCorrupt},
		"frame cut short":         {valid[:len(valid)-1], dataformat.ErrCorrupt},
		"empty command":           {after(), dataformat.ErrCorrupt},
		"command cut short":       {after(good[:len(good)-1]...), dataformat.ErrCorrupt},
		"key's context cut short": {after(slices.Concat([]byte{onceInContext}, make([]byte, 64), []byte{9, 'c'})...), dataformat.ErrCorrupt},
		"unknown step":            {after(fsm.Encode(fsm.ExtendDraft{Steps: []fsm.Step{{Kind: 200}}}, nil)...), dataformat.ErrNewer},
		"keyed command cut short": {after(idempotency, 0), dataformat.ErrCorrupt},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDriver(t)
			d.expect("put c", "manual")
			before := d.digest()
			first := d.nextEntry(d.batch(fsm.Encode(fsm.PutContext{ID: "first"}, nil)))

			_, err := d.store.Apply([]fsm.Entry{first, {Index: first.Index + 1, Time: epoch + 1, Batch: test.batch}})
			if !errors.Is(err, test.want) {
				t.Errorf("Apply: %v, want %v", err, test.want)
			}
			if got := d.digest(); got != before || d.store.Applied() != before.Applied {
				t.Errorf("the state went from %v to %v, index %d", before, got, d.store.Applied())
			}
		})
	}
}

func TestAPanicNamesItsEntryAndAppliesNothing(t *testing.T) {
	d := newDriver(t)
	before := d.digest()
	entry := d.nextEntry(d.batch(fsm.Encode(fsm.PutContext{ID: "c"}, nil), fsm.AddPanickingCommand(t)))
	_, err := d.store.Apply([]fsm.Entry{entry})
	if failed, ok := errors.AsType[*fsm.EntryError](err); !ok || failed.Index != entry.Index || !strings.Contains(err.Error(), "panicked: a bug") {
		t.Errorf("Apply of entry %d: %v", entry.Index, err)
	}
	if d.digest() != before {
		t.Error("the state has changed")
	}
	d.expect("append c u1", "refused NotFound")
}

// FuzzApply starts from the scripts' commands of each verb, and applies them to a
// store that has something for them to find. Only bytes that are no command may fail.
// A command must also leave a state that later commands and ticks can work on.
func FuzzApply(f *testing.F) {
	d := newDriver(f)
	for _, line := range []string{
		`put c skip_parts --limit=3 --always {"a":1}`, "append c system u1 call:a result:a+call:b u2",
		"upload s one", "body A f=one", "body B g=", "publish s/r A", "publish s/r B", "create s/b",
		"deploy s/r A --machines=a,b", "deploy s/r B --machines=a --at=1h", "copy f c", "extend f --to=2",
	} {
		d.run(line)
	}
	setup := len(d.log)
	var later [][]byte
	for _, line := range []string{
		"append c result:a result:b u3", `patch c {"b":1}`, "compact c u1", "report s/r A a succeeded", "deploy s/r B --machines=b",
		"rollback s/r previous", "collect s one", "reset-time", "purge c", "remove s/r", "remove s/b",
	} {
		p, _ := d.proposal(d.parse(line))
		later = append(later, p.command)
	}
	for _, command := range scriptCommands(d) {
		f.Add(fsm.EncodeBatch(1, 1, 1, [][]byte{command}))
	}
	f.Add(fsm.EncodeBatch(1, 1, 1, [][]byte{fsm.Encode(fsm.PatchMetadata{ID: "c", Patch: []byte(`{"a}`)}, nil)}))
	f.Add(fsm.EncodeBatch(1, 1, 1, [][]byte{
		fsm.Encode(fsm.CreateKey{ID: "k", Scopes: access.Scopes{{Resource: access.Site, ID: "s", Permissions: access.Permissions}}}, nil),
		fsm.Encode(fsm.RotateKey{ID: "k"}, nil), fsm.Encode(fsm.RevokeKey{ID: "k"}, nil),
	}))
	_, assemble := fsm.Split(1, make([]byte, 2<<20))
	f.Add(fsm.EncodeBatch(1, 1, 1, [][]byte{assemble}))
	r := newReplica(f)
	r.log = d.log[:setup]
	r.replay(0)
	const year = 365 * 24 * 60 * 60 * 1000
	tick := [][]byte{fsm.Encode(fsm.Tick{}, nil)}

	f.Fuzz(func(t *testing.T, batch []byte) {
		first := uint64(setup + 1)
		written, err := r.store.Try(
			fsm.Entry{Index: first, Time: epoch, Batch: batch},
			fsm.Entry{Index: first + 1, Time: epoch + year, Batch: fsm.EncodeBatch(1, 1<<60, 1, tick)},
			fsm.Entry{Index: first + 2, Time: epoch + year, Batch: fsm.EncodeBatch(1, 1<<60, 2, later)},
			fsm.Entry{Index: first + 3, Time: epoch + 2*year, Batch: fsm.EncodeBatch(1, 1<<60, 3, tick)},
		)
		failed, _ := errors.AsType[*fsm.EntryError](err)
		unreadable := errors.Is(err, fsm.ErrMalformed) || errors.Is(err, dataformat.ErrNewer)
		if err != nil && (failed.Index != first || !unreadable) {
			t.Errorf("the commands %v in entry %d stop the node: %v", fsm.CommandNames(batch), first, err)
		}
		if written > 64*len(batch)+64<<10 {
			t.Errorf("%d bytes made an entry write %d", len(batch), written)
		}
	})
}

func scriptCommands(d *driver) [][]byte {
	paths, err := filepath.Glob("testdata/*.txt")
	check(d.tb, err)
	var commands [][]byte
	seen := map[string]int{}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		check(d.tb, err)
		for line := range strings.Lines(string(text)) {
			if line, ok := strings.CutPrefix(strings.TrimSpace(line), "> "); ok {
				q := d.parse(line)
				if q.verb == "body" || q.verb == "copy" {
					d.run(line)
				} else if p, ok := d.proposal(q); ok && (seen[q.verb] < 3 || q.has("key")) {
					seen[q.verb]++
					commands = append(commands, p.command)
				}
			}
		}
	}
	return commands
}

func FuzzDecode(f *testing.F) {
	d := newDriver(f)
	for _, cmd := range []fsm.Command[fsm.ContextInfo]{fsm.PatchMetadata{ID: "c"}, fsm.PutContext{ID: "c", TTL: 1}} {
		f.Add(d.commit(d.batch(fsm.Encode(cmd, nil)))[0])
	}
	f.Add([]byte{})
	f.Fuzz(func(t *testing.T, outcome []byte) {
		_, _, err := fsm.Decode[fsm.ContextInfo](outcome)
		_, refused := errors.AsType[*fsm.Refusal](err)
		if err != nil && !refused && !errors.Is(err, dataformat.ErrCorrupt) && !errors.Is(err, dataformat.ErrNewer) {
			t.Errorf("Decode: %v, want a Refusal, ErrCorrupt or ErrNewerFormat", err)
		}
		if _, err := fsm.SplitOutcomes(outcome); err != nil && !errors.Is(err, dataformat.ErrCorrupt) {
			t.Errorf("SplitOutcomes: %v, want ErrCorrupt", err)
		}
	})
}
