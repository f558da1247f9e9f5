package cluster

import (
	"context"
	"maps"
	"net/http"
	"net/url"
	"sync"
	"time"

	"github.com/fxamacker/cbor/v2"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/node/peer"
)

const (
	// maxPresenceBytes bounds what a node remembers of its callers. Past it, it starts afresh.
	maxPresenceBytes = 32 << 20
	presenceTimeout  = 2 * time.Second
)

// Presence is what a machine said when it last called. It is kept in the memory of the node that
// it called, so that a poll is no log entry.
type Presence struct {
	At     fsm.Millis `cbor:"1,keyasint"`
	Roosts []Running  `cbor:"2,keyasint,omitempty"`
}

// Running is a machine's own word on one roost.
type Running struct {
	Roost   string `cbor:"1,keyasint"`
	Version string `cbor:"2,keyasint,omitempty"`
	Error   string `cbor:"3,keyasint,omitempty"`
}

func (p Presence) size() int {
	const perMachine, perRoost = 640, 192
	size := perMachine
	for _, r := range p.Roosts {
		size += perRoost + len(r.Error)
	}
	return size
}

type presences struct {
	mu     sync.Mutex
	bySite map[string]map[string]Presence
	bytes  int
}

// NotePresence records a machine's call. What it said before stays for the roosts that this
// call may not speak of, since a machine may have an agent for each.
func (n *Node) NotePresence(site, machine string, roosts []Running, maySpeakOf func(roost string) bool) {
	p := &n.presences
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.bySite == nil || p.bytes > maxPresenceBytes {
		p.bySite = map[string]map[string]Presence{}
		p.bytes = 0
	}
	if p.bySite[site] == nil {
		p.bySite[site] = map[string]Presence{}
	}
	if old, found := p.bySite[site][machine]; found {
		p.bytes -= old.size()
		for _, r := range old.Roosts {
			if !maySpeakOf(r.Roost) {
				roosts = append(roosts, r)
			}
		}
	}
	now := Presence{fsm.Millis(n.Now().UnixMilli()), roosts}
	p.bySite[site][machine] = now
	p.bytes += now.size()
}

func (p *presences) of(site string) map[string]Presence {
	p.mu.Lock()
	defer p.mu.Unlock()
	machines := map[string]Presence{}
	maps.Copy(machines, p.bySite[site])
	return machines
}

// Presences returns the latest call of each of a site's machines to any node that answers.
func (n *Node) Presences(ctx context.Context, site string) map[string]Presence {
	ctx, cancel := context.WithTimeout(ctx, presenceTimeout)
	defer cancel()
	latest := n.presences.of(site)
	var mu sync.Mutex
	var asking sync.WaitGroup
	for _, member := range n.Members() {
		asking.Go(func() {
			var heard map[string]Presence
			body, err := n.peers.Call(ctx, peer.Request{Instance: member.Instance, Method: http.MethodGet, Path: "/presence", Query: url.Values{"site": {site}}})
			if err != nil || cbor.Unmarshal(body, &heard) != nil {
				return
			}
			mu.Lock()
			defer mu.Unlock()
			for machine, p := range heard {
				if p.At > latest[machine].At {
					latest[machine] = p
				}
			}
		})
	}
	asking.Wait()
	return latest
}

func (n *Node) servePresence(w http.ResponseWriter, req *http.Request) {
	_ = cbor.NewEncoder(w).Encode(n.presences.of(req.URL.Query().Get("site"))) // the caller does without
}
