package fsm

import (
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/contexts/turns"
	"github.com/rookery-store/rookery/internal/contexts/window"
)

// pinnedAppend is part of the format: logs that hold it must stay readable.
const pinnedAppend = "\x01c\x08" + "\x02{}\xac\x02\x01" + "\x01\x04text\x02\x01a\x00\x00" + "\x01x\x00\x02" + "\x00\x00\x01\x01a"

func TestAppendEncodingIsPinned(t *testing.T) {
	cmd := Append{ID: "c", IfVersion: new(uint64(7)), Messages: []NewMessage{
		{Body: []byte("{}"), Traits: window.Traits{Tokens: 300, System: true, Types: []string{"text"}, Calls: []string{"a", ""}}},
		{Body: []byte("x"), Traits: window.Traits{OpensTurn: true, Results: []string{"a"}}},
	}}
	if got := string(cmd.appendTo([]byte("kind"))); got != "kind"+pinnedAppend {
		t.Errorf("got %q, want %q", got, "kind"+pinnedAppend)
	}
	if fields := reflect.TypeFor[Append]().NumField() + reflect.TypeFor[NewMessage]().NumField() + reflect.TypeFor[window.Traits]().NumField(); fields != 14 {
		t.Errorf("an append has %d fields, and its encoding carries 14", fields)
	}
}

const pinnedOutlinedAppend = "\x01c\x00\x01f" + "\x02{}\x0d" + "\x09\x05\x07\x01" + "\x11\x08\x01t\x01i\x02nm"

func TestOutlinedAppendEncodingIsPinned(t *testing.T) {
	part := turns.Part{Kind: turns.Result, Shrinks: true, Tokens: 8, Type: "t", ID: "i", Name: "nm"}
	outline := turns.Outline{Tokens: 9, Role: turns.Tool, Follows: true, ID: 7, Parts: []turns.Part{part}}
	cmd := Append{ID: "c", Format: "f", Messages: []NewMessage{{Body: []byte("{}"), Outline: &outline}}}
	if got := string(cmd.appendTo(nil)); got != pinnedOutlinedAppend {
		t.Errorf("got %q, want %q", got, pinnedOutlinedAppend)
	}
	if got, err := decodeOutlinedAppend([]byte(pinnedOutlinedAppend)); err != nil || !reflect.DeepEqual(got, cmd) {
		t.Errorf("got %+v (%v), want %+v", got, err, cmd)
	}
}

func FuzzOutlinedAppendCodec(f *testing.F) {
	f.Add([]byte(pinnedOutlinedAppend))
	f.Fuzz(func(t *testing.T, payload []byte) {
		cmd, err := decodeOutlinedAppend(payload)
		if err != nil {
			if !errors.Is(err, dataformat.ErrCorrupt) {
				t.Errorf("%v, want dataformat.ErrCorrupt", err)
			}
			return
		}
		if again, err := decodeOutlinedAppend(cmd.appendTo(nil)); err != nil || !reflect.DeepEqual(again, cmd) {
			t.Errorf("%+v became %+v (%v)", cmd, again, err)
		}
	})
}

func randomAppend(random *rand.Rand) Append {
	text := func() string { return strings.Repeat("\xff\x00é", random.IntN(3)*random.IntN(20)) }
	number := func() uint64 { return (math.MaxUint64 - 1) >> random.IntN(65) }
	texts := func() (list []string) {
		for range random.IntN(3) {
			list = append(list, text())
		}
		return list
	}
	cmd := Append{ID: text()}
	if random.IntN(2) == 0 {
		cmd.IfVersion = new(number())
	}
	for range random.IntN(4) {
		cmd.Messages = append(cmd.Messages, NewMessage{Body: []byte(text()), Traits: window.Traits{
			Tokens: number(), System: random.IntN(2) == 0, OpensTurn: random.IntN(2) == 0, Types: texts(), Calls: texts(), Results: texts(),
			Reasoning: random.IntN(2) == 0,
		}})
	}
	return cmd
}

func checkRoundTrip(t *testing.T, cmd Append) {
	t.Helper()
	if got, err := decodeAppend(cmd.appendTo(nil)); err != nil || !reflect.DeepEqual(got, cmd) {
		t.Fatalf("got %+v (%v), want %+v", got, err, cmd)
	}
}

func TestAppendRoundTripsAndIsRefusedWhenCutShort(t *testing.T) {
	seed := rand.Uint64()
	t.Logf("seed %d", seed)
	random := rand.New(rand.NewPCG(seed, 0))
	for range 200 {
		cmd := randomAppend(random)
		checkRoundTrip(t, cmd)

		// A cut between two messages leaves a shorter command. The frame around it finds that.
		whole := map[int]bool{}
		for count := range cmd.Messages {
			whole[len(Append{ID: cmd.ID, Messages: cmd.Messages[:count], IfVersion: cmd.IfVersion}.appendTo(nil))] = true
		}
		data := cmd.appendTo(nil)
		for size := range data {
			if _, err := decodeAppend(data[:size]); !whole[size] && !errors.Is(err, dataformat.ErrCorrupt) {
				t.Fatalf("%d bytes of %q: %v, want dataformat.ErrCorrupt", size, data, err)
			}
		}
	}
}

func TestDamagedAppendIsRefused(t *testing.T) {
	const head, largest = "\x01c\x00", "\xff\xff\xff\xff\xff\xff\xff\xff\xff\x01"
	for name, test := range map[string]struct {
		payload string
		want    error
	}{
		"unknown flag":       {head + "\x00\x00\x08\x00\x00\x00", dataformat.ErrNewer},
		"endless body":       {head + largest, dataformat.ErrCorrupt},
		"endless list":       {head + "\x00\x00\x00" + largest, dataformat.ErrCorrupt},
		"number of 65+ bits": {"\x01c\xff" + largest, dataformat.ErrCorrupt},
	} {
		if _, err := decodeAppend([]byte(test.payload)); !errors.Is(err, test.want) {
			t.Errorf("%s: %v, want %v", name, err, test.want)
		}
	}
}

func FuzzAppendCodec(f *testing.F) {
	f.Add([]byte(pinnedAppend))
	f.Fuzz(func(t *testing.T, payload []byte) {
		if cmd, err := decodeAppend(payload); err == nil {
			checkRoundTrip(t, cmd)
		} else if !errors.Is(err, dataformat.ErrCorrupt) && !errors.Is(err, dataformat.ErrNewer) {
			t.Errorf("%v, want dataformat.ErrCorrupt or dataformat.ErrNewer", err)
		}
	})
}
