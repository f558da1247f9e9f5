package client

import (
	"container/list"
	stdjson "encoding/json"
	"errors"
	"slices"
	"sync"
)

// windowCacheBytes bounds the windows that a Client keeps, so as to be sent only what is new.
const windowCacheBytes = 64 << 20

// heldWindow is a context's window as it was last read. It is never changed.
type heldWindow struct {
	contextID, windowID string
	messages            []*Message
	bytes               int
}

// windowCache drops the window that was read longest ago.
type windowCache struct {
	mu    sync.Mutex
	byID  map[string]*list.Element
	order list.List
	bytes int
}

// get returns an empty window for a context that has none here.
func (c *windowCache) get(contextID string) heldWindow {
	c.mu.Lock()
	defer c.mu.Unlock()
	if e := c.byID[contextID]; e != nil {
		return e.Value.(heldWindow)
	}
	return heldWindow{contextID: contextID, windowID: noWindow}
}

func (c *windowCache) put(w heldWindow) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.byID == nil {
		c.byID = map[string]*list.Element{}
	}
	c.remove(c.byID[w.contextID])
	if w.bytes > windowCacheBytes/2 {
		return
	}
	c.byID[w.contextID] = c.order.PushFront(w)
	c.bytes += w.bytes
	for c.bytes > windowCacheBytes {
		c.remove(c.order.Back())
	}
}

func (c *windowCache) remove(e *list.Element) {
	if e != nil {
		w := c.order.Remove(e).(heldWindow)
		delete(c.byID, w.contextID)
		c.bytes -= w.bytes
	}
}

// complete returns the whole window from an answer that has left out what was held, and keeps it.
func (c *windowCache) complete(held heldWindow, answer windowAnswer, text func([]byte) []byte) (Window, error) {
	w, err := answer.window()
	if err != nil || answer.WindowID == "" {
		return w, err
	}
	next := heldWindow{contextID: held.contextID, windowID: answer.WindowID, messages: make([]*Message, 0, len(held.messages)+len(w.Messages))}
	for _, stretch := range answer.Held {
		if stretch[0] < 0 || stretch[0] > stretch[1] || stretch[1] > len(held.messages) {
			return Window{}, errors.New("the answer is not Rookery's: it names messages that were not held")
		}
		next.messages = append(next.messages, held.messages[stretch[0]:stretch[1]]...)
	}
	for _, m := range w.Messages {
		next.messages = append(next.messages, &m)
	}
	w.Messages = handOut(next.messages, text)
	next.bytes = 1024 + 8*cap(next.messages)
	for i := range w.Messages {
		next.bytes += w.Messages[i].size()
	}
	c.put(next)
	return w, nil
}

// handOut copies messages for a caller, with text for their bytes.
func handOut(messages []*Message, text func([]byte) []byte) []Message {
	copies := make([]Message, len(messages))
	parts := make([]stdjson.RawMessage, 0, len(messages))
	counts := make([]int64, len(messages))
	for i, m := range messages {
		copies[i] = *m
		m := &copies[i]
		m.Raw, m.Metadata, m.Extra = text(m.Raw), text(m.Metadata), text(m.Extra)
		for _, part := range m.Parts {
			parts = append(parts, text(part))
		}
		if m.Parts != nil {
			m.Parts = slices.Clip(parts[len(parts)-len(m.Parts):])
		}
		if m.TokenCount != nil {
			counts[i] = *m.TokenCount
			m.TokenCount = &counts[i]
		}
	}
	return copies
}

func (m *Message) size() int {
	const fixed, perPart = 256, 32
	size := fixed + len(m.Role) + len(m.Raw) + len(m.Metadata) + len(m.Extra)
	for _, part := range m.Parts {
		size += perPart + len(part)
	}
	return size
}
