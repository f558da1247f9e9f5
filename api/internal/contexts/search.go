package contexts

import (
	"errors"
	"fmt"
	"net/http"
	"runtime"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/sync/semaphore"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/contexts/message"
	"github.com/rookery-store/rookery/internal/contexts/search"
	"github.com/rookery-store/rookery/internal/request/access"
)

// A page of a search ends once it has read scanBytes. Each message and context counts for some more.
const (
	scanBytes       = 128 << 20
	bytesPerMessage = 128
	bytesPerContext = 2 << 10
	// bytesPerArchived is for a context that may have to be fetched from the bucket.
	bytesPerArchived = 256 << 10
)

// searcher leaves half of the processors to other requests.
type searcher struct{ turns *semaphore.Weighted }

func newSearcher() *searcher {
	return &searcher{semaphore.NewWeighted(int64(max(1, runtime.GOMAXPROCS(0)/2)))}
}

type matchBody struct {
	ContextID string `json:"context_id"`
	Seq       uint64 `json:"seq"`
	Snippet   string `json:"snippet"`
}

type searchBody struct {
	Matches       []matchBody `json:"matches"`
	NextPageToken string      `json:"next_page_token"`
}

func (s *searcher) search(c *call.Call) error {
	text := c.Query.Get("q")
	query := search.Parse(text)
	if query == nil || !utf8.ValidString(text) {
		return call.BadQuery("q", fmt.Sprintf("must have 1 to %d words, in UTF-8", search.MaxWords))
	}
	filter, scope, err := parseFilter(c)
	if err != nil {
		return err
	}
	id := c.Query.Get("context")
	if c.Query.Has("context") {
		filter.Ranges = nil
		if strings.HasPrefix(id, c.Query.Get("prefix")) && c.May(access.OnContext(id, access.Read)) {
			filter.Ranges = []fsm.IDRange{{Prefix: id, Exact: true}}
		}
	}
	p, err := c.NewPager(50, 1000, append(scope, text, id)...)
	if err != nil {
		return err
	}
	if err := s.turns.Acquire(c.Req.Context(), 1); err != nil {
		return err
	}
	page := scan{query: query, pager: p}
	err = c.Read(func(view *fsm.View) error { return page.read(view, filter) })
	s.turns.Release(1)
	if err != nil {
		return err
	}
	return call.Reply(c, http.StatusOK, page.searchBody)
}

// scan fills one page. A token has the last context read, and one more than the last seq read
// there, or 0 if that context is done.
type scan struct {
	searchBody
	query *search.Query
	pager call.Pager
	spent int
}

func (s *scan) read(view *fsm.View, filter fsm.Filter) error {
	p := s.pager
	var err error
	if p.Cursor > 0 && slices.ContainsFunc(filter.Ranges, func(r fsm.IDRange) bool { return r.Has(p.After) }) {
		rest := fsm.Filter{Ranges: []fsm.IDRange{{Prefix: p.After, Exact: true}}, Metadata: filter.Metadata}
		_, err = view.Contexts(rest, "", func(id string, stored fsm.Context) bool { return s.readContext(view, id, stored, p.Cursor-1) })
	}
	if err == nil && s.NextPageToken == "" {
		var resume string
		resume, err = view.Contexts(filter, p.After, func(id string, stored fsm.Context) bool { return s.readContext(view, id, stored, 0) })
		if resume != "" {
			s.NextPageToken = p.Encode(0, resume)
		}
	}
	if errors.Is(err, errPageFull) {
		return nil
	}
	return err
}

// readContext reports whether the page has room for more.
func (s *scan) readContext(view *fsm.View, id string, stored fsm.Context, after uint64) bool {
	format := message.Lookup(stored.Format)
	stop := func() error {
		s.NextPageToken = s.pager.Encode(after+1, id)
		return errPageFull
	}
	s.spent += bytesPerContext
	if s.spent > scanBytes {
		_ = stop()
		return false
	}
	if after < stored.Archived.Through {
		s.spent += bytesPerArchived
	}
	return view.Messages(stored, after, call.Unbounded, func(m fsm.Message) error {
		if s.spent > scanBytes {
			return stop()
		}
		s.spent += len(m.Body) + bytesPerMessage
		if snippet, found := s.query.Match(format.Texts(m.Body)); found {
			if len(s.Matches) == s.pager.Size {
				return stop()
			}
			s.Matches = append(s.Matches, matchBody{id, m.Seq, snippet})
		}
		after = m.Seq
		return nil
	}) == nil
}
