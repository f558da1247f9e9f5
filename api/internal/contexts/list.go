package contexts

import (
	"bufio"
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/request/access"
	"github.com/rookery-store/rookery/internal/request/input"
)

const maxMatches = 16

// readableIDs returns, in order, the ranges under a prefix that the caller may
// read. A page so costs the same however many contexts others have.
func readableIDs(c *call.Call, prefix string) []fsm.IDRange {
	if c.Caller.Key == nil {
		return []fsm.IDRange{{Prefix: prefix}}
	}
	var ranges []fsm.IDRange
	for _, id := range c.Caller.Key.Scopes.ContextIDs(access.Read) {
		switch granted, open := strings.CutSuffix(id, access.Any); {
		case strings.HasPrefix(granted, prefix):
			ranges = append(ranges, fsm.IDRange{Prefix: granted, Exact: !open})
		case open && strings.HasPrefix(prefix, granted):
			ranges = append(ranges, fsm.IDRange{Prefix: prefix})
		}
	}
	slices.SortFunc(ranges, func(a, b fsm.IDRange) int { return cmp.Compare(a.Prefix, b.Prefix) })
	return ranges
}

// parseFilter also returns the texts that a page token is tied to.
func parseFilter(c *call.Call) (f fsm.Filter, scope []string, err error) {
	scope = []string{c.Query.Get("prefix")}
	f.Ranges = readableIDs(c, scope[0])
	for _, name := range slices.Sorted(maps.Keys(c.Query)) {
		field, isMatch := strings.CutPrefix(name, "metadata.")
		if !isMatch && strings.HasPrefix(strings.ToLower(name), "metadata") {
			return f, nil, call.BadQuery(name, "would be ignored, and every context listed; send metadata.KEY=VALUE")
		}
		for _, value := range c.Query[name] {
			if isMatch {
				f.Metadata = append(f.Metadata, fsm.Match{Field: field, Value: value})
				scope = append(scope, name, value)
			}
		}
	}
	if len(f.Metadata) > maxMatches {
		return f, nil, call.BadQuery("metadata", fmt.Sprintf("may be given at most %d times", maxMatches))
	}
	return f, scope, nil
}

func listContexts(c *call.Call) error {
	filter, scope, err := parseFilter(c)
	if err != nil {
		return err
	}
	order := c.Query.Get("order")
	if order == "recent" {
		scope = append(scope, order)
	} else if order != "" && order != "id" {
		return call.BadQuery("order", "must be id or recent, not "+input.Quote(order))
	}
	p, err := c.NewPager(100, 1000, scope...)
	if err != nil {
		return err
	}
	return c.Read(func(view *fsm.View) error {
		return call.ReplyLarge(c, struct{}{}, func(out *bufio.Writer) error {
			return writeContexts(out, view, p, filter, order == "recent")
		})
	})
}

func writeContexts(out *bufio.Writer, view *fsm.View, p call.Pager, filter fsm.Filter, byTime bool) error {
	out.WriteString(`"contexts":[`)
	var last, next fsm.ListPlace
	var rowErr error
	rows := 0
	row := func(id string, stored fsm.Context) bool {
		if rows == p.Size {
			next = last
			return false
		} else if rows > 0 {
			out.WriteString(",")
		}
		rows++
		last.ID = id
		if byTime {
			last.UpdatedAt = stored.UpdatedAt
		}
		info, err := view.Describe(stored)
		rowErr = cmp.Or(err, json.MarshalWrite(out, newContextBody(id, info), call.MarshalOptions))
		return rowErr == nil
	}

	var resume fsm.ListPlace
	var err error
	if byTime {
		resume, err = view.RecentContexts(filter, fsm.ListPlace{UpdatedAt: fsm.Millis(p.Cursor), ID: p.After}, row)
	} else {
		resume.ID, err = view.Contexts(filter, p.After, row)
	}
	token := ""
	if place := cmp.Or(next, resume); place != (fsm.ListPlace{}) {
		token = p.Encode(uint64(place.UpdatedAt), place.ID)
	}
	_, writeErr := out.WriteString(`],"next_page_token":"` + token + `"`)
	return cmp.Or(rowErr, err, writeErr)
}
