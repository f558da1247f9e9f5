package item_test

import (
	"bytes"
	"testing"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/rookery-store/rookery/internal/contexts/item"
	"github.com/rookery-store/rookery/internal/contexts/message"
	"github.com/rookery-store/rookery/internal/request/input"
)

func FuzzNormalize(f *testing.F) {
	f.Add(`{"role":"assistant","content":"a"}`, uint64(1))
	f.Add(`{"role":"user","id":null,"content":[{"type":"input_image"},{"type":"output_text"}]}`, uint64(1<<63))
	f.Add(`{"id":"rs_1"}`, uint64(7))
	f.Fuzz(func(t *testing.T, text string, seq uint64) {
		item.MintedSeq("c", text)
		doc, err := input.Parse([]byte(text), "")
		if err != nil {
			return
		}
		body, _ := message.Responses.Outline(*doc.Field, nil)
		if doc.Err() != nil {
			return
		}
		id := item.MintID("c", seq, body)
		if len(id) > 64 || item.MintedSeq("c", id) != seq || item.MintedSeq("d", id) != 0 {
			t.Errorf("seq %d has the id %s", seq, id)
		}
		once := item.Normalize(body, id)
		if !jsontext.Value(once).IsValid() || item.OwnID(once) != id || !bytes.Equal(item.Normalize(once, id), once) {
			t.Errorf("%s became %s", body, once)
		}
	})
}
