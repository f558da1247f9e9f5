package testcluster

import (
	"context"

	"github.com/rookery-store/rookery/internal/testcluster/subscriber"
)

// Subscribe opens a stream of the context at a path, after a version. Reading
// it fails once the test has waited for too long.
func (n *Node) Subscribe(p subscriber.Protocol, path string, cursor uint64) *subscriber.Stream {
	tb := n.c.tb
	tb.Helper()
	ctx, cancel := context.WithTimeout(tb.Context(), 2*defaultTimeout)
	tb.Cleanup(cancel)
	stream, err := subscriber.Open(ctx, n.c.client.Transport, p, n.URL+path, cursor)
	must(tb, err)
	tb.Cleanup(func() { _ = stream.Close() }) // the node may have closed it
	return stream
}

// Follow subscribes on the first of the nodes, and resumes on each in turn.
func (c *Cluster) Follow(p subscriber.Protocol, path string, cursor uint64, nodes ...*Node) *subscriber.Follower {
	var urls []string
	for _, n := range c.orAll(nodes) {
		urls = append(urls, n.URL+path)
	}
	return subscriber.Follow(c.tb, c.client.Transport, p, cursor, urls...)
}
