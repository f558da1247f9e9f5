package fsm

import (
	"cmp"
	"fmt"
	"reflect"

	"github.com/rookery-store/rookery/internal/contexts/turns"
	"github.com/rookery-store/rookery/internal/contexts/window"
	"github.com/rookery-store/rookery/internal/request/rawjson"
)

// maxMetadataSize bounds a context's metadata, in bytes of compact JSON.
const maxMetadataSize = 64 << 10

// PutContext creates a context or replaces its configuration.
type PutContext struct {
	ID           string        `cbor:"1,keyasint"`
	Policy       window.Policy `cbor:"2,keyasint"`
	PolicyConfig []byte        `cbor:"3,keyasint"`
	// Metadata is a compact JSON object, or nil to keep what is there.
	Metadata []byte `cbor:"4,keyasint,omitempty"`
	TTL      Millis `cbor:"5,keyasint,omitempty"`

	// Format 1 lacks the rest, and a Policy whose Budget is 0, which keeps the budget.

	// Format names a format of messages, or is empty to keep the one that is there.
	Format string `cbor:"6,keyasint,omitempty"`
	// IsDefault says that the client named no policy. Policy is then the default of the new
	// formats, and parts gets manual.
	IsDefault bool `cbor:"7,keyasint,omitempty"`
}

// DefaultBudget is the budget of a context that is created without one.
const DefaultBudget = 128_000

func (PutContext) kind() kind { return kindPutContext }

func (cmd PutContext) apply(t *txn) (ContextInfo, *Refusal) {
	c, found := get[Context](&t.reader, contextKey(cmd.ID))
	if c.Tombstoned {
		return ContextInfo{}, c.refuseTombstoned(cmd.ID)
	}
	old := contextSetup{Metadata: []byte("{}")}
	if found {
		old = mustGet[contextSetup](&t.reader, c.key(tableContextSetup))
	}
	setup := contextSetup{PolicyConfig: cmd.PolicyConfig, Metadata: cmd.Metadata}
	if cmd.Metadata == nil {
		setup.Metadata = old.Metadata
	}
	if refusal := CheckMetadataSize(setup.Metadata); refusal != nil {
		return ContextInfo{}, refusal
	}
	if t.format() >= 2 {
		cmd.Policy.Budget = cmp.Or(cmd.Policy.Budget, c.Policy.Budget, DefaultBudget)
	}
	format, policy, refusal := cmd.settle(&c)
	if refusal != nil {
		return ContextInfo{}, refusal
	}

	if !found {
		c = Context{Serial: t.nextSerial(), CreatedAt: t.Now}
	}
	if old.LongConfig > 0 {
		t.delete(c.key(tablePolicyConfig))
	}
	t.setPolicy(&c, format, policy)
	t.indexMetadata(cmd.ID, old.Metadata, setup.Metadata)
	t.setTTL(contextKey(cmd.ID), &c, cmd.TTL)
	return t.saveSetup(cmd.ID, c, setup), nil
}

// settle returns the Format and the Policy that a context is to have.
func (cmd PutContext) settle(c *Context) (string, window.Policy, *Refusal) {
	was := cmp.Or(c.Format, partsFormat)
	format := cmp.Or(cmd.Format, was)
	p := cmd.Policy
	if cmd.IsDefault && format == partsFormat {
		p = window.Policy{Budget: p.Budget, Ratio: p.Ratio, Strategy: window.Manual, KeepSystem: true}
	}
	isEmpty := c.LastSeq == 0 && c.Window.Count == 0 && c.Turns.Count == 0
	switch {
	case format != was && !isEmpty:
		reason := "message_format cannot change from %s to %s, because the context has had messages; use another context"
		return "", p, refuse(Invalid, fmt.Sprintf(reason, was, format))
	case format != partsFormat:
	case !p.NeedsOutlines() && (c.Format == "" || c.Version == 0):
		return "", p, nil
	default:
		p.ByCount = !p.Trims()
	}
	if c.Format == "" && (c.Version > 0 || c.Converted > 0) {
		return "", p, needsOutlines
	}
	return format, p, nil
}

