package fsm_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/contexts/window"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// A buffer that has been outgrown is copied into one at least a quarter larger.
func TestALargeCommandIsEncodedInOneBuffer(t *testing.T) {
	id, body := strings.Repeat("c", 256), make([]byte, 1<<20)
	idempotency, ids := &fsm.Idempotency{Context: id}, slices.Repeat([]string{"toolu_01A09q90qw90lq917835lq9"}, 200)
	plain := fsm.NewMessage{Body: body}
	calls := fsm.NewMessage{Body: body, Traits: window.Traits{Types: ids, Calls: ids, Results: ids}}
	draft := func(m fsm.NewMessage) fsm.ExtendDraft { return fsm.ExtendDraft{Steps: []fsm.Step{{Message: m}}} }

	for name, data := range map[string][]byte{
		"append with a key":  fsm.Encode(fsm.Append{ID: id, Messages: []fsm.NewMessage{plain}}, idempotency),
		"append of calls":    fsm.Encode(fsm.Append{ID: id, Messages: []fsm.NewMessage{calls}}, nil),
		"compact with a key": fsm.Encode(fsm.Compact{ID: id, Replacement: []fsm.NewMessage{plain}}, idempotency),
		"compact to calls":   fsm.Encode(fsm.Compact{ID: id, Replacement: []fsm.NewMessage{calls}}, nil),
		"draft of calls":     fsm.Encode(draft(calls), nil),
		"finish with a key":  fsm.Encode(fsm.FinishDraft{Last: draft(plain), ID: id, PolicyConfig: body[:1000]}, idempotency),
		"publish to a fleet": fsm.Encode(fsm.Publish{Manifest: manifest.Manifest{Body: body}, Settings: fsm.RoostSettings{Targets: &ids}}, nil),
	} {
		if spare := cap(data) - len(data); spare > len(body)/100 {
			t.Errorf("%s: %d bytes are in a buffer with %d to spare", name, len(data), spare)
		}
	}
}
