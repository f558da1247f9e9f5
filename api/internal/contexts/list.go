package contexts

import (
	"bufio"
	"cmp"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/request/access"
)

// idRange is the ids that start with prefix, or if exact, that one id.
type idRange struct {
	prefix string
	exact  bool
}

// readableIDs returns, in order, the ranges under a prefix that the caller may
// read. A page so costs the same however many contexts others have.
func readableIDs(c *call.Call, prefix string) []idRange {
	if c.Caller.Key == nil {
		return []idRange{{prefix: prefix}}
	}
	var ranges []idRange
	for _, id := range c.Caller.Key.Scopes.ContextIDs(access.Read) {
		switch granted, open := strings.CutSuffix(id, access.Any); {
		case strings.HasPrefix(granted, prefix):
			ranges = append(ranges, idRange{granted, !open})
		case open && strings.HasPrefix(prefix, granted):
			ranges = append(ranges, idRange{prefix: prefix})
		}
	}
	slices.SortFunc(ranges, func(a, b idRange) int { return cmp.Compare(a.prefix, b.prefix) })
	return ranges
}

func listContexts(c *call.Call) error {
	prefix := c.Query.Get("prefix")
	p, err := c.NewPager(100, 1000, prefix)
	if err != nil {
		return err
	}
	return c.Read(func(view *fsm.View) error {
		return call.ReplyLarge(c, struct{}{}, func(out *bufio.Writer) error {
			return writeContexts(out, view, p, readableIDs(c, prefix))
		})
	})
}

func writeContexts(out *bufio.Writer, view *fsm.View, p call.Pager, ranges []idRange) error {
	out.WriteString(`"contexts":[`)
	rows, token := 0, ""
	for _, r := range ranges {
		var rowErr error
		// Where ranges overlap, p.after keeps a context from coming twice.
		err := view.Contexts(r.prefix, p.After, func(id string, info fsm.ContextInfo) bool {
			switch {
			case r.exact && id != r.prefix:
				return false
			case rows == p.Size:
				token = p.Encode(0, p.After)
				return false
			case rows > 0:
				out.WriteString(",")
			}
			rows, p.After = rows+1, id
			rowErr = json.MarshalWrite(out, newContextBody(id, info), call.MarshalOptions)
			return rowErr == nil
		})
		if err := cmp.Or(err, rowErr); err != nil {
			return err
		}
	}
	_, err := out.WriteString(`],"next_page_token":"` + token + `"`)
	return err
}
