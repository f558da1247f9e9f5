package contexts

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/fsm"
)

// pageBytes is how much a stream holds while it waits for its client.
const pageBytes = 32 << 10

// event is the JSON of one event of a stream.
type event struct {
	version uint64
	text    []byte
	isPing  bool
}

// page is the events that one view of the state yields. The view is closed
// before they are sent.
type page struct {
	room int
	// lacking is the room that the first event needs, if it has too little.
	lacking int
	text    bytes.Buffer
	marks   []mark
}

type mark struct {
	version uint64
	end     int
}

func (p *page) mark(version uint64) { p.marks = append(p.marks, mark{version, p.text.Len()}) }

func (p *page) events() []event {
	events, start := make([]event, len(p.marks)), 0
	for i, m := range p.marks {
		events[i], start = event{version: m.version, text: p.text.Bytes()[start:m.end]}, m.end
	}
	return events
}

// feed is one subscriber's place in a context.
type feed struct {
	id string
	// serial tells the context from a later one with its id.
	serial   uint64
	cursor   uint64
	fromNow  bool
	messages bool
	// status is the last event of type context, which is sent again only when it changes.
	status        string
	behind, ended bool
}

func (f *feed) begin(view *fsm.View) error {
	info, err := view.Context(f.id)
	if err != nil {
		return err
	}
	version := info.Context.Version
	f.serial = info.Context.Serial
	if f.fromNow {
		f.cursor = version
	}
	if f.cursor > version {
		return call.BadQuery("cursor", fmt.Sprintf("is %d, but the context is at version %d; it may have been purged and made again", f.cursor, version))
	}
	if info.Context.Archived.Through > 0 { // so that a stream which needs the bucket, and cannot have it, is refused
		trial := *f
		return trial.read(view, &page{room: pageBytes})
	}
	return nil
}

var errPageFull = errors.New("the page is full")

// read fills a page with what follows the cursor, and moves that.
func (f *feed) read(view *fsm.View, p *page) error {
	info, err := view.Context(f.id)
	if _, missing := errors.AsType[*fsm.Refusal](err); missing || err == nil && info.Context.Serial != f.serial {
		f.end(p, `,"purged":true`)
		return nil
	} else if err != nil {
		return err
	}

	c := info.Context
	err = view.Events(c, f.cursor, f.messages, func(e fsm.Event) error {
		if size := len(e.Message.Body); p.text.Len()+size > p.room {
			if len(p.marks) == 0 {
				p.lacking = size
			}
			return errPageFull
		}
		err := writeEvent(&p.text, e, "}")
		p.mark(e.Version)
		f.cursor = e.Version
		return err
	})
	f.behind = errors.Is(err, errPageFull)
	if f.behind {
		return nil
	} else if err != nil {
		return err
	}

	f.cursor = c.Version
	used, err := view.UsedTokens(c)
	status := fmt.Sprintf(`{"type":"context","version":%d,"needs_compaction":%t,"used_tokens":%d}`, c.Version, c.NeedsCompaction(), used)
	if status != f.status {
		f.status = status
		p.text.WriteString(status)
		p.mark(f.cursor)
	}
	if c.Tombstoned {
		f.end(p, "")
	}
	return err
}

func (f *feed) end(p *page, fields string) {
	fmt.Fprintf(&p.text, `{"type":"tombstoned","version":%d%s}`, f.cursor, fields)
	p.mark(f.cursor)
	f.ended = true
}
