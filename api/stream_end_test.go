package api_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"

	"github.com/rookery-store/rookery/api"
)

func pinging(every time.Duration) func(*settings) {
	return func(s *settings) { s.api.StreamPing = every }
}

func (n *node) awaitStreams(count int) {
	n.t.Helper()
	line := fmt.Sprintf("\nrookery_streams %d\n", count)
	eventually(n.t, "the metrics have"+line, func() bool { return strings.Contains(n.get("/metrics").body, line) })
}

func TestMaxStreams(t *testing.T) {
	t.Parallel()
	overBoth(t, func(t *testing.T, follow transport) {
		n := startChat(t, func(s *settings) { s.api.MaxStreams = 2 })
		first := follow(n, chatStream)
		follow(n, chatStream)
		n.get(chatStream, acceptEvents).fails(429, "rate_limited").hasHeader("Roost-Rate-Limited-Reason", "streams")
		n.awaitStreams(2)
		first.close()
		n.awaitStreams(1)
		follow(n, chatStream).gets("context 0")
	})
}

func TestStreamEndsWithItsKey(t *testing.T) {
	t.Parallel()
	overBoth(t, func(t *testing.T, follow transport) {
		l := startLocked(t)
		l.root.put(chat, budgetOnly).is(200)
		id, value := l.newKey(scope("context", "chat", "read"))
		s := follow(l.node, chatStream, bearer(value)).gets("context 0")
		l.root.delete("/api/keys/" + id).is(200)
		l.root.append(chat, textMessage("user"))
		s.ends(websocket.StatusPolicyViolation)
		l.get(chatStream+"?consistency=stale", acceptEvents, bearer(value)).fails(401, "unauthorized")
	})
}

func TestIdleStreamEndsWhenItsKeyExpires(t *testing.T) {
	t.Parallel()
	l := startLocked(t)
	l.root.put(chat, budgetOnly).is(200)
	_, value := l.newKey(scope("context", "chat", "read"))
	n := l.reconfigured(func(c *api.Config) { c.StreamPing = 20 * time.Millisecond })
	s := overSSE(n, chatStream, bearer(value)).afterStatus()
	l.advance(91 * oneDay)
	s.ends(websocket.StatusPolicyViolation)
}

func TestStreamEndsWhenTheNodeStops(t *testing.T) {
	t.Parallel()
	overBoth(t, func(t *testing.T, follow transport) {
		closing := make(chan struct{})
		s := follow(startChat(t, func(s *settings) { s.api.Closing = closing }), chatStream).gets("context 0")
		close(closing)
		s.ends(websocket.StatusGoingAway)
	})
}

// afterStatus reads up to the first event that is not a ping.
func (s *subscription) afterStatus() *subscription {
	s.t.Helper()
	for {
		if s.next() != "ping" {
			return s
		}
	}
}

// The last ping falls due together with the silence, so several sockets try their luck.
func TestSilentWebSocketIsClosed(t *testing.T) {
	t.Parallel()
	n := startChat(t, pinging(100*time.Millisecond))
	events := overSSE(n, chatStream).afterStatus()
	var sockets []*subscription
	for range 16 {
		sockets = append(sockets, overWebSocket(n, chatStream))
	}
	for _, s := range sockets {
		s.afterStatus().ends(websocket.StatusPolicyViolation)
	}
	n.awaitStreams(1)
	events.gets("ping", "ping", "ping", "ping", "ping").was(`{"type":"ping"}`)
}

func TestPongsKeepAWebSocketOpen(t *testing.T) {
	t.Parallel()
	s := overWebSocket(startChat(t, pinging(500*time.Millisecond)), chatStream).afterStatus()
	for range 5 {
		if err := s.gets("ping").socket.Write(t.Context(), websocket.MessageText, []byte(`{"type":"pong"}`)); err != nil {
			t.Fatal(err)
		}
	}
	if err := s.socket.Write(t.Context(), websocket.MessageText, make([]byte, 1025)); err != nil {
		t.Fatal(err)
	}
	s.ends(websocket.StatusMessageTooBig)
}

func TestIdleStreamOutlastsTheClientTimeout(t *testing.T) {
	t.Parallel()
	n := startChat(t, pinging(1500*time.Millisecond), func(s *settings) { s.api.ClientTimeout = time.Second })
	for _, s := range []*subscription{overSSE(n, chatStream), overWebSocket(n, chatStream)} {
		s.afterStatus().gets("ping")
	}
}

func TestSubscriberThatStopsReadingIsDropped(t *testing.T) {
	t.Parallel()
	l := startLocked(t)
	l.root.put(chat, budgetOnly).is(200)
	l.root.append(chat, largeMessage(8<<20))
	n := l.reconfigured(func(c *api.Config) { c.ClientTimeout, c.StreamPing = 750*time.Millisecond, time.Hour })
	overSSE(n, chatStream+"?cursor=0", bearer(rootSecret))
	overWebSocket(n, chatStream+"?cursor=0", bearer(rootSecret))
	l.root.append(chat, textMessage("user"))
	n.awaitStreams(0)
}
