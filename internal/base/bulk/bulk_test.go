package bulk

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

func TestBytesSurviveAtEverySize(t *testing.T) {
	for _, size := range []int{0, 1, step - 1, step, step + 1, 3*step + 5} {
		data := make([]byte, size)
		_, _ = rand.NewChaCha8([32]byte{}).Read(data) // it cannot fail
		var copied bytes.Buffer
		if n, err := Copy(&copied, bytes.NewReader(data)); n != int64(size) || err != nil || !bytes.Equal(copied.Bytes(), data) {
			t.Errorf("Copy of %d bytes gave %d, %v", size, n, err)
		}
		if grown := Grow(data, step); !bytes.Equal(grown, data) || cap(grown) < size+step {
			t.Errorf("Grow of %d bytes has %d, and room for %d", size, len(grown), cap(grown))
		}
		if String(data) != string(data) {
			t.Errorf("String changed %d bytes", size)
		}
	}
}
