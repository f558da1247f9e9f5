package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"
	"time"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"
	"google.golang.org/grpc/codes"
)

type etcd struct {
	*harness
	nodes nodes
	// shared has a connection to each node. Sessions multiplex on it, as the
	// goroutines of an application do.
	shared  map[*node]*clientv3.Client
	clients []*clientv3.Client
}

func (e *etcd) start(ctx context.Context) (err error) {
	members := e.nodes.list(func(n *node) string { return n.name + "=http://" + n.peerAddr })
	for _, n := range e.nodes {
		n.argv = []string{
			e.programs[etcdSystem], "--name", n.name, "--data-dir", n.dir, "--initial-cluster", members,
			"--listen-client-urls", n.url(), "--advertise-client-urls", n.url(),
			"--listen-peer-urls", "http://" + n.peerAddr, "--initial-advertise-peer-urls", "http://" + n.peerAddr,
		}
	}
	if err := e.nodes.start(ctx); err != nil {
		return err
	}
	e.shared = map[*node]*clientv3.Client{}
	for _, n := range e.nodes {
		// gRPC would back off for a second from a port that is not open yet.
		err := e.nodes.await(ctx, waitTimeout, "etcd's health", func() error {
			_, err := getOnce(ctx, n, "/health")
			return err
		})
		if err != nil {
			return err
		}
		e.shared[n], err = e.connect(n)
		if err != nil {
			return err
		}
	}
	return nil
}

func (e *etcd) connect(n *node) (*clientv3.Client, error) {
	c, err := clientv3.New(clientv3.Config{Endpoints: []string{n.addr}, Logger: zap.NewNop()})
	if err == nil {
		e.clients = append(e.clients, c)
	}
	return c, err
}

func (e *etcd) leader(ctx context.Context) (*node, error) {
	for n, c := range e.shared {
		status, err := c.Status(ctx, n.addr)
		if err != nil {
			return nil, err
		}
		if status.Leader == status.Header.MemberId {
			return n, nil
		}
	}
	return nil, errors.New("etcd has no leader")
}

func (e *etcd) open(ctx context.Context, n *node, name string, opts sessionOptions) (_ session, err error) {
	s := &etcdSession{client: e.shared[n], corpus: e.corpus, prefix: name + "/", failover: opts.failover}
	if e.connPerClient {
		s.client, err = e.connect(n)
		if err != nil {
			return nil, err
		}
	}
	return s, s.read(ctx, 0)
}

func (e *etcd) disconnect() {
	for _, c := range e.clients {
		c.Close()
	}
}

type etcdSession struct {
	client       *clientv3.Client
	corpus       *corpus
	prefix       string
	failover     bool
	acknowledged int64
}

// nextKey returns keys of one length, so that they sort in the order written.
func (s *etcdSession) nextKey() string {
	s.acknowledged++ // an error ends the run
	return s.prefix + strconv.FormatInt(1e9+s.acknowledged, 10)
}

func (s *etcdSession) write(ctx context.Context, messages int) (err error) {
	switch {
	case messages > 1:
		puts := make([]clientv3.Op, messages)
		for i := range puts {
			puts[i] = clientv3.OpPut(s.nextKey(), s.corpus.nextString())
		}
		_, err = s.client.Txn(ctx).Then(puts...).Commit()
	case s.failover:
		err = s.putRetrying(ctx, s.nextKey(), s.corpus.nextString())
	default:
		_, err = s.client.Put(ctx, s.nextKey(), s.corpus.nextString())
	}
	return err
}

// putRetrying keeps the client's own waiting out of the write gap. A put that was
// forwarded to a dead leader is lost, and etcd would hold it for seven seconds. So each
// try is short, and of random length: among all clients, one starts every few
// milliseconds. Repeating a put leaves one key.
func (s *etcdSession) putRetrying(ctx context.Context, key, value string) error {
	for {
		try, cancel := context.WithTimeout(ctx, 50*time.Millisecond+rand.N(50*time.Millisecond))
		deadline, _ := try.Deadline()
		_, err := s.client.Put(try, key, value)
		cancel()
		var refusal rpctypes.EtcdError
		switch {
		case err == nil || ctx.Err() != nil:
			return err
		case time.Until(deadline) < 5*time.Millisecond: // the server reports a deadline in several ways
		case errors.As(err, &refusal) && refusal.Code() == codes.Unavailable:
			time.Sleep(5 * time.Millisecond)
		default:
			return err
		}
	}
}

func (s *etcdSession) read(ctx context.Context, messages int) error {
	resp, err := s.client.Get(ctx, s.prefix, clientv3.WithPrefix())
	if err == nil && len(resp.Kvs) != messages {
		return fmt.Errorf("%s has %d keys, not %d", s.prefix, len(resp.Kvs), messages)
	}
	return err
}

func (s *etcdSession) count(ctx context.Context) (acknowledged, stored int64, err error) {
	resp, err := s.client.Get(ctx, s.prefix, clientv3.WithPrefix(), clientv3.WithCountOnly())
	if err != nil {
		return 0, 0, err
	}
	return s.acknowledged, resp.Count, nil
}
