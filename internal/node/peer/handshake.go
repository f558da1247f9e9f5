package peer

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"time"
)

const magic = "RKRY"

// Channel is what a connection is for.
type Channel string

// The channels.
const (
	Raft Channel = "raft"
	HTTP Channel = "http"
)

// greeting is the first message in each direction.
type greeting struct {
	Channel    Channel `json:"channel,omitempty"`
	Cluster    string  `json:"cluster,omitempty"`
	ChunkStore string  `json:"chunk_store,omitempty"`
	// From is a node id, for the log. To is the instance that the caller wants.
	From string `json:"from,omitempty"`
	To   string `json:"to,omitempty"`
	// Refusal, in the answer, says why the connection is being closed.
	Refusal string `json:"refusal,omitempty"`
}

func (g greeting) write(conn net.Conn) error {
	text, err := json.Marshal(g)
	if err != nil {
		return err
	}
	_, err = conn.Write(append(binary.BigEndian.AppendUint16([]byte(magic), uint16(len(text))), text...))
	return err
}

func readGreeting(r io.Reader) (greeting, error) {
	var g greeting
	header := make([]byte, len(magic)+2)
	if _, err := io.ReadFull(r, header); err != nil {
		return g, err
	}
	if string(header[:len(magic)]) != magic {
		return g, errWrongProtocol
	}
	text := make([]byte, binary.BigEndian.Uint16(header[len(magic):]))
	if _, err := io.ReadFull(r, text); err != nil {
		return g, err
	}
	return g, json.Unmarshal(text, &g)
}

// errRefused marks a node that answered and would not take the connection.
var errRefused = errors.New("refused")

func (p *Port) greetingFor(channel Channel, instance string) greeting {
	self := p.cfg.Dir.Identity()
	return greeting{
		Channel:    channel,
		Cluster:    self.ClusterID,
		ChunkStore: p.cfg.ChunkStore,
		From:       self.NodeID,
		To:         instance,
	}
}

func (g greeting) exchange(conn net.Conn) error {
	if err := g.write(conn); err != nil {
		return err
	}
	answer, err := readGreeting(conn)
	if err == nil && answer.Refusal != "" {
		return fmt.Errorf("%w: %q", errRefused, answer.Refusal)
	}
	return err
}

// Notify puts a line in another node's log. It works on every release, since each
// logs the caller's name when it refuses a connection.
func (p *Port) Notify(ctx context.Context, instance, text string) {
	g := p.greetingFor("notice", instance)
	g.From += " says: " + text
	if conn, err := p.dial(ctx, g); err == nil {
		conn.Close()
	}
}

// CalledForOtherInstance reports whether a member of some cluster has lately asked for
// another instance at this address.
func (p *Port) CalledForOtherInstance(d time.Duration) bool {
	at := p.wrongInstanceAt.Load()
	return at != nil && time.Since(*at) < d
}

// checkGreeting decides whether to take a connection. A blank node joins the cluster of
// the first Raft connection that names its instance: only a node that has it in
// its membership makes one.
func (p *Port) checkGreeting(g greeting) error {
	self := p.cfg.Dir.Identity()
	if g.Cluster != "" && g.To != self.Instance {
		p.wrongInstanceAt.Store(new(time.Now()))
	}
	if g.ChunkStore != p.cfg.ChunkStore {
		return fmt.Errorf("node %s has another --chunk-store", self.NodeID)
	}
	if g.To == self.Instance && g.Channel == Raft {
		if err := p.cfg.Adopt(g.Cluster); err != nil {
			return err
		}
		self = p.cfg.Dir.Identity()
	}
	switch {
	case self.ClusterID != "" && g.Cluster != self.ClusterID:
		return fmt.Errorf("node %s belongs to another cluster", self.NodeID)
	case g.To != self.Instance:
		return fmt.Errorf("this is node %s with another data directory than the one wanted", self.NodeID)
	case p.listeners[g.Channel] == nil:
		return errors.New("unknown channel")
	}
	return nil
}
