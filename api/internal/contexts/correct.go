package contexts

import (
	"cmp"
	"net/http"
	"strconv"
	"strings"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/request/input"
)

type rewoundBody struct {
	Version          uint64 `json:"version"`
	SummaryDiscarded bool   `json:"summary_discarded"`
}

type correctedBody struct {
	Version          uint64 `json:"version"`
	CoveredBySummary bool   `json:"covered_by_summary"`
}

func (w *writer) rewind(c *call.Call) error {
	id, doc, err := contextWrite(c, call.SmallBody)
	if err != nil {
		return err
	}
	cmd := fsm.Rewind{ID: id, ToSeq: doc.Get("to_seq").Uint(0, call.MaxSafeInteger), IfVersion: parseIfVersion(doc)}
	idempotency, err := c.Idempotency(id, doc.Raw)
	if err := cmp.Or(err, doc.Err()); err != nil {
		return err
	}
	c.FreesSpace = true
	rewound, err := writeOutlined(w, c, id, cmd, idempotency)
	if err != nil {
		return err
	}
	return call.Reply(c, http.StatusOK, rewoundBody{rewound.Version, rewound.InSummary})
}

func seqInPath(c *call.Call) (uint64, error) {
	seq, err := strconv.ParseUint(c.PathValue("seq"), 10, 53)
	if err != nil || seq == 0 {
		return 0, call.BadPath("seq", "must be an integer of 1 or more, not "+input.Quote(c.PathValue("seq")))
	}
	return seq, nil
}

func (w *writer) replaceMessage(c *call.Call) error {
	seq, seqErr := seqInPath(c)
	id, doc, err := contextWrite(c, call.MessageBody)
	if err := cmp.Or(seqErr, err); err != nil {
		return err
	}
	cmd := fsm.Correct{ID: id, Seq: seq, IfVersion: parseIfVersion(doc)}
	idempotency, err := c.Idempotency(id, doc.Raw)
	if err != nil {
		return err
	}
	var corrected fsm.Corrected
	pick := func(doc *input.Document) []input.Field { return []input.Field{doc.Get("message")} }
	err = w.writeMessages(c, id, doc, pick, func(format string, messages []fsm.NewMessage) (err error) {
		cmd.Format = format
		cmd.Message = &messages[0]
		corrected, err = call.Write(c, cmd, idempotency)
		return err
	})
	if err != nil {
		return err
	}
	return call.Reply(c, http.StatusOK, correctedBody{corrected.Version, corrected.InSummary})
}

func (w *writer) removeMessage(c *call.Call) error {
	id, idErr := contextID(c)
	seq, seqErr := seqInPath(c)
	guard, doc, err := deleteGuard(c)
	if err := cmp.Or(idErr, seqErr, err); err != nil {
		return err
	}
	idempotency, err := c.Idempotency(id, doc.Raw)
	if err != nil {
		return err
	}
	corrected, err := writeOutlined(w, c, id, fsm.Correct{ID: id, Seq: seq, IfVersion: guard}, idempotency)
	if err != nil {
		return err
	}
	return call.Reply(c, http.StatusOK, correctedBody{corrected.Version, corrected.InSummary})
}

// deleteGuard reads the if_version of a DELETE, from the query or from a body.
func deleteGuard(c *call.Call) (*uint64, *input.Document, error) {
	doc := input.Stored([]byte("{}"))
	guard, err := c.QueryUint(ifVersion, 0, call.MaxSafeInteger)
	if err == nil && c.HasBody() {
		doc, err = c.Body(call.SmallBody)
	}
	if err != nil {
		return nil, nil, err
	}
	if inBody := parseIfVersion(doc); inBody != nil && guard != nil && *inBody != *guard {
		doc.Get(ifVersion).Refuse("differs from the one in the query")
	} else if inBody != nil {
		guard = inBody
	}
	return guard, doc, doc.Err()
}

func deleteContext(c *call.Call) error {
	id, idErr := contextID(c)
	guard, doc, guardErr := deleteGuard(c)
	purge, purgeErr := c.QueryBool("purge", false)
	if err := cmp.Or(idErr, guardErr, purgeErr); err != nil {
		return err
	}
	if err := checkWholeDelete(c, doc); err != nil {
		return err
	}
	if guard != nil {
		if err := c.Node.RequireFormat(c.Req.Context(), outlinesFormat); err != nil {
			return err
		}
	}
	var cmd fsm.Command[fsm.Done] = fsm.DeleteContext{ID: id, IfVersion: guard}
	if purge {
		cmd = fsm.PurgeContext{ID: id, IfVersion: guard}
	}
	if _, err := call.Write(c, cmd, nil); err != nil {
		return err
	}
	c.W.WriteHeader(http.StatusNoContent)
	return nil
}

// checkWholeDelete refuses a request that asks for less, or more, than would be done.
func checkWholeDelete(c *call.Call, doc *input.Document) error {
	const whole = "would be ignored, and the whole context deleted; for one message, DELETE /messages/{seq}"
	namesMessage := func(name string) bool {
		return strings.Contains(strings.ToLower(name), "seq") || strings.HasPrefix(name, "message")
	}
	for name := range c.Query {
		switch {
		case name == "purge" && c.Query.Get(name) == "":
			return call.BadQuery(name, "has no value; send purge=true to erase the context")
		case input.Misspells(name, "purge"):
			return call.BadQuery(name, "would be ignored, and nothing erased; send purge")
		case namesMessage(name):
			return call.BadQuery(name, whole)
		}
	}
	for name := range doc.Fields() {
		if namesMessage(name.Text()) {
			doc.Get(name.Text()).Refuse(whole)
		}
	}
	return doc.Err()
}
