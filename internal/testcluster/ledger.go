package testcluster

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/url"
	"slices"
	"sync"
)

const (
	// Site is the site of the ledger's chunks.
	Site = "site"
	// Conversation is the context of the ledger's messages.
	Conversation = "/v1/contexts/ledger"
)

// ledger remembers what clients were told about their writes.
type ledger struct {
	mu      sync.Mutex
	created bool
	// acked maps a message's id to its seq. refused holds those that were said
	// not to have been applied.
	acked   map[string]uint64
	refused map[string]bool
	chunks  []string
}

// Append sends a new message to a node, and notes the answer.
func (n *Node) Append() Reply { return n.AppendText(Noise(1000)) }

// AppendText is Append with a given text, which needs no escaping.
func (n *Node) AppendText(text string) Reply {
	l := &n.c.ledger
	l.mu.Lock()
	id, created := fmt.Sprintf("m%x", rand.Uint64()), l.created
	l.mu.Unlock()
	if !created {
		if r := n.Do(http.MethodPut, Conversation, `{"token_budget":1000000}`); r.Status != http.StatusOK {
			return r
		}
	}

	r := n.Do(http.MethodPost, Conversation+"/messages", MessageBody(id, text, ""))
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.created {
		l.created, l.acked, l.refused = true, map[string]uint64{}, map[string]bool{}
	}
	if r.Status == http.StatusCreated {
		l.acked[id] = r.Seq
	} else if r.NotApplied() {
		l.refused[id] = true
	}
	return r
}

// MustAppend appends a number of messages, and returns the version after the last.
func (n *Node) MustAppend(count int) (version uint64) {
	n.c.tb.Helper()
	for range count {
		r := n.Append()
		if err := r.Is(http.StatusCreated); err != nil {
			n.c.tb.Fatalf("append on %s: %v", n.ID, err)
		}
		version = r.Version
	}
	return version
}

// SignedPath asks for a chunk's upload or download URL, and returns it without its host.
func (n *Node) SignedPath(direction, hash string) (string, Reply) {
	r := n.Do(http.MethodPost, "/api/chunks/"+direction+"-urls", fmt.Sprintf(`{"siteId":%q,"hashes":[%q]}`, Site, hash))
	u, err := url.Parse(r.URLs[hash])
	if err != nil || r.Status != http.StatusOK {
		return "", r
	}
	return u.RequestURI(), r
}

// Upload stores a chunk through a node, and notes the answer.
func (n *Node) Upload(content string) Reply {
	path, r := n.SignedPath("upload", Hash(content))
	if path == "" {
		return r
	}
	r = n.Do(http.MethodPut, path, content)
	if r.Status == http.StatusOK {
		n.c.ledger.mu.Lock()
		defer n.c.ledger.mu.Unlock()
		n.c.ledger.chunks = append(n.c.ledger.chunks, Hash(content))
	}
	return r
}

// MustUpload stores a new chunk of a size, and returns its content.
func (n *Node) MustUpload(size int) string {
	n.c.tb.Helper()
	content := Noise(size)
	must(n.c.tb, n.Upload(content).Is(http.StatusOK))
	return content
}

// Download fetches a chunk through a node.
func (n *Node) Download(hash string) Reply {
	path, r := n.SignedPath("download", hash)
	if path == "" {
		return r
	}
	return n.Do(http.MethodGet, path, "")
}

// checkLedger reads the messages from one node, since Check has shown that the
// states are equal, and the chunks from every node.
func (c *Cluster) checkLedger() {
	c.tb.Helper()
	l := &c.ledger
	stored := map[string]uint64{}
	for more := l.created; more; {
		page := c.Nodes[0].Must(http.StatusOK, http.MethodGet, fmt.Sprintf("%s/tail?limit=1000&offset=%d", Conversation, len(stored)), "")
		for _, m := range page.Messages {
			if stored[m.ID] != 0 {
				c.tb.Fatalf("message %s is at both seq %d and %d", m.ID, m.Seq, stored[m.ID])
			}
			stored[m.ID] = m.Seq
			if l.refused[m.ID] {
				c.tb.Fatalf("message %s is at seq %d, and its client was told that it was not applied", m.ID, m.Seq)
			}
		}
		more = len(page.Messages) > 0
	}
	for id, seq := range l.acked {
		if stored[id] != seq {
			c.tb.Fatalf("message %s was acknowledged as seq %d, and is at %d", id, seq, stored[id])
		}
	}
	for _, hash := range l.chunks {
		for _, n := range c.Nodes {
			if r := n.Download(hash); r.Status != http.StatusOK || Hash(string(r.Body)) != hash {
				c.tb.Fatalf("%s does not serve the acknowledged chunk %s: %.100s", n.ID, hash, r)
			}
		}
	}
}

// Inherit makes a cluster answer for all that another has acknowledged so far.
func (c *Cluster) Inherit(from *Cluster) {
	l := &from.ledger
	l.mu.Lock()
	defer l.mu.Unlock()
	c.ledger = ledger{created: l.created, acked: maps.Clone(l.acked), refused: maps.Clone(l.refused), chunks: slices.Clone(l.chunks)}
}

// Acknowledged returns the number of messages that clients were told are stored.
func (c *Cluster) Acknowledged() int {
	c.ledger.mu.Lock()
	defer c.ledger.mu.Unlock()
	return len(c.ledger.acked)
}
