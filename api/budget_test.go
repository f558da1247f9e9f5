package api_test

import (
	"compress/gzip"
	"net/http"
	"testing"
)

const budgetSize = 256 << 10

func smallBudget(s *settings) { s.api.MaxInflightBytes = budgetSize }

// holdBudget starts a PUT of chat and sends no body. The node asks for the body
// only once it has set the bytes aside.
func (n *node) holdBudget(size int) *wire {
	n.t.Helper()
	w := n.open("PUT", chat, contentLength(size), "Expect: 100-continue")
	w.response().is(100)
	return w
}

func TestBytesInFlightAreBounded(t *testing.T) {
	t.Parallel()
	n := startChat(t, smallBudget)
	half := padded(budgetOnly, budgetSize/2)
	first := n.holdBudget(len(half))
	n.put(chat, half).is(200)
	n.holdBudget(len(half))

	zipped := zip(t, gzip.BestSpeed, half)
	n.put(chat, zipped, gzipped).fails(429, "rate_limited").hasHeader("Retry-After", "1")
	n.open("POST", lobby+"/versions", contentLength(len(half))).response().fails(429, "rate_limited").has(`{"retryAfter":1}`)

	// Small bodies and chunks do not draw on it.
	n.post(chat+"/messages", padded(hello, 64<<10)).is(201)
	n.post(chat+"/messages", padded(hello, 64<<10), chunked).is(201)
	n.upload(half)

	first.send(half).response().is(200)
	n.put(chat, half).is(200)
}

func TestBudgetComesBack(t *testing.T) {
	t.Parallel()
	n := startNode(t, smallBudget)
	whole := padded(budgetOnly, budgetSize)
	for name, end := range map[string]func(){
		"success":       func() { n.put(chat, whole, chunked).is(200) },
		"beyond it all": func() { n.put(chat, padded(whole, 2*budgetSize)).is(200) },
		"bad body":      func() { n.put(chat, padded("{", budgetSize)).invalid() },
		"refusal":       func() { n.post("/v1/contexts/none/messages", padded(hello, budgetSize)).is(404) },
		"too large": func() {
			n.put(chat, zip(t, gzip.BestSpeed, padded("", 2*mib)), gzipped).is(413)
		},
		"client gone": func() { n.holdBudget(budgetSize).send("{").conn.Close() },
	} {
		end()
		eventually(t, "the whole budget is free after: "+name, func() bool {
			w := n.open("PUT", chat, contentLength(budgetSize), "Expect: 100-continue")
			defer w.conn.Close()
			return w.response().status == http.StatusContinue && w.send(whole).response().status == http.StatusOK
		})
	}
}
