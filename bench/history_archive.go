package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"time"
)

// s3Server is versitygw. It shares the nodes' cores, but keeps its objects in memory, as a bucket is not on their disk.
type s3Server struct{ *node }

func startS3(ctx context.Context, dir string) (*s3Server, error) {
	all, err := newNodes(dir)
	if err != nil {
		return nil, err
	}
	s := &s3Server{all[0]}
	s.env = []string{"AWS_ACCESS_KEY_ID=bench", "AWS_SECRET_ACCESS_KEY=bench"}
	s.argv = []string{"versitygw", "--port", s.addr, "--access", "bench", "--secret", "bench", "--keep-alive", "--quiet", "posix", s.dir}
	if err := errors.Join(os.MkdirAll(filepath.Join(s.dir, "bucket"), 0o700), s.start(ctx)); err != nil {
		return nil, err
	}
	return s, nodes{s.node}.await(ctx, waitTimeout, "the S3 server", func() error {
		conn, err := net.Dial("tcp", s.addr)
		if err != nil {
			return err
		}
		return conn.Close()
	})
}

func (s *s3Server) stop() { s.end(os.Kill) }

// restartWith adds flags, which win over those that the nodes have.
func (r *historyRun) restartWith(ctx context.Context, flags ...string) error {
	for _, n := range r.nodes {
		n.end(syscall.SIGTERM)
		n.argv = append(n.argv, flags...)
	}
	return errors.Join(r.nodes.start(ctx), awaitReady(ctx, r.nodes, waitTimeout))
}

// measureArchiving appends until the idle contexts are archived, and every node has given back their space.
func (r *historyRun) measureArchiving(ctx context.Context) error {
	finishWatching := r.watchMemory(ctx)
	if err := r.restartWith(ctx, "--archive-after", (2*r.span + 15*time.Second).String()); err != nil {
		return err
	}
	start := now()
	idle := len(r.acknowledged) - (len(r.acknowledged)+9)/10
	err := r.appendPaced(ctx, func(ctx context.Context) error {
		for !r.hasArchived(ctx, idle*messagesEach) {
			if now()-start > 60*waitTimeout {
				return errors.New("archiving has not finished")
			}
			if err := sleep(ctx, 2*time.Second); err != nil {
				return err
			}
		}
		r.record(archiveSeconds, (now() - start).Seconds())
		return nil
	})
	finishWatching()
	if err != nil {
		return err
	}
	return r.measureFirstWindows(ctx)
}

func (r *historyRun) hasArchived(ctx context.Context, messages int) bool {
	metrics, _ := getOnce(ctx, r.nodes[0], "/metrics") // a node that is down fails the appends
	_, text, _ := bytes.Cut(metrics, []byte("\nrookery_archive_messages "))
	var archived float64
	_, _ = fmt.Sscan(string(text), &archived)
	return int(archived) >= messages && !slices.ContainsFunc(r.nodes, func(n *node) bool {
		var identity struct{ Reclaimed int }
		text, _ := os.ReadFile(filepath.Join(n.dir, "node.json"))
		_ = json.Unmarshal(text, &identity)
		return identity.Reclaimed < messages*messageBytes*99/100
	})
}

// measureFirstWindows ends archiving, and counts the requests for chunks at a proxy.
func (r *historyRun) measureFirstWindows(ctx context.Context) error {
	var requests atomic.Int64
	server := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: r.s3.addr})
	server.ErrorLog = log.New(io.Discard, "", 0)
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		if strings.Contains(req.URL.Path, "/chunks/") {
			requests.Add(1)
		}
		server.ServeHTTP(w, req)
	}))
	defer proxy.Close()
	if err := r.restartWith(ctx, "--archive-after", "0", "--s3-endpoint", proxy.URL); err != nil {
		return err
	}
	clients, disconnect := r.connect(clusterSize)
	defer disconnect()
	var calls []span
	for i := 1; i < min(len(r.acknowledged), 3000); i += 10 {
		from := now()
		if err := clients[i%clusterSize].read(ctx, contextName(i), "/context", messagesEach, new(int)); err != nil {
			return err
		}
		calls = append(calls, span{from, now()})
	}
	r.record(bucketRequests, float64(requests.Load())/float64(len(calls)))
	r.record(firstWindow, quantile(sortedMillis(calls), 0.5))
	return errors.Join(r.restartWith(ctx, "--s3-endpoint", r.s3.url()), r.rest(ctx, size{}))
}
