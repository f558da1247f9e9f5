package main

import (
	"bytes"
	"compress/flate"
	"encoding/json"
	"errors"
	"testing"
)

func TestCorpus(t *testing.T) {
	const messages = 256
	words, err := readWords(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	c := newCorpus(words, 1, messages)
	if c.text != newCorpus(words, 1, messages).text || c.text == newCorpus(words, 2, messages).text {
		t.Error("the seed does not decide the text")
	}
	for i := range 2 * messages {
		counted := i < messages
		body := c.appendMessage(nil, counted)
		var message struct {
			TokenCount *int `json:"token_count"`
		}
		if err := json.Unmarshal(body, &message); err != nil || (message.TokenCount != nil) != counted || (counted && len(body) != messageBytes) {
			t.Fatalf("%v: %s", err, body)
		}
	}

	var packed bytes.Buffer
	w, _ := flate.NewWriter(&packed, flate.DefaultCompression) // fails only for a bad level
	_, err = w.Write(c.data)
	if err := errors.Join(err, w.Close()); err != nil {
		t.Fatal(err)
	}
	if ratio := float64(len(c.data)) / float64(packed.Len()); ratio < 1.8 || ratio > 3 {
		t.Errorf("the text compresses %.2f times, unlike prose", ratio)
	}
}
