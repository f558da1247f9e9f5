package contexts

import (
	"cmp"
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

var eventTypes = [...]string{fsm.MessageStep: "message", fsm.CompactionStep: "compaction", fsm.SummaryStep: "summary"}

// writeEvent writes an event of a stream or an export, with end in place of its closing brace.
func writeEvent(out buffered, e fsm.Event, end string) error {
	text := append(append(out.AvailableBuffer(), `{"type":"`...), eventTypes[e.Kind]...)
	text = strconv.AppendUint(append(text, `","version":`...), e.Version, 10)
	if e.Kind == fsm.CompactionStep {
		text = strconv.AppendUint(append(text, `,"range":{"from_seq":`...), min(1, e.Covers), 10)
		text = strconv.AppendUint(append(text, `,"to_seq":`...), e.Covers, 10)
		_, err := out.Write(append(append(text, '}'), end...))
		return err
	}
	if e.Message.IsBare {
		text = appendEntry(append(text, ','), e.Message)
	} else if e.Kind == fsm.MessageStep {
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
