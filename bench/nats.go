package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const natsConfig = `server_name: %s
listen: %q
jetstream { store_dir: %q, sync_interval: always }
cluster { name: bench, listen: %q, routes: [%s] }
`

// jetStream has one stream, which is one Raft group as in the other systems.
type jetStream struct {
	*harness
	nodes  nodes
	stream jetstream.Stream
	// shared has a connection to each node, on which sessions multiplex.
	shared map[*node]jetstream.JetStream
	conns  []*nats.Conn
}

func (j *jetStream) start(ctx context.Context) error {
	routes := j.nodes.list(func(n *node) string { return `"nats://` + n.peerAddr + `"` })
	for _, n := range j.nodes {
		n.argv = []string{j.programs[natsSystem], "--config", n.dir + ".conf"}
		if err := os.WriteFile(n.dir+".conf", fmt.Appendf(nil, natsConfig, n.name, n.addr, n.dir, n.peerAddr, routes), 0o600); err != nil {
			return err
		}
	}
	if err := j.nodes.start(ctx); err != nil {
		return err
	}
	j.shared = map[*node]jetstream.JetStream{}
	for _, n := range j.nodes {
		err := j.nodes.await(ctx, waitTimeout, "a connection to NATS", func() (err error) {
			j.shared[n], err = j.connect(n)
			return err
		})
		if err != nil {
			return err
		}
	}
	return j.nodes.await(ctx, waitTimeout, "a replicated stream", func() error { return j.createStream(ctx) })
}

func (j *jetStream) connect(n *node) (jetstream.JetStream, error) {
	conn, err := nats.Connect("nats://"+n.addr, nats.NoReconnect())
	if err != nil {
		return nil, err
	}
	j.conns = append(j.conns, conn)
	return jetstream.New(conn, jetstream.WithDefaultTimeout(waitTimeout), jetstream.WithPublishAsyncMaxPending(1<<16))
}

func (j *jetStream) createStream(ctx context.Context) (err error) {
	// A request that comes before the first election is never answered.
	ctx, cancel := context.WithTimeout(ctx, 500*time.Millisecond)
	defer cancel()
	j.stream, err = j.shared[j.nodes[0]].CreateStream(ctx, jetstream.StreamConfig{
		Name: "bench", Subjects: []string{"bench.*"}, Storage: jetstream.FileStorage, Replicas: clusterSize,
	})
	if err != nil {
		return err
	}
	info, err := j.stream.Info(ctx)
	if err != nil {
		return err
	}
	behind := func(p *jetstream.PeerInfo) bool { return !p.Current }
	if c := info.Cluster; c == nil || len(c.Replicas) != clusterSize-1 || slices.ContainsFunc(c.Replicas, behind) {
		return errors.New("not all replicas are current")
	}
	return nil
}

func (j *jetStream) leader(ctx context.Context) (*node, error) {
	info, err := j.stream.Info(ctx)
	if err != nil {
		return nil, err
	}
	return j.nodes.named(info.Cluster.Leader)
}

func (j *jetStream) open(_ context.Context, n *node, name string, _ sessionOptions) (_ session, err error) {
	s := &natsSession{js: j.shared[n], stream: j.stream, corpus: j.corpus, subject: "bench." + name}
	if j.connPerClient {
		s.js, err = j.connect(n)
	}
	return s, err
}

func (j *jetStream) disconnect() {
	for _, conn := range j.conns {
		conn.Close()
	}
}

type natsSession struct {
	js           jetstream.JetStream
	stream       jetstream.Stream
	corpus       *corpus
	subject      string
	inFlight     []jetstream.PubAckFuture
	acknowledged int64
}

// write keeps a sliding window of several messages in flight, which suits NATS better
// than waiting for a whole batch. Once the window is full, each call sees as many
// acknowledgements as it sends messages.
func (s *natsSession) write(ctx context.Context, messages int) error {
	if messages == 1 {
		s.acknowledged++ // an error ends the run
		_, err := s.js.Publish(ctx, s.subject, s.corpus.nextBytes())
		return err
	}
	for range messages {
		if err := s.drainTo(ctx, messages-1); err != nil {
			return err
		}
		future, err := s.js.PublishAsync(s.subject, s.corpus.nextBytes())
		if err != nil {
			return err
		}
		s.inFlight = append(s.inFlight, future)
	}
	return nil
}

func (s *natsSession) drainTo(ctx context.Context, left int) error {
	for ; len(s.inFlight) > left; s.inFlight = s.inFlight[1:] {
		select {
		case <-s.inFlight[0].Ok():
			s.acknowledged++
		case err := <-s.inFlight[0].Err():
			return err
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	return nil
}

func (s *natsSession) read(context.Context, int) error { return errors.ErrUnsupported }

func (s *natsSession) count(ctx context.Context) (acknowledged, stored int64, err error) {
	if err := s.drainTo(ctx, 0); err != nil {
		return 0, 0, err
	}
	info, err := s.stream.Info(ctx, jetstream.WithSubjectFilter(s.subject))
	if err != nil {
		return 0, 0, err
	}
	return s.acknowledged, int64(info.State.Subjects[s.subject]), nil
}