func (t *txn) setPolicy(c *Context, format string, p window.Policy) {
	old := c.Policy
	c.Format = format
	c.Policy = p
	c.noteWindowChange()
	if format == "" {
		c.Window.ChangePolicy(old, p)
		c.Turns = turns.State{}
	} else if !reflect.DeepEqual(old, p) {
		c.Turns.Recount(t.entries(c), p)
	}
}

// PatchMetadata merges top-level keys into a context's metadata; null removes one.
type PatchMetadata struct {
	ID string `cbor:"1,keyasint"`
	// Patch is a compact JSON object.
	Patch []byte `cbor:"2,keyasint"`
	// Replace drops the keys that Patch does not have. Format 1 lacks it.
	Replace bool `cbor:"3,keyasint,omitempty"`
}

func (PatchMetadata) kind() kind { return kindPatchMetadata }

func (cmd PatchMetadata) apply(t *txn) (ContextInfo, *Refusal) {
	c, refusal := t.writableContext(cmd.ID, nil)
	if refusal != nil {
		return ContextInfo{}, refusal
	}
	setup := mustGet[contextSetup](&t.reader, c.key(tableContextSetup))
	old := setup.Metadata
	setup.Metadata = cmd.Patch
	if !cmd.Replace {
		setup.Metadata = mergeObjects(old, cmd.Patch)
	}
	if refusal := CheckMetadataSize(setup.Metadata); refusal != nil {
		return ContextInfo{}, refusal
	}
	t.indexMetadata(cmd.ID, old, setup.Metadata)
	return t.saveSetup(cmd.ID, c, setup), nil
}

// mergeObjects keeps old keys in their places and adds new ones after them.
func mergeObjects(old, patch rawjson.Value) []byte {
	changes := map[string]rawjson.Value{}
	for name, value := range patch.Fields() {
		changes[name.Text()] = value
	}
	merged := []byte{'{'}
	for name, value := range old.Fields() {
		if change, changed := changes[name.Text()]; changed {
			delete(changes, name.Text())
			value = change
			if value.IsNull() {
				continue
			}
		}
		merged = rawjson.AppendField(merged, name, value)
	}
	for name, value := range patch.Fields() {
		if _, added := changes[name.Text()]; added && !value.IsNull() {
			merged = rawjson.AppendField(merged, name, value)
		}
	}
	return append(merged, '}')
}

// CheckMetadataSize refuses metadata that is too large for a context.
func CheckMetadataSize(metadata []byte) *Refusal {
	if len(metadata) > maxMetadataSize {
		return refuse(MetadataTooLarge, fmt.Sprintf("metadata would be %d bytes; the limit is %d", len(metadata), maxMetadataSize))
	}
	return nil
}

func (t *txn) saveSetup(id string, c Context, setup contextSetup) ContextInfo {
	if t.bounded() && len(setup.PolicyConfig) > inlineSize {
		t.set(c.key(tablePolicyConfig), setup.PolicyConfig)
		setup.PolicyConfig, setup.LongConfig = nil, len(setup.PolicyConfig)
	}
	put(t, c.key(tableContextSetup), setup)
	t.saveContext(id, &c)
	return ContextInfo{c, setup.PolicyConfig, setup.Metadata, setup.LongConfig}
}

// DeleteContext tombstones a context: it can still be read, but not written.
type DeleteContext struct {
	ID string `cbor:"1,keyasint"`
	// Format 1 lacks IfVersion.
	IfVersion *uint64 `cbor:"2,keyasint,omitempty"`
}

func (DeleteContext) kind() kind { return kindDeleteContext }

func (cmd DeleteContext) apply(t *txn) (Done, *Refusal) { //nolint:unparam // Command sets the signature
	c, refusal := t.context(cmd.ID)
	if refusal == nil {
		refusal = c.checkVersion(cmd.IfVersion)
	}
	if refusal == nil && !c.Tombstoned {
		c.Tombstoned = true
		t.saveContext(cmd.ID, &c)
	}
	return Done{}, refusal
}
