// Package item gives the items of OpenAI's Responses API the form that its Conversations API
// lists them in. An item is stored as it was sent, and this is done on the way out.
package item

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"strconv"
	"strings"

	"github.com/rookery-store/rookery/internal/request/input"
	"github.com/rookery-store/rookery/internal/request/rawjson"
)

const (
	maxIDLength = 512
	seqDigits   = 16
)

// kind is what is known about a type of item.
type kind struct {
	// prefix starts the id. A model refuses an id with another.
	prefix string
	// hasStatus says that a listed item must have a status, which a client may leave out.
	hasStatus bool
	required  []string
}

var kinds = map[string]kind{
	"message":                 {prefix: "msg", hasStatus: true},
	"function_call":           {"fc", true, []string{"call_id", "name", "arguments"}},
	"function_call_output":    {"fco", true, []string{"output"}},
	"custom_tool_call":        {"ctc", false, []string{"call_id", "name", "input"}},
	"custom_tool_call_output": {"ctco", false, []string{"call_id", "output"}},
	"computer_call":           {prefix: "cu", hasStatus: true},
	"computer_call_output":    {prefix: "cuo", hasStatus: true},
	"shell_call":              {prefix: "sh", hasStatus: true},
	"shell_call_output":       {prefix: "sho", hasStatus: true},
	"tool_search_call":        {prefix: "tsc", hasStatus: true},
	"tool_search_output":      {prefix: "tso", hasStatus: true},
	"local_shell_call":        {prefix: "lsh", hasStatus: true},
	"web_search_call":         {prefix: "ws", hasStatus: true},
	"file_search_call":        {prefix: "fs", hasStatus: true},
	"code_interpreter_call":   {prefix: "ci", hasStatus: true},
	"image_generation_call":   {prefix: "ig", hasStatus: true},
	"apply_patch_call":        {prefix: "apc"},
	"apply_patch_call_output": {prefix: "apco"},
	"mcp_call":                {prefix: "mcp"},
	"mcp_list_tools":          {prefix: "mcpl"},
	"mcp_approval_request":    {prefix: "mcpr"},
	"mcp_approval_response":   {prefix: "mcpa"},
	"additional_tools":        {prefix: "at"},
	"compaction":              {prefix: "cmp"},
	"reasoning":               {prefix: "rs"},
}

func typeOf(item rawjson.Value) string {
	if itemType := item.Get("type").Text(); itemType != "" {
		return itemType
	}
	if item.Get("role") == nil {
		return "item_reference"
	}
	return "message"
}

// Check refuses what the Conversations API refuses, and the message format lets through.
func Check(f input.Field) {
	item := f.Object()
	if f.Failed() {
		return
	}
	if id := item.Get("id"); id.IsSet() {
		id.TextOfLength(0, maxIDLength)
	}
	for _, name := range kinds[typeOf(f.Raw)].required {
		if !item.Get(name).IsSet() {
			item.Get(name).Want("a string")
		}
	}
}

// OwnID returns the id that an item came with, or "". The Agents SDKs put one of two
// placeholders on every item from a Chat Completions model, and those do not count.
func OwnID(item rawjson.Value) string {
	if id := item.Get("id").Text(); id != "__fake_id__" && id != "FAKE_ID" {
		return id
	}
	return ""
}

// MintID returns the id of an item that has none of its own. It is made from the item's
// place, so nothing needs to be stored.
func MintID(conversation string, seq uint64, item rawjson.Value) string {
	return cmp.Or(kinds[typeOf(item)].prefix, "item") + idBody(conversation, seq)
}

func idBody(conversation string, seq uint64) string {
	hash := sha256.Sum256([]byte(conversation))
	return fmt.Sprintf("_%x%0*x", hash[:16], seqDigits, seq)
}

// MintedSeq returns the seq in an id from MintID for this conversation, or 0.
func MintedSeq(conversation, id string) uint64 {
	seq, err := strconv.ParseUint(id[max(0, len(id)-seqDigits):], 16, 64)
	if err != nil || !strings.HasSuffix(id, idBody(conversation, seq)) {
		return 0
	}
	return seq
}

// Normalize returns an item with an id, and with the fields that a listed item must have.
func Normalize(item rawjson.Value, id string) rawjson.Value {
	itemType := typeOf(item)
	item = withField(item, "id", rawjson.Quote(id))
	item = withDefault(item, "type", rawjson.Quote(itemType))
	if kinds[itemType].hasStatus {
		item = withDefault(item, "status", rawjson.Value(`"completed"`))
	}
	if itemType == "message" {
		item = withField(item, "content", normalizeContent(item.Get("content"), item.Get("role").Is("assistant")))
	}
	return item
}

func normalizeContent(content rawjson.Value, isOutput bool) rawjson.Value {
	switch {
	case content.IsString() && isOutput:
		return fmt.Appendf(nil, `[{"type":"output_text","text":%s,"annotations":[]}]`, content)
	case content.IsString():
		return fmt.Appendf(nil, `[{"type":"input_text","text":%s}]`, content)
	}
	parts := []byte{'['}
	for i, part := range content.Elements() {
		if i > 0 {
			parts = append(parts, ',')
		}
		if partType := part.Get("type"); partType.Is("output_text") {
			part = withDefault(part, "annotations", rawjson.Value("[]"))
		} else if partType.Is("input_image") {
			part = withDefault(part, "detail", rawjson.Value(`"auto"`))
		}
		parts = append(parts, part...)
	}
	return append(parts, ']')
}

func withDefault(object rawjson.Value, name string, value rawjson.Value) rawjson.Value {
	if object.Get(name).IsSet() {
		return object
	}
	return withField(object, name, value)
}

// withField sets a field in its place, or adds it at the end.
func withField(object rawjson.Value, name string, value rawjson.Value) rawjson.Value {
	changed := append(make([]byte, 0, len(object)+len(name)+len(value)+len(`,"":`)), '{')
	found := false
	for quoted, old := range object.Fields() {
		if quoted.Is(name) {
			old = value
			found = true
		}
		changed = rawjson.AppendField(changed, quoted, old)
	}
	if !found {
		changed = rawjson.AppendField(changed, rawjson.Quote(name), value)
	}
	return append(changed, '}')
}
