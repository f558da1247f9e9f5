package fsm

import (
	"encoding/binary"
	"fmt"

	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/contexts/window"
)

// Append is by far the commonest command, and CBOR's reflection took a quarter of
// the time to apply it. So it has an encoding of its own, in varints and frames:
// the id, if_version plus one or 0, and then for each message its body, tokens,
// flags, and the counted lists of its types, calls and results.
const (
	flagSystem = 1 << iota
	flagOpensTurn
	flagsKnown = flagSystem | flagOpensTurn
)

func (cmd Append) appendTo(dst []byte) []byte {
	dst = appendFrame(dst, cmd.ID)
	if cmd.IfVersion == nil {
		dst = append(dst, 0)
	} else {
		dst = binary.AppendUvarint(dst, *cmd.IfVersion+1)
	}
	for _, m := range cmd.Messages {
		var flags byte
		if m.Traits.System {
			flags |= flagSystem
		}
		if m.Traits.OpensTurn {
			flags |= flagOpensTurn
		}
		dst = append(binary.AppendUvarint(appendFrame(dst, m.Body), m.Traits.Tokens), flags)
		for _, list := range [...][]string{m.Traits.Types, m.Traits.Calls, m.Traits.Results} {
			dst = binary.AppendUvarint(dst, uint64(len(list)))
			for _, text := range list {
				dst = appendFrame(dst, text)
			}
		}
	}
	return dst
}

func runAppend(t *txn, payload []byte) []byte {
	cmd, err := decodeAppend(payload)
	t.check(err)
	if t.err != nil {
		return nil
	}
	result, refusal := cmd.apply(t)
	return outcomeOf(t, result, refusal)
}

// decodeAppend returns a command whose bodies are parts of payload.
func decodeAppend(payload []byte) (Append, error) {
	in := fields{rest: payload}
	cmd := Append{ID: string(in.frame())}
	if guard := in.number(); guard > 0 {
		cmd.IfVersion = new(guard - 1)
	}
	for len(in.rest) > 0 && in.err == nil {
		body := in.frame()
		tokens := in.number()
		flags := in.number()
		if flags&^flagsKnown != 0 {
			return Append{}, fmt.Errorf("a message has an unknown flag: %w", dataformat.ErrNewer)
		}
		cmd.Messages = append(cmd.Messages, NewMessage{body, window.Traits{
			Tokens: tokens, System: flags&flagSystem != 0, OpensTurn: flags&flagOpensTurn != 0,
			Types: in.texts(), Calls: in.texts(), Results: in.texts(),
		}})
	}
	return cmd, in.err
}

// fields reads varints and frames. After an error it reads zeros.
type fields struct {
	rest []byte
	err  error
}

func (f *fields) number() uint64 {
	n, size := binary.Uvarint(f.rest)
	if size <= 0 {
		f.rest = nil
		f.err = fmt.Errorf("%w: a command is cut short", errMalformed)
		return 0
	}
	f.rest = f.rest[size:]
	return n
}

func (f *fields) frame() (frame []byte) {
	if f.err == nil {
		frame, f.rest, f.err = cutFrame(f.rest)
	}
	return frame
}

func (f *fields) texts() (texts []string) {
	for count := f.number(); count > 0 && f.err == nil; count-- {
		texts = append(texts, string(f.frame()))
	}
	return texts
}
