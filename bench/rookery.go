package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/request/adminapi"
)

type rookery struct {
	*harness
	nodes   nodes
	conns   []*httpConn
	clients map[*node]*client.Client
}

func (r *rookery) start(ctx context.Context) error {
	join := r.nodes.list(func(n *node) string { return n.gossipAddr })
	for _, n := range r.nodes {
		n.env = r.rookeryEnv
		n.argv = slices.Concat([]string{
			r.programs[rookerySystem], "serve", "--node-id", n.name, "--data-dir", n.dir,
			"--http-addr", n.addr, "--raft-addr", n.peerAddr, "--gossip-addr", n.gossipAddr,
			"--join", join, "--bootstrap-expect", fmt.Sprint(clusterSize),
		}, r.rookeryFlags)
	}
	if err := r.nodes.start(ctx); err != nil {
		return err
	}
	return awaitReady(ctx, r.nodes, waitTimeout)
}

func awaitReady(ctx context.Context, all nodes, limit time.Duration) error {
	return all.await(ctx, limit, "readiness", func() error {
		for _, n := range all {
			if _, err := getOnce(ctx, n, "/health/ready"); err != nil {
				return err
			}
		}
		return nil
	})
}

func getOnce(ctx context.Context, n *node, path string) ([]byte, error) {
	conn := newHTTPConn(n.addr, false)
	defer conn.close()
	return conn.do(ctx, http.MethodGet, path, nil, http.StatusOK)
}

func rookeryStatus(ctx context.Context, n *node) (status adminapi.Status, err error) {
	body, err := getOnce(ctx, n, "/v1/cluster")
	if err != nil {
		return status, err
	}
	err = json.Unmarshal(body, &status)
	return status, err
}

func (r *rookery) leader(ctx context.Context) (*node, error) {
	status, err := rookeryStatus(ctx, r.nodes[0])
	if err != nil {
		return nil, err
	}
	return r.nodes.named(status.Leader)
}

func (r *rookery) open(ctx context.Context, n *node, name string, opts sessionOptions) (_ session, err error) {
	c := &contextClient{conn: newHTTPConn(n.addr, r.stdHTTP || opts.window > 0), corpus: r.corpus, uncounted: opts.uncounted}
	r.conns = append(r.conns, c.conn)
	if opts.window > 0 {
		c.settings = fmt.Sprintf(`,"policy":{"strategy":"last_n","config":{"limit":%d,"apply":"always"}}`, opts.window)
	}
	if opts.isChat {
		c.settings += `,"message_format":"openai-chat"`
	}
	s := &rookerySession{client: c, name: name}
	if !opts.goClient {
		return s, c.create(ctx, name)
	}
	if r.clients[n] == nil {
		r.clients[n], err = client.New(client.Config{URLs: []string{n.url()}})
	}
	return &goSession{s, r.clients[n], opts.isChat}, errors.Join(err, c.create(ctx, name))
}

func (r *rookery) disconnect() {
	for _, conn := range r.conns {
		conn.close()
	}
}

// rookerySession never retries, also not when the leader is killed: the node does that.
type rookerySession struct {
	client       *contextClient
	name         string
	acknowledged int64
	windowBytes  int
}

func (s *rookerySession) write(ctx context.Context, messages int) error {
	s.acknowledged += int64(messages) // an error ends the run
	return s.client.append(ctx, s.name, messages)
}

// read decodes the first answer, and of later ones compares only the length.
func (s *rookerySession) read(ctx context.Context, messages int) error {
	return s.client.read(ctx, s.name, "/context", messages, &s.windowBytes)
}

// turn counts the messages without decoding them, as PostgreSQL's client does.
func (s *rookerySession) turn(ctx context.Context, window int) error {
	s.acknowledged++
	c := s.client
	c.body = append(c.corpus.appendMessage(append(c.body[:0], `{"message":`...), true), '}')
	answer, err := c.conn.do(ctx, http.MethodPost, contextsPath+s.name+"/messages?window=true", c.body, http.StatusCreated)
	if got := bytes.Count(answer, []byte(`{"seq":`)) - 1; err == nil && got != window {
		return fmt.Errorf("%s has a window of %d messages, not %d", s.name, got, window)
	}
	return err
}

func (s *rookerySession) count(ctx context.Context) (acknowledged, stored int64, err error) {
	stored, err = s.client.lastSeq(ctx, s.name)
	return s.acknowledged, stored, err
}

// contextClient calls the contexts API over one connection.
type contextClient struct {
	conn      *httpConn
	corpus    *corpus
	uncounted bool
	// settings is more fields for a new context, each after a comma.
	settings string
	body     []byte
}

const contextsPath = "/v1/contexts/"

func (c *contextClient) create(ctx context.Context, name string) error {
	_, err := c.conn.do(ctx, http.MethodPut, contextsPath+name, []byte(`{"token_budget":1000000`+c.settings+"}"), http.StatusOK)
	return err
}

func (c *contextClient) append(ctx context.Context, name string, messages int) error {
	if messages == 1 {
		c.body = c.corpus.appendMessage(append(c.body[:0], `{"message":`...), !c.uncounted)
	} else {
		c.body = append(c.body[:0], `{"messages":[`...)
		for range messages {
			c.body = append(c.corpus.appendMessage(c.body, !c.uncounted), ',')
		}
		c.body[len(c.body)-1] = ']'
	}
	c.body = append(c.body, '}')
	_, err := c.conn.do(ctx, http.MethodPost, contextsPath+name+"/messages", c.body, http.StatusCreated)
	return err
}

// read counts the messages in an answer, unless it is as long as the last that was counted.
func (c *contextClient) read(ctx context.Context, name, route string, messages int, checkedBytes *int) error {
	body, err := c.conn.do(ctx, http.MethodGet, contextsPath+name+route, nil, http.StatusOK)
	if err != nil || (len(body) == *checkedBytes && len(body) > 0) {
		return err
	}
	var answer struct{ Messages []struct{} }
	if err := json.Unmarshal(body, &answer); err != nil {
		return fmt.Errorf("%s%s: %w", name, route, err)
	}
	if len(answer.Messages) != messages {
		return fmt.Errorf("%s%s has %d messages, not %d", name, route, len(answer.Messages), messages)
	}
	*checkedBytes = len(body)
	return nil
}

func (c *contextClient) lastSeq(ctx context.Context, name string) (int64, error) {
	body, err := c.conn.do(ctx, http.MethodGet, contextsPath+name, nil, http.StatusOK)
	if err != nil {
		return 0, err
	}
	var answer client.Context
	err = json.Unmarshal(body, &answer)
	return answer.LastSeq, err
}
