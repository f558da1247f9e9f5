package contexts

import (
	"cmp"
	"crypto/rand"
	"encoding/hex"
	"fmt"
	mathrand "math/rand/v2"
	"net/http"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/contexts/message"
	"github.com/rookery-store/rookery/internal/contexts/window"
	"github.com/rookery-store/rookery/internal/request/access"
	"github.com/rookery-store/rookery/internal/request/input"
)

// OpenAI's limits on metadata. Lengths are in characters.
const (
	maxMetadataPairs       = 16
	maxMetadataKeyLength   = 64
	maxMetadataValueLength = 512
)

type conversationBody struct {
	ID        string         `json:"id"`
	Object    string         `json:"object"`
	CreatedAt int64          `json:"created_at"`
	Metadata  jsontext.Value `json:"metadata"`
}

type deletedBody struct {
	ID      string `json:"id"`
	Object  string `json:"object"`
	Deleted bool   `json:"deleted"`
}

// conversation is a context as /v1/conversations sees it.
type conversation struct {
	id string
	fsm.ContextInfo
}

func (conv conversation) reply(c *call.Call) error {
	return call.Reply(c, http.StatusOK, conversationBody{conv.id, "conversation", int64(conv.Context.CreatedAt / 1000), conv.Metadata})
}

// viewConversation runs a query on the conversation in the path.
func viewConversation(c *call.Call, query func(*fsm.View, conversation) error) error {
	return viewContext(c, func(view *fsm.View, id string, info fsm.ContextInfo) error {
		switch format := message.Lookup(info.Context.Format); {
		case info.Context.Tombstoned:
			return call.NotFound.With("conversation " + input.Quote(id) + " has been deleted")
		case format != message.Responses:
			return call.NotFound.With(fmt.Sprintf("context %s is no conversation: its message_format is %s, not %s", input.Quote(id), format.Name, message.Responses.Name))
		}
		return query(view, conversation{id, info})
	})
}

func readConversation(c *call.Call) (found conversation, err error) {
	err = viewConversation(c, func(_ *fsm.View, conv conversation) error {
		found = conv
		return nil
	})
	return found, err
}

func parseConversationMetadata(f input.Field) []byte {
	if !f.IsSet() {
		return []byte("{}")
	}
	metadata := f.Object()
	pairs := 0
	for name := range metadata.Fields() {
		pairs++
		if pairs > maxMetadataPairs || utf8.RuneCountInString(name.Text()) > maxMetadataKeyLength {
			f.Refuse(fmt.Sprintf("must have at most %d keys, of at most %d characters", maxMetadataPairs, maxMetadataKeyLength))
			break
		}
		metadata.Get(name.Text()).TextOfLength(0, maxMetadataValueLength)
	}
	return metadata.Raw
}

// newConversationID returns an id that the caller may write and, if its key allows, read. A
// request that is repeated gets the same one.
func newConversationID(c *call.Call, idempotency *fsm.Idempotency) (string, error) {
	var random [24]byte
	rand.Read(random[:])
	if idempotency != nil {
		copy(random[:], idempotency.Scope[:])
	}
	name := "conv_" + hex.EncodeToString(random[:])
	if c.Caller.Key == nil {
		return name, nil
	}
	var id string
	scopes := c.Caller.Key.Scopes
	for _, pattern := range scopes.ContextIDs(access.Write) {
		prefix, isPrefix := strings.CutSuffix(pattern, access.Any)
		if strings.HasPrefix(name, prefix) {
			prefix = ""
		}
		if candidate := prefix + name; isPrefix && contextIDFault(candidate) == "" && (id == "" || !scopes.Allow(access.OnContext(id, access.Read))) {
			id = candidate
		}
	}
	if id == "" {
		return "", call.Forbidden.With("a new conversation gets a new id, so the key needs write on a prefix of context ids, such as app-*")
	}
	return id, nil
}

func (w *writer) createConversation(c *call.Call) error {
	doc := input.Stored([]byte("{}"))
	if c.Req.ContentLength > 0 || c.HasBody() {
		var err error
		doc, err = c.Body(call.MessageBody)
		if err != nil {
			return err
		}
	}
	policy := window.Policy{Budget: fsm.DefaultBudget, Ratio: defaultTriggerRatio, Strategy: window.Trim, KeepSystem: true}
	setTrimDefaults(&policy)
	cmd := fsm.FinishDraft{
		Last:         fsm.ExtendDraft{Draft: mathrand.Uint64(), Policy: policy, Enforce: true, Format: message.Responses.Name},
		PolicyConfig: []byte("{}"),
		Metadata:     parseConversationMetadata(doc.Get("metadata")),
	}
	call.RefuseMisspelt(doc, "nothing stored", "items", "metadata")
	var tokens uint64
	if doc.Get("items").IsSet() {
		now := fsm.Millis(time.Now().UnixMilli())
		_, items := parseItems(c, doc)
		for _, item := range items {
			cmd.Last.Steps = append(cmd.Last.Steps, fsm.Step{Message: item, At: now})
			tokens += item.Outline.Tokens
		}
	}
	idempotency, err := c.Idempotency("", doc.Raw)
	if err := cmp.Or(err, doc.Err(), c.Node.RequireFormat(c.Req.Context(), outlinesFormat)); err != nil {
		return err
	}
	cmd.ID, err = newConversationID(c, idempotency)
	if err != nil {
		return err
	}
	if idempotency != nil {
		idempotency.Context = cmd.ID
	}
	made, err := call.Write(c, cmd, idempotency)
	if err != nil {
		return err
	}
	c.Count(w.appends, uint64(len(cmd.Last.Steps)))
	c.Count(w.tokens, tokens)
	return conversation{cmd.ID, fsm.ContextInfo{Context: made, Metadata: cmd.Metadata}}.reply(c)
}

func getConversation(c *call.Call) error {
	return viewConversation(c, func(_ *fsm.View, conv conversation) error { return conv.reply(c) })
}

func updateConversation(c *call.Call) error {
	id, doc, err := contextWrite(c, call.SmallBody)
	if err != nil {
		return err
	}
	metadata := doc.Get("metadata")
	if !metadata.IsPresent() {
		metadata.Want("an object")
	}
	cmd := fsm.PatchMetadata{ID: id, Patch: parseConversationMetadata(metadata), Replace: true}
	if err := doc.Err(); err != nil {
		return err
	}
	conv, err := readConversation(c)
	if err != nil {
		return err
	}
	conv.ContextInfo, err = call.Write(c, cmd, nil)
	if err != nil {
		return err
	}
	return conv.reply(c)
}

func deleteConversation(c *call.Call) error {
	conv, err := readConversation(c)
	if err != nil {
		return err
	}
	if _, err := call.Write(c, fsm.PurgeContext{ID: conv.id}, nil); err != nil {
		return err
	}
	return call.Reply(c, http.StatusOK, deletedBody{conv.id, "conversation.deleted", true})
}
