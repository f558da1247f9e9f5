package fsm

import (
	"encoding/binary"
	"fmt"

	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/contexts/turns"
	"github.com/rookery-store/rookery/internal/contexts/window"
)

// Append is by far the commonest command, and CBOR's reflection took a quarter of
// the time to apply it. So it has an encoding of its own, in varints and frames:
// the id, if_version plus one or 0, and then for each message its body, tokens,
// flags, and the counted lists of its types, calls and results. With a Format, that
// follows the guard, and each message is its body and its outline.
const (
	flagSystem = 1 << iota
	flagOpensTurn
	flagReasoning
	flagsKnown = flagSystem | flagOpensTurn | flagReasoning
)

func (cmd Append) appendTo(dst []byte) []byte {
	dst = appendFrame(dst, cmd.ID)
	if cmd.IfVersion == nil {
		dst = append(dst, 0)
	} else {
		dst = binary.AppendUvarint(dst, *cmd.IfVersion+1)
	}
	if cmd.Format != "" {
		return cmd.appendOutlined(dst)
	}
	for _, m := range cmd.Messages {
		var flags byte
		if m.Traits.System {
			flags |= flagSystem
		}
		if m.Traits.OpensTurn {
			flags |= flagOpensTurn
		}
		if m.Traits.Reasoning {
			flags |= flagReasoning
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

func (cmd Append) appendOutlined(dst []byte) []byte {
	dst = appendFrame(dst, cmd.Format)
	var outline []byte
	for _, m := range cmd.Messages {
		outline, _ = m.Outline.AppendBinary(outline[:0]) // it never fails
		dst = appendFrame(appendFrame(dst, m.Body), outline)
	}
	return dst
}

func runAppend(decode func([]byte) (Append, error)) func(*txn, []byte) []byte {
	return func(t *txn, payload []byte) []byte {
		cmd, err := decode(payload)
		t.check(err)
		if t.err != nil {
			return nil
		}
		result, refusal := cmd.apply(t)
		return outcomeOf(t, result, refusal)
	}
}

// decodeAppend returns a command whose bodies are parts of payload.
func decodeAppend(payload []byte) (Append, error) {
	in := fields{rest: payload}
	cmd := in.appendHeader()
	for len(in.rest) > 0 && in.err == nil {
		body := in.frame()
		tokens := in.number()
		flags := in.number()
		if flags&^flagsKnown != 0 {
			return Append{}, fmt.Errorf("a message has an unknown flag: %w", dataformat.ErrNewer)
		}
		cmd.Messages = append(cmd.Messages, NewMessage{Body: body, Traits: window.Traits{
			Tokens: tokens, System: flags&flagSystem != 0, OpensTurn: flags&flagOpensTurn != 0,
			Types: in.texts(), Calls: in.texts(), Results: in.texts(), Reasoning: flags&flagReasoning != 0,
		}})
	}
	return cmd, in.err
}

func decodeOutlinedAppend(payload []byte) (Append, error) {
	in := fields{rest: payload}
	cmd := in.appendHeader()
	cmd.Format = string(in.frame())
	if cmd.Format == "" {
		return Append{}, fmt.Errorf("%w: an append names no format", errMalformed)
	}
	for len(in.rest) > 0 && in.err == nil {
		m := NewMessage{Body: in.frame(), Outline: new(turns.Outline)}
		if err := m.Outline.UnmarshalBinary(in.frame()); err != nil {
			return Append{}, fmt.Errorf("%w: %w", errMalformed, err)
		}
		cmd.Messages = append(cmd.Messages, m)
	}
	return cmd, in.err
}

func (f *fields) appendHeader() Append {
	cmd := Append{ID: string(f.frame())}
	if guard := f.number(); guard > 0 {
		cmd.IfVersion = new(guard - 1)
	}
	return cmd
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
