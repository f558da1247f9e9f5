package testcluster

import (
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
)

// Noise returns random text of a size, which needs no escaping in JSON.
func Noise(size int) string {
	text := make([]byte, 0, size+16)
	for len(text) < size {
		text = append(strconv.AppendUint(text, rand.Uint64(), 36), ' ')
	}
	return string(text[:size])
}

// Hash returns the name of a chunk.
func Hash(content string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(content))) }

// Message returns a message of one token. Its text needs no escaping.
func Message(id, text string) string {
	return fmt.Sprintf(`{"id":%q,"role":"user","parts":[{"type":"text","text":"%s"}],"token_count":1}`, id, text)
}

// MessageBody returns the body of an append. extra is empty, or more members
// that each start with a comma.
func MessageBody(id, text, extra string) string {
	return `{"message":` + Message(id, text) + extra + "}"
}

// PublishBody returns the body of a publish with one file for each chunk. extra
// is as for MessageBody.
func PublishBody(label, extra string, chunks ...string) string {
	files := []string{`{"path":"empty","size":0,"chunks":[]}`}
	for i, content := range chunks {
		files = append(files, fmt.Sprintf(`{"path":"f%d","size":%d,"chunks":[{"hash":%q,"size":%[2]d}]}`, i, len(content), Hash(content)))
	}
	const version = `{"schemaVersion":2,"mediaType":"application/vnd.owlette.version.v1+json","config":{"label":%q},"files":[%s]}`
	return fmt.Sprintf(`{"siteId":%q,"version":`+version+`%s}`, Site, label, strings.Join(files, ","), extra)
}
