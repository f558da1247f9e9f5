package contexts

import (
	"bufio"

	"github.com/go-json-experiment/json"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/contexts/turns"
)

// The formats of an export. Every later release imports them. A context that is cut by count
// has the first, which a cluster can import before its upgrade.
const (
	countedExport  = 1
	outlinedExport = 2
)

// exportHeader is the first line of an export. Its version and Summaries add up to
// the number of lines that follow, so a file that was cut short shows.
type exportHeader struct {
	Type   string `json:"type"`
	Format int    `json:"format"`
	contextBody
	Summaries uint64         `json:"summaries"`
	Window    *turns.Cursors `json:"window,omitzero"`
}

func export(c *call.Call) error {
	return viewContext(c, func(view *fsm.View, id string, info fsm.ContextInfo) error {
		summaries, err := view.Summaries(info.Context)
		if err != nil {
			return err
		}
		header := exportHeader{Type: "context", Format: countedExport, contextBody: newContextBody(id, info), Summaries: summaries}
		header.SummaryError = nil
		if info.Context.Format != "" {
			header.Format = outlinedExport
			header.Window = &info.Context.Turns.Cursors
		}
		return c.ReplyLargeAs(call.NDJSONType, func(out *bufio.Writer) error {
			if err := json.MarshalWrite(out, &header, call.MarshalOptions); err != nil {
				return err
			}
			out.WriteString("\n")
			return view.History(info.Context, func(e fsm.Event) error {
				switch {
				case e.Message.Body == nil:
					return writeEvent(out, e, "}\n")
				case e.Dropped:
					return writeEvent(out, e, `,"in_window":false}`+"\n")
				}
				return writeEvent(out, e, `,"in_window":true}`+"\n")
			})
		})
	})
}
