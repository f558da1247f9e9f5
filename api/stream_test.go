package api_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/coder/websocket"
)

const chatStream = chat + "/stream"

func TestStreamResumesFromEveryCursor(t *testing.T) {
	t.Parallel()
	n := startChat(t)
	var history, compactions []string
	for i, kind := range "cmmccmcmmc" {
		if kind == 'm' {
			n.append(chat, textMessage("user"))
			history = append(history, fmt.Sprintf(`{"type":"message","version":%d,"seq":%s,"message":%s}`,
				i+1, n.get(chat).value("last_seq"), elements(n.get(chat + "/tail?limit=1").value("messages"))[0]))
			continue
		}
		n.post(chat+"/compact", `{"replacement":[`+textMessage("system")+`]}`).is(200)
		seq := i - len(compactions)
		history = append(history, fmt.Sprintf(`{"type":"compaction","version":%d,"range":{"from_seq":%d,"to_seq":%d}}`, i+1, min(1, seq), seq))
		compactions = append(compactions, history[i])
	}
	overBoth(t, func(t *testing.T, follow transport) {
		n := &node{t, n.cluster, n.web, n.s3}
		for cursor := range len(history) + 1 {
			for _, messages := range []bool{true, false} {
				s := follow(n, fmt.Sprintf("%s?cursor=%d&include_messages=%t", chatStream, cursor, messages))
				for _, event := range history[cursor:] {
					if messages || slices.Contains(compactions, event) {
						s.next()
						s.was("%s", event)
					}
				}
				s.gets("context 10").was(`{"type":"context","version":10,"needs_compaction":false,"used_tokens":10}`).close()
			}
		}
		follow(n, chatStream+"?cursor=0", "Last-Event-ID: 8").gets("message 9", "compaction 10", "context 10")
	})
}

func TestStreamFromNowToTheTombstone(t *testing.T) {
	t.Parallel()
	overBoth(t, func(t *testing.T, follow transport) {
		n := startChat(t)
		n.append(chat, textMessage("user"))
		s, brief := follow(n, chatStream).gets("context 1"), follow(n, chatStream+"?include_messages=false").gets("context 1")
		n.post(chat+"/messages", batch(2)).is(201)
		s.gets("message 2", "message 3", "context 3")
		brief.gets("context 3").was(`{"type":"context","version":3,"needs_compaction":false,"used_tokens":30}`)

		// Neither of these is news.
		n.patch(chat+"/metadata", `{"metadata":{"a":1}}`).is(200)
		n.put(chat+"2", budgetOnly).is(200)
		n.put(chat, `{"token_budget":25}`).is(200)
		s.gets("context 3").was(`{"type":"context","version":3,"needs_compaction":true,"used_tokens":20}`)
		n.post(chat+"/compact", `{"replacement":[]}`).is(200)
		s.gets("compaction 4", "context 4")

		n.delete(chat).is(204)
		s.gets("tombstoned 4").ends(websocket.StatusNormalClosure)
		follow(n, chatStream+"?cursor=2").gets("message 3", "compaction 4", "context 4", "tombstoned 4").ends(websocket.StatusNormalClosure)
	})
}

func TestStreamDoesNotFollowAnIDPastItsPurge(t *testing.T) {
	t.Parallel()
	overBoth(t, func(t *testing.T, follow transport) {
		n := startChat(t)
		n.append(chat, textMessage("user"))
		s := follow(n, chatStream).gets("context 1")
		// Sent together, so that the stream may first wake to find the new context.
		n.open("DELETE", chat+purge).send("PUT " + chat + " HTTP/1.1\r\nHost: rookery.test\r\n" + contentLength(len(budgetOnly)) + "\r\n\r\n" + budgetOnly).response().is(204)
		n.await(chat, 200)
		n.get(chatStream+"?cursor=1", acceptEvents).invalid("query.cursor", "version 0")
		n.post(chat+"/messages", batch(2)).is(201)
		s.gets("purged 1").ends(websocket.StatusNormalClosure)
		follow(n, chatStream+"?cursor=0").gets("message 1", "message 2", "context 2")
	})
}

func TestStreamCarriesLargeAndManyMessages(t *testing.T) {
	t.Parallel()
	overBoth(t, func(t *testing.T, follow transport) {
		n := startChat(t)
		s := follow(n, chatStream).gets("context 0")
		var sent []string
		for _, size := range slices.Concat([]int{1, 1 << 20, 32 << 10, 1, 40 << 10}, slices.Repeat([]int{3000}, 30)) {
			sent = append(sent, largeMessage(size))
		}
		n.post(chat+"/messages", `{"messages":[`+strings.Join(sent, ",")+`]}`).is(201)
		for i, m := range sent {
			s.gets(fmt.Sprint("message ", i+1))
			if !strings.Contains(string(s.last), strings.Trim(m, "{}")) {
				t.Errorf("message %d is altered", i+1)
			}
		}
		s.gets("context 35")
	})
}

func TestStreamRefusals(t *testing.T) {
	t.Parallel()
	n := startChat(t)
	n.get(chatStream).invalid("WebSocket", "text/event-stream")
	handshake := []string{"Connection: Upgrade", "Upgrade: websocket", "Sec-WebSocket-Version: 13", "Sec-WebSocket-Key: MDEyMzQ1Njc4OWFiY2RlZg=="}
	for _, headers := range [][]string{{acceptEvents}, handshake} {
		n.get(chatStream+"?cursor=-1", headers...).invalid("query.cursor")
		n.get(chatStream+"?cursor=1", headers...).invalid("query.cursor")
		n.get(chatStream+"?include_messages=no", headers...).invalid("query.include_messages")
		n.get(chatStream, append(headers, "Last-Event-ID: x")...).invalid("Last-Event-ID")
		n.get(child+"/stream", headers...).fails(404, "not_found")
	}
	for i, mention := range []string{"Connection", "this route is a stream", "version", "Sec-WebSocket-Key"} {
		n.get(chatStream, slices.Concat(handshake[:i], handshake[i+1:])...).invalid(mention)
	}
	n.get(chatStream, append(handshake, "Origin: https://elsewhere.test")...).fails(403, "forbidden", "origin")
	overWebSocket(n, chatStream, "Origin: "+n.web.URL).gets("context 0").close()

	n.do("HEAD", chatStream, "", acceptEvents).is(200).hasHeader("Content-Type", "text/event-stream")
	n.do("HEAD", chatStream, "", handshake...).is(400)
	n.awaitStreams(0)
}
