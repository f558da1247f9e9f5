package manifest

import (
	"crypto/sha256"
	"encoding/hex"
	"strings"
)

// MaxChunkSize is the size of the largest chunk, in bytes.
const MaxChunkSize = 4 << 20

// Hash is a SHA-256 digest: the name of a chunk or the id of a version.
type Hash [sha256.Size]byte

// HashForm describes what ParseHash accepts, for error messages.
const HashForm = "a SHA-256 as 64 lowercase hex digits, with no prefix"

// ParseHash reads a hash in the form that String writes.
func ParseHash(text string) (Hash, bool) {
	var h Hash
	if len(text) != hex.EncodedLen(len(h)) || strings.ContainsAny(text, "ABCDEF") {
		return Hash{}, false
	}
	_, err := hex.Decode(h[:], []byte(text))
	return h, err == nil
}

func (h Hash) String() string { return hex.EncodeToString(h[:]) }
