package api

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/request/input"
)

const (
	ifVersion        = "if_version"
	maxContextIDSize = 256
	maxTTLSeconds    = 1 << 32
	statusActive     = "active"
	statusTombstoned = "tombstoned"
)

type contextBody struct {
	ID           string         `json:"id"`
	TokenBudget  uint64         `json:"token_budget"`
	TriggerRatio float64        `json:"trigger_ratio"`
	Policy       policyBody     `json:"policy"`
	Metadata     jsontext.Value `json:"metadata"`
	TTLSeconds   *int64         `json:"ttl_seconds"`
	Status       string         `json:"status"`
	Version      uint64         `json:"version"`
	LastSeq      uint64         `json:"last_seq"`
	CreatedAt    timestamp      `json:"created_at"`
	UpdatedAt    timestamp      `json:"updated_at"`
}

type policyBody struct {
	Strategy string         `json:"strategy"`
	Config   jsontext.Value `json:"config"`
}

func (c *call) replyContext(id string, info fsm.ContextInfo) error {
	return reply(c, http.StatusOK, newContextBody(id, info))
}

func newContextBody(id string, info fsm.ContextInfo) contextBody {
	stored := info.Context
	body := contextBody{
		ID:           id,
		TokenBudget:  stored.Policy.Budget,
		TriggerRatio: stored.Policy.Ratio,
		Policy:       policyBody{string(stored.Policy.Strategy), info.PolicyConfig},
		Metadata:     info.Metadata,
		Status:       statusActive,
		Version:      stored.Version,
		LastSeq:      stored.LastSeq,
		CreatedAt:    timestamp(stored.CreatedAt),
		UpdatedAt:    timestamp(stored.UpdatedAt),
	}
	if stored.Tombstoned {
		body.Status = statusTombstoned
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
	case len(id) > maxContextIDSize:
		return fmt.Sprintf("has %d bytes; a context id has at most %d", len(id), maxContextIDSize)
	case !utf8.ValidString(id):
		return "is not valid UTF-8"
	case strings.ContainsFunc(id, unicode.IsControl):
		return "contains a control character"
	}
	return ""
}

func (c *call) contextID() (string, error) {
	id := c.pathValue("id")
	if fault := contextIDFault(id); fault != "" {
		return "", badPath("id", fault)
	}
	return id, nil
}

// contextWrite reads the id and the body of a write to a context.
func (c *call) contextWrite(limit int64) (string, *input.Document, error) {
	id, err := c.contextID()
	if err != nil {
		return "", nil, err
	}
	doc, err := c.body(limit)
	return id, doc, err
}

func (c *call) putContext() error {
	id, doc, err := c.contextWrite(smallBody)
	if err != nil {
		return err
	}
	cmd := fsm.PutContext{ID: id, TTL: parseTTL(doc)}
	cmd.Policy, cmd.PolicyConfig = parsePolicy(doc)
	if metadata := doc.Get("metadata"); metadata.Set() {
		cmd.Metadata = metadata.Object().Raw
	}
	if err := doc.Err(); err != nil {
		return err
	}
	if refusal := fsm.CheckMetadataSize(cmd.Metadata); refusal != nil {
		return refusal // before every node has written it to its log
	}
	info, err := write(c, cmd, nil)
	if err != nil {
		return err
	}
	info.PolicyConfig = cmd.PolicyConfig
	return c.replyContext(id, info)
}

func parseTTL(doc *input.Document) fsm.Millis {
	if ttl := doc.Get("ttl_seconds"); ttl.Set() {
		return 1000 * fsm.Millis(ttl.Uint(1, maxTTLSeconds))
	}
	return 0
}

// viewContext runs a query on the context in the path.
func (c *call) viewContext(query func(view *fsm.View, id string, info fsm.ContextInfo) error) error {
	id, err := c.contextID()
	if err != nil {
		return err
	}
	return c.read(func(view *fsm.View) error {
		info, err := view.Context(id)
		if err != nil {
			return err
		}
		return query(view, id, info)
	})
}

func (c *call) getContext() error {
	return c.viewContext(func(_ *fsm.View, id string, info fsm.ContextInfo) error { return c.replyContext(id, info) })
}

func (c *call) patchMetadata() error {
	id, doc, err := c.contextWrite(smallBody)
	if err != nil {
		return err
	}
	cmd := fsm.PatchMetadata{ID: id, Patch: doc.Get("metadata").Object().Raw}
	if err := doc.Err(); err != nil {
		return err
	}
	info, err := write(c, cmd, nil)
	if err != nil {
		return err
	}
	if info.LongConfig > 0 {
		if err := c.addLongConfig(id, &info); err != nil {
			return err
		}
	}
	return c.replyContext(id, info)
}

// addLongConfig completes a result that has left out the policy's config. If another
// PUT or a purge has come in between, the config is the later one, or empty.
func (c *call) addLongConfig(id string, info *fsm.ContextInfo) error {
	if err := c.Node.Barrier(c.req.Context()); err != nil {
		return fmt.Errorf("%w; %w", err, cluster.ErrOutcomeUnknown)
	}
	if err := c.holdForReply(4 * int64(info.LongConfig)); err != nil { // it is copied on its way out
		return err
	}
	return c.readLocal(func(view *fsm.View) error {
		now, err := view.Context(id)
		if _, purged := errors.AsType[*fsm.Refusal](err); purged || err == nil && now.Context.Serial != info.Context.Serial {
			info.PolicyConfig = []byte("{}")
			return nil
		}
		info.Context.Policy, info.PolicyConfig = now.Context.Policy, now.PolicyConfig
		return err
	})
}

func (c *call) deleteContext() error {
	id, idErr := c.contextID()
	purge, purgeErr := c.queryBool("purge", false)
	if c.query.Has("purge") && c.query.Get("purge") == "" {
		purgeErr = badQuery("purge", "has no value; send purge=true to erase the context")
	}
	for name := range c.query {
		if input.Misspells(name, "purge") {
			purgeErr = badQuery(name, "would be ignored, and nothing erased; send purge")
		}
	}
	if err := cmp.Or(idErr, purgeErr); err != nil {
		return err
	}
	var cmd fsm.Command[fsm.Done] = fsm.DeleteContext{ID: id}
	if purge {
		cmd = fsm.PurgeContext{ID: id}
	}
	if _, err := write(c, cmd, nil); err != nil {
		return err
	}
	c.w.WriteHeader(http.StatusNoContent)
	return nil
}
