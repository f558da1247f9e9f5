package api_test

import (
	"testing"
	"time"

	"github.com/rookery-store/rookery/api"
)

const shortTimeout = 300 * time.Millisecond

func impatient(c *api.Config) { c.RootKey, c.ClientTimeout = nil, shortTimeout }

// stalls are the answers to bodies that stop arriving.
func stalls(t *testing.T) []*response {
	n := startLocked(t).reconfigured(impatient)
	wires := []*wire{
		n.open("PUT", chat, contentLength(100)).send("{"),
		n.open("PUT", chat, chunked).sendChunk("{"),
		n.open("PUT", chat, contentLength(100), gzipped),
		n.open("POST", "/api/roosts", contentLength(100)),
		n.open("POST", "/api/chunks/upload"+inSite, contentLength(2048)).send("a"),
		n.open("PUT", n.uploadURL("s1", "whole"), contentLength(5)).send("wh"),
	}
	return concurrently(len(wires), func(i int) *response { return wires[i].response() })
}

func TestStalledBodiesTimeOut(t *testing.T) {
	t.Parallel()
	for _, r := range stalls(t) {
		r.fails(408, "request_timeout")
	}
}

func TestLongPollOutlastsTheClientTimeout(t *testing.T) {
	t.Parallel()
	n := startLocked(t).reconfigured(impatient)
	start := time.Now()
	n.get("/api/sites/s1/machines/m1/assignments?wait=" + (2 * shortTimeout).String()).is(200).has(`{"assignments":[]}`)
	if took := time.Since(start); took < 2*shortTimeout {
		t.Errorf("the poll ended after %v", took)
	}
}
