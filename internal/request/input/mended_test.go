package input

import (
	"fmt"
	"testing"
)

// In an array each string passes for a field's name, and no colon counts them.
func TestNotesOfMendedMembersAreBounded(t *testing.T) {
	text := []byte("[")
	for i := range maxFields + 10 {
		text = fmt.Appendf(text, `"%d\ud83d",`, i)
	}
	var doc Document
	if err := doc.prepare(text); err != nil || len(doc.repaired) > maxFields {
		t.Errorf("%d notes (%v), want at most %d", len(doc.repaired), err, maxFields)
	}
}
