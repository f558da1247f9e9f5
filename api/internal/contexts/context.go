package contexts

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/contexts/message"
	"github.com/rookery-store/rookery/internal/contexts/window"
	"github.com/rookery-store/rookery/internal/request/input"
)

const (
	ifVersion        = "if_version"
	maxTTLSeconds    = 1 << 32
	statusActive     = "active"
	statusTombstoned = "tombstoned"
)

type contextBody struct {
	ID            string         `json:"id"`
	MessageFormat string         `json:"message_format"`
	TokenBudget   uint64         `json:"token_budget"`
	TriggerRatio  float64        `json:"trigger_ratio"`
	Policy        policyBody     `json:"policy"`
	Metadata      jsontext.Value `json:"metadata"`
	TTLSeconds    *int64         `json:"ttl_seconds"`
	Status        string         `json:"status"`
	Version       uint64         `json:"version"`
	LastSeq       uint64         `json:"last_seq"`
	CreatedAt     call.Timestamp `json:"created_at"`
	UpdatedAt     call.Timestamp `json:"updated_at"`
	SummaryError  *summaryError  `json:"summary_error,omitzero"`
}

type summaryError struct {
	Message  string         `json:"message"`
	Failures uint64         `json:"failures"`
	At       call.Timestamp `json:"at"`
	RetryAt  call.Timestamp `json:"retry_at"`
}

type policyBody struct {
	Strategy string         `json:"strategy"`
	Config   jsontext.Value `json:"config"`
}

func replyContext(c *call.Call, id string, info fsm.ContextInfo) error {
	return call.Reply(c, http.StatusOK, newContextBody(id, info))
}

func newContextBody(id string, info fsm.ContextInfo) contextBody {
	stored := info.Context
	body := contextBody{
		ID:            id,
		MessageFormat: message.Lookup(stored.Format).Name,
		TokenBudget:   stored.Policy.Budget,
		TriggerRatio:  stored.Policy.Ratio,
		Policy:        policyBody{string(stored.Policy.Strategy), info.PolicyConfig},
		Metadata:      info.Metadata,
		Status:        statusActive,
		Version:       stored.Version,
		LastSeq:       stored.LastSeq,
		CreatedAt:     call.Timestamp(stored.CreatedAt),
		UpdatedAt:     call.Timestamp(stored.UpdatedAt),
	}
	if stored.Tombstoned {
		body.Status = statusTombstoned
	}
	if failure := stored.SummaryFailure; failure.Count > 0 {
		body.SummaryError = &summaryError{failure.Cause, failure.Count, call.Timestamp(failure.At), call.Timestamp(stored.SummaryDue)}
	}
	if stored.TTL > 0 {
		body.TTLSeconds = new(int64(stored.TTL / 1000))
	}
	return body
}

func contextIDFault(id string) string {
	switch {
	case id == "":
		return "must not be empty"
	case len(id) > call.MaxContextIDSize:
		return fmt.Sprintf("has %d bytes; a context id has at most %d", len(id), call.MaxContextIDSize)
	case !utf8.ValidString(id):
		return "is not valid UTF-8"
	case strings.ContainsFunc(id, unicode.IsControl):
		return "contains a control character"
	}
	return ""
}

func contextID(c *call.Call) (string, error) {
	id := c.PathValue("id")
	if fault := contextIDFault(id); fault != "" {
		return "", call.BadPath("id", fault)
	}
	return id, nil
}

// contextWrite reads the id and the body of a write to a context.
func contextWrite(c *call.Call, limit int64) (string, *input.Document, error) {
	id, err := contextID(c)
	if err != nil {
		return "", nil, err
	}
	doc, err := c.Body(limit)
	return id, doc, err
}

