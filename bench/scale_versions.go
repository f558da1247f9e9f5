package main

import (
	"archive/tar"
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"

	"github.com/rookery-store/rookery/client"
)

const (
	site = "bench"
	// changedEvery says how few of the files differ between two versions.
	changedEvery  = 100
	archiveChunks = 1000
)

// measureVersions publishes versions in which each file has a chunk of its own, since
// a publish looks up and records every distinct one.
func (s *scaleRun) measureVersions(ctx context.Context, sz size) error {
	progress(fmt.Sprintf("versions-%d: pids %s", sz.Files, s.nodes.pids()))
	if err := s.uploadChunks(ctx, sz.Files, sz.Files+s.rounds); err != nil {
		return err
	}
	roost := fmt.Sprint("/api/roosts/files-", sz.Files, "/versions")
	// The first version only gives the second something to differ from.
	for round := range s.rounds + 1 {
		conn := newHTTPConn(s.nodes[round%len(s.nodes)].addr, s.stdHTTP)
		defer conn.close()
		body := publishBody(sz.Files, round)
		if err := s.rest(ctx, sz); err != nil {
			return err
		}
		start := now()
		if _, err := conn.do(ctx, http.MethodPost, roost, body, http.StatusCreated); err != nil {
			return err
		}
		if round == 0 {
			continue
		}
		s.record(publishMillis, millis(now()-start))
		// The followers are still applying it.
		if err := s.rest(ctx, sz); err != nil {
			return err
		}
		if err := s.measurePages(ctx, conn, roost, sz.Files); err != nil {
			return err
		}
		if err := s.measureDiff(ctx, conn, roost, sz.Files); err != nil {
			return err
		}
	}
	return nil
}

func chunkOf(files, i int) []byte { return fmt.Appendf(nil, "chunk %d of %d", i, files) }

func (s *scaleRun) uploadChunks(ctx context.Context, files, chunks int) error {
	clients, disconnect := s.connect(clusterSize)
	defer disconnect()
	err := share(ctx, len(clients), (chunks+archiveChunks-1)/archiveChunks, func(ctx context.Context, worker, job int) error {
		var archive bytes.Buffer
		w := tar.NewWriter(&archive)
		for i := job * archiveChunks; i < min(chunks, (job+1)*archiveChunks); i++ {
			chunk := chunkOf(files, i)
			if err := w.WriteHeader(&tar.Header{Name: fmt.Sprintf("%x", sha256.Sum256(chunk)), Size: int64(len(chunk))}); err != nil {
				return err
			}
			if _, err := w.Write(chunk); err != nil {
				return err
			}
		}
		if err := w.Close(); err != nil {
			return err
		}
		_, err := clients[worker].conn.do(ctx, http.MethodPost, "/api/chunks/upload?siteId="+site, archive.Bytes(), http.StatusOK)
		return err
	})
	if err != nil {
		return fmt.Errorf("upload chunks: %w", err)
	}
	return nil
}

func publishBody(files, round int) []byte {
	body := []byte(`{"siteId":"` + site + `","version":{"schemaVersion":2,"mediaType":"application/vnd.owlette.version.v1+json","config":{},"files":[`)
	for i := range files {
		chunk := chunkOf(files, i)
		if i%changedEvery == 0 {
			chunk = chunkOf(files, i+round)
		}
		body = fmt.Appendf(body, `{"path":"assets/%04d/file-%06d.bin","size":%d,"chunks":[{"hash":"%x","size":%[3]d}]},`,
			i/100, i, len(chunk), sha256.Sum256(chunk))
	}
	return append(body[:len(body)-1], "]}}"...)
}

func (s *scaleRun) measureDiff(ctx context.Context, conn *httpConn, roost string, files int) error {
	start := now()
	body, err := conn.do(ctx, http.MethodGet, roost+"/current/diff?against=previous&siteId="+site, nil, http.StatusOK)
	if err != nil {
		return err
	}
	s.record(diffMillis, millis(now()-start))
	var diff client.Diff
	if err := json.Unmarshal(body, &diff); err != nil {
		return err
	}
	if want := (files + changedEvery - 1) / changedEvery; len(diff.Modified) != want {
		return fmt.Errorf("the diff has %d modified files, not %d", len(diff.Modified), want)
	}
	return nil
}

// measurePages records the median over all pages, so that a cost which grows with
// the depth shows.
func (s *scaleRun) measurePages(ctx context.Context, conn *httpConn, roost string, files int) error {
	first := fmt.Sprintf("%s/current/files?siteId=%s&page_size=%d", roost, site, min(100, sizes(s.factor)[0].Files))
	var calls []span
	listed := 0
	for path := first; ; {
		start := now()
		body, err := conn.do(ctx, http.MethodGet, path, nil, http.StatusOK)
		if err != nil {
			return err
		}
		calls = append(calls, span{start, now()})
		var page struct {
			Files []client.File `json:"files"`
			Next  string        `json:"next_page_token"`
		}
		if err := json.Unmarshal(body, &page); err != nil {
			return err
		}
		listed += len(page.Files)
		if page.Next == "" || listed > files {
			break
		}
		path = first + "&page_token=" + url.QueryEscape(page.Next)
	}
	if listed != files {
		return fmt.Errorf("the pages list %d files, not %d", listed, files)
	}
	s.record(pageMillis, quantile(sortedMillis(calls), 0.5))
	return nil
}
