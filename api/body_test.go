package api_test

import (
	"compress/gzip"
	"fmt"
	"strings"
	"testing"
)

const mib = 1 << 20

// padded fills a body up to a size with white space.
func padded(body string, size int) string { return body + strings.Repeat(" ", size-len(body)) }

// A refusal here comes although the body is never sent, so it was not read.
func TestBodySizeLimits(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	n := startChat(t)
	for _, c := range []struct {
		method, target, body string
		limit, status        int
	}{
		{"POST", chat + "/messages", hello, 16 * mib, 201},
		{"POST", chat + "/compact", `{"replacement":[]}`, 16 * mib, 200},
		{"POST", lobby + "/versions", publication(v1), 32 * mib, 201},
		{"PUT", chat, budgetOnly, mib, 200},
		{"PATCH", chat + "/metadata", `{"metadata":{}}`, mib, 200},
		{"POST", "/api/roosts", `{` + ofSite + `,"name":"x"}`, mib, 201},
		{"PATCH", lobby, `{` + ofSite + `,"name":"x"}`, mib, 200},
		{"PATCH", lobby + "/versions/1", `{` + ofSite + `,"description":"x"}`, mib, 200},
		{"POST", "/api/chunks/check", chunkList("s1", "x"), mib, 200},
		{"PUT", n.uploadURL("s1", padded("", 4*mib)), "", 4 * mib, 200},
	} {
		n.do(c.method, c.target, padded(c.body, c.limit)).is(c.status)
		n.open(c.method, c.target, contentLength(c.limit+1)).response().fails(413, "payload_too_large", fmt.Sprint(c.limit))
	}
}

func TestLimitsCountDecodedBytes(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	chunk := padded("", 4*mib)
	for target, body := range map[string]string{chat: padded(budgetOnly, mib), n.uploadURL("s1", chunk): chunk} {
		n.put(target, body, chunked).is(200)
		n.open("PUT", target, chunked).sendChunk(body+" ").response().fails(413, "payload_too_large")
		// Without compression, as for bytes that do not compress, more is sent than the limit.
		for _, level := range []int{gzip.BestSpeed, gzip.NoCompression} {
			n.put(target, zip(t, level, body), gzipped).is(200)
			over := zip(t, level, body+" ")
			n.open("PUT", target, gzipped, contentLength(len(over))).send(over).response().fails(413, "payload_too_large")
		}
	}
}

func TestGzipBombsAreCutOff(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	// Neither body ever ends.
	bomb := strings.Repeat(zip(t, gzip.BestCompression, padded("", mib)), 64)
	for _, target := range []string{chat, n.uploadURL("s1", "x")} {
		n.open("PUT", target, gzipped, chunked).sendChunk(bomb).response().fails(413, "payload_too_large")
	}
	const header, emptyBlock = "\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\xff", "\x00\x00\x00\xff\xff"
	nothing := header + strings.Repeat(emptyBlock, (mib+mib/8)/len(emptyBlock))
	n.open("PUT", chat, gzipped, chunked).sendChunk(nothing).response().fails(413, "payload_too_large")
}

func TestLargestMessageComesBackWhole(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	n := startChat(t)
	text := strings.Repeat("x", 16*mib-len(hello)+len("hello"))
	n.post(chat+"/messages", strings.Replace(hello, "hello", text, 1)).is(201)
	n.get(chat+"/tail").is(200).contains(`"`+text+`"`).hasHeader("Content-Length", "")
}
