package backups

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"io"
	"slices"
	"strings"
	"testing"
)

func FuzzIndex(f *testing.F) {
	f.Add(`{"format":2,"origin":"a","parts":[{"name":"state/a","size":1,"object":"data/` + strings.Repeat("ab", 32) + `.7"}]}`)
	f.Add(`{"format":2,"parts":[{"object":"../owner"}]}`)
	f.Fuzz(func(t *testing.T, text string) {
		var zipped bytes.Buffer
		w := gzip.NewWriter(&zipped)
		_, _ = io.WriteString(w, text)
		w.Close()
		x, err := decodeIndex(bytes.NewReader(zipped.Bytes()))
		if err != nil {
			return
		}
		encoded, _ := json.Marshal(x)
		var again index
		if err := json.Unmarshal(encoded, &again); err != nil || !slices.Equal(again.Parts, x.Parts) {
			t.Errorf("%+v became %+v: %v", x, again, err)
		}
		if _, err := decodeIndex(bytes.NewReader(zipped.Bytes()[:zipped.Len()-1])); err == nil {
			t.Error("an index that is cut short was taken")
		}
	})
}
