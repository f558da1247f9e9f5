package access_test

import (
	"crypto/sha256"
	"testing"
	"time"

	"github.com/rookery-store/rookery/internal/request/access"
)

func TestAReplacedRootKeyEndsAfterItsGrace(t *testing.T) {
	key, start := access.NewRootKey("old"), time.Now()
	key.Replace("new", start)
	old, end := sha256.Sum256([]byte("old")), start.Add(access.RootGrace)
	if !key.Accepts(old, end.Add(-time.Second)) || key.Accepts(old, end) || !key.Accepts(sha256.Sum256([]byte("new")), end) {
		t.Error("the old key must work just until the end of its grace, and the new one after it")
	}
}