func (w *writer) putContext(c *call.Call) error {
	id, doc, err := contextWrite(c, call.SmallBody)
	if err != nil {
		return err
	}
	cmd := fsm.PutContext{ID: id, TTL: parseTTL(doc), Format: parseFormat(doc)}
	cmd.Policy, cmd.PolicyConfig = parsePolicy(doc)
	if metadata := doc.Get("metadata"); metadata.IsSet() {
		cmd.Metadata = metadata.Object().Raw
	}
	if cmd.Policy.Strategy == window.Summarize && !c.HasSummarizer {
		doc.Get("policy").Object().Get("strategy").Refuse("is summarize, which needs nodes that run with --summarizer-url and --summarizer-model, " +
			"and with --summarizer-key-file if the endpoint takes a key")
	}
	call.RefuseMisspelt(doc, "the format kept", "message_format")
	if cmd.Policy.Budget == 0 {
		call.RefuseMisspelt(doc, "the budget kept", "token_budget")
	}
	if err := doc.Err(); err != nil {
		return err
	}
	if refusal := fsm.CheckMetadataSize(cmd.Metadata); refusal != nil {
		return refusal // before every node has written it to its log
	}

	isNew := cmd.Policy.Budget == 0 || cmd.Policy.NeedsOutlines() || message.Lookup(cmd.Format) != message.Parts
	switch err := c.Node.RequireFormat(c.Req.Context(), outlinesFormat); {
	case errors.Is(err, cluster.ErrUpgradeRequired) && !isNew:
		cmd.Format = ""
	case err != nil:
		return err
	case !doc.Get("policy").IsSet():
		cmd.IsDefault = true
		cmd.Policy.Strategy = window.Trim
		setTrimDefaults(&cmd.Policy)
	}
	info, err := writeOutlined(w, c, id, cmd, nil)
	if err != nil {
		return err
	}
	info.PolicyConfig = cmd.PolicyConfig
	return replyContext(c, id, info)
}

func parseFormat(doc *input.Document) string {
	format := doc.Get("message_format")
	if !format.IsSet() {
		return ""
	}
	name := format.Text()
	if name == "" || message.Lookup(name) == nil {
		format.Refuse("must be " + message.Names() + ", not " + input.Quote(name))
	}
	return name
}

func parseTTL(doc *input.Document) fsm.Millis {
	if ttl := doc.Get("ttl_seconds"); ttl.IsSet() {
		return 1000 * fsm.Millis(ttl.Uint(1, maxTTLSeconds))
	}
	return 0
}

// viewContext runs a query on the context in the path.
func viewContext(c *call.Call, query func(view *fsm.View, id string, info fsm.ContextInfo) error) error {
	id, err := contextID(c)
	if err != nil {
		return err
	}
	return c.Read(func(view *fsm.View) error {
		info, err := view.Context(id)
		if err != nil {
			return err
		}
		return query(view, id, info)
	})
}

func getContext(c *call.Call) error {
	return viewContext(c, func(_ *fsm.View, id string, info fsm.ContextInfo) error { return replyContext(c, id, info) })
}

func patchMetadata(c *call.Call) error {
	id, doc, err := contextWrite(c, call.SmallBody)
	if err != nil {
		return err
	}
	cmd := fsm.PatchMetadata{ID: id, Patch: doc.Get("metadata").Object().Raw}
	if err := doc.Err(); err != nil {
		return err
	}
	info, err := call.Write(c, cmd, nil)
	if err != nil {
		return err
	}
	if info.LongConfig > 0 {
		if err := addLongConfig(c, id, &info); err != nil {
			return err
		}
	}
	return replyContext(c, id, info)
}

// addLongConfig completes a result that has left out the policy's config. If another
// PUT or a purge has come in between, the config is the later one, or empty.
func addLongConfig(c *call.Call, id string, info *fsm.ContextInfo) error {
	if err := c.Node.Barrier(c.Req.Context()); err != nil {
		return fmt.Errorf("%w; %w", err, cluster.ErrOutcomeUnknown)
	}
	if err := c.ReserveForReply(4 * int64(info.LongConfig)); err != nil { // it is copied on its way out
		return err
	}
	return c.ReadLocal(func(view *fsm.View) error {
		now, err := view.Context(id)
		if _, purged := errors.AsType[*fsm.Refusal](err); purged || err == nil && now.Context.Serial != info.Context.Serial {
			info.PolicyConfig = []byte("{}")
			return nil
		}
		info.Context.Policy = now.Context.Policy
		info.PolicyConfig = now.PolicyConfig
		return err
	})
}
