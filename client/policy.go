package client

import (
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/rookery-store/rookery/internal/request/rawjson"
)

// Policy says how a window is cut. The zero Policy is the strategy "manual".
type Policy struct {
	// Strategy is "last_n", "skip_parts" or "manual".
	Strategy string       `json:"strategy"`
	Config   PolicyConfig `json:"config,omitzero"`
}

// PolicyConfig tunes a Policy. Zero fields take the server's defaults.
type PolicyConfig struct {
	// Limit is how many messages "last_n" and "skip_parts" keep; 200 by default.
	Limit int64 `json:"limit,omitzero"`
	// SkipKinds has "skip_parts" drop each message with a part whose type starts with
	// one of them; "tool" and "reasoning" by default.
	SkipKinds []string `json:"skip_kinds,omitzero"`
	// Apply is "on_trigger", the default, or "always" for after every append.
	Apply string `json:"apply,omitzero"`
	// KeepSystem spares the system messages at the start; true by default.
	KeepSystem *bool `json:"keep_system,omitzero"`
}

// UnmarshalJSON reads a config, which a node gives back as it was sent: a limit
// may be 3.0, and a field that the strategy ignores may be of any type.
func (p *PolicyConfig) UnmarshalJSON(text []byte) error {
	var sent struct {
		Limit      jsontext.Value `json:"limit"`
		SkipKinds  jsontext.Value `json:"skip_kinds"`
		Apply      jsontext.Value `json:"apply"`
		KeepSystem *bool          `json:"keep_system"`
	}
	err := json.Unmarshal(text, &sent)
	limit, _ := rawjson.Value(sent.Limit).Uint()
	*p = PolicyConfig{Limit: int64(limit), Apply: rawjson.Value(sent.Apply).Text(), KeepSystem: sent.KeepSystem}
	if json.Unmarshal(sent.SkipKinds, &p.SkipKinds) != nil {
		p.SkipKinds = nil
	}
	return err
}
