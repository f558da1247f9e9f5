package contexts

import (
	"bufio"

	"github.com/go-json-experiment/json"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/fsm"
)

// exportFormat is the version of an export. Every later release imports it.
const exportFormat = 1

// exportHeader is the first line of an export. Its version and Summaries add up to
// the number of lines that follow, so a file that was cut short shows.
type exportHeader struct {
	Type   string `json:"type"`
	Format int    `json:"format"`
	contextBody
	Summaries uint64 `json:"summaries"`
}

func export(c *call.Call) error {
	return viewContext(c, func(view *fsm.View, id string, info fsm.ContextInfo) error {
		return c.ReplyLargeAs(call.NDJSONType, func(out *bufio.Writer) error {
			header := exportHeader{"context", exportFormat, newContextBody(id, info), info.Context.Summaries}
			if err := json.MarshalWrite(out, &header, call.MarshalOptions); err != nil {
				return err
			}
			out.WriteString("\n")
			return view.History(info.Context, func(e fsm.Event) error {
				switch {
				case e.Kind == fsm.CompactionStep:
					return writeEvent(out, e, "}\n")
				case e.Dropped:
					return writeEvent(out, e, `,"in_window":false}`+"\n")
				}
				return writeEvent(out, e, `,"in_window":true}`+"\n")
			})
		})
	})
}
