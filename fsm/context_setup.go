package fsm

import (
	"fmt"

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
}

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

	if !found {
		c = Context{Serial: t.nextSerial(), CreatedAt: t.Now}
	}
	if old.LongConfig > 0 {
		t.delete(c.key(tablePolicyConfig))
	}
	c.Window.ChangePolicy(c.Policy, cmd.Policy)
	c.Policy = cmd.Policy
	t.setTTL(contextKey(cmd.ID), &c, cmd.TTL)
	return t.saveSetup(cmd.ID, c, setup), nil
}

// PatchMetadata merges top-level keys into a context's metadata; null removes one.
type PatchMetadata struct {
	ID string `cbor:"1,keyasint"`
	// Patch is a compact JSON object.
	Patch []byte `cbor:"2,keyasint"`
}

func (PatchMetadata) kind() kind { return kindPatchMetadata }

func (cmd PatchMetadata) apply(t *txn) (ContextInfo, *Refusal) {
	c, refusal := t.writableContext(cmd.ID, nil)
	if refusal != nil {
		return ContextInfo{}, refusal
	}
	setup := mustGet[contextSetup](&t.reader, c.key(tableContextSetup))
	setup.Metadata = mergeObjects(setup.Metadata, cmd.Patch)
	if refusal := CheckMetadataSize(setup.Metadata); refusal != nil {
		return ContextInfo{}, refusal
	}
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
}

func (DeleteContext) kind() kind { return kindDeleteContext }

func (cmd DeleteContext) apply(t *txn) (Done, *Refusal) { //nolint:unparam // Command sets the signature
	c, refusal := t.context(cmd.ID)
	if refusal == nil && !c.Tombstoned {
		c.Tombstoned = true
		t.saveContext(cmd.ID, &c)
	}
	return Done{}, refusal
}
