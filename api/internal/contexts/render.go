package contexts

import (
	"cmp"
	"fmt"
	"io"
	"strconv"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/fsm"
)

// buffered is a bufio.Writer or a bytes.Buffer. Only its last error matters.
type buffered interface {
	io.Writer
	AvailableBuffer() []byte
}

// appendEntry appends the server's fields for a bare message.
func appendEntry(dst []byte, m fsm.Message) []byte {
	if m.Seq > 0 {
		dst = append(strconv.AppendUint(append(dst, `"seq":`...), m.Seq, 10), ',')
	}
	dst = strconv.AppendUint(append(dst, `"token_count":`...), m.Tokens, 10)
	dst = call.Timestamp(m.InsertedAt).AppendJSON(append(dst, `,"inserted_at":`...))
	if m.IsAltered {
		dst = append(dst, `,"altered":true`...)
	}
	return dst
}

// writeLine writes a message for NDJSON, a bare one inside a record.
func writeLine(out buffered, m fsm.Message) error {
	if !m.IsBare {
		return writeMessage(out, m)
	}
	_, _ = out.Write(append(appendEntry(append(out.AvailableBuffer(), '{'), m), `,"message":`...))
	_, _ = out.Write(m.Body)
	_, err := io.WriteString(out, "}")
	return err
}

// writeMessage puts the server's fields around the stored ones, unless the message is bare.
func writeMessage(out buffered, m fsm.Message) error {
	if m.IsBare {
		_, err := out.Write(m.Body)
		return err
	}
	text := append(out.AvailableBuffer(), '{')
	if m.Seq > 0 {
		text = append(strconv.AppendUint(append(text, `"seq":`...), m.Seq, 10), ',')
	}
	_, _ = out.Write(text)
	_, _ = out.Write(m.Body[1 : len(m.Body)-1])
	text = call.Timestamp(m.InsertedAt).AppendJSON(append(out.AvailableBuffer(), `,"inserted_at":`...))
	_, err := out.Write(append(text, '}'))
	return err
}

var eventTypes = [...]string{
	fsm.MessageStep: "message", fsm.CompactionStep: "compaction", fsm.SummaryStep: "summary", fsm.GapStep: "gap",
	fsm.PrefixStep: "compaction", fsm.RewindStep: "rewind", fsm.ReplaceStep: "message_replaced", fsm.RemoveStep: "message_removed",
}

// appendChange appends the fields of an event that has no message.
func appendChange(text []byte, e fsm.Event) []byte {
	switch e.Kind {
	case fsm.CompactionStep:
		return fmt.Appendf(text, `,"range":{"from_seq":%d,"to_seq":%d}`, min(1, e.Seq), e.Seq)
	case fsm.PrefixStep:
		return fmt.Appendf(text, `,"range":{"from_seq":%d,"to_seq":%d},"through_seq":%[2]d`, min(1, e.Seq), e.Seq)
	case fsm.RewindStep:
		return fmt.Appendf(text, `,"to_seq":%d`, e.Seq)
	}
	text = fmt.Appendf(text, `,"seq":%d`, e.Seq)
	if e.Tombstone != nil {
		text = fmt.Appendf(text, `,"removed":%q`, e.Tombstone.Trace())
	}
	return text
}

// writeEvent writes an event of a stream or an export, with end in place of its closing brace.
func writeEvent(out buffered, e fsm.Event, end string) error {
	text := append(append(out.AvailableBuffer(), `{"type":"`...), eventTypes[e.Kind]...)
	text = strconv.AppendUint(append(text, `","version":`...), e.Version, 10)
	if e.Message.Body == nil {
		_, err := out.Write(append(appendChange(text, e), end...))
		return err
	}
	if e.Message.IsBare {
		text = appendEntry(append(text, ','), e.Message)
	} else if e.Message.Seq > 0 {
		text = strconv.AppendUint(append(text, `,"seq":`...), e.Message.Seq, 10)
	}
	if e.Pos > 0 {
		text = strconv.AppendUint(append(text, `,"position":`...), uint64(e.Pos), 10)
	}
	if e.Replaces > 0 {
		text = strconv.AppendUint(append(text, `,"replaces":`...), uint64(e.Replaces), 10)
	}
	_, _ = out.Write(append(text, `,"message":`...))
	err := writeMessage(out, e.Message)
	_, endErr := io.WriteString(out, end)
	return cmp.Or(err, endErr)
}
