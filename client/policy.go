package client

import (
	"strconv"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/rookery-store/rookery/internal/request/rawjson"
)

// Policy says how a window is cut. The zero Policy is the strategy "manual" in the format
// "parts", and "trim" in the others.
type Policy struct {
	// Strategy is "trim", "summarize", "last_n", "skip_parts" or "manual".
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
	// KeepText has "skip_parts" remove the matching parts, and not their whole message.
	KeepText bool `json:"keep_text,omitzero"`
	// TargetRatio is the share of the budget that "trim" cuts down to; 0.4 by default.
	TargetRatio float64 `json:"target_ratio,omitzero"`
	// KeepToolResults is how many of the newest results "trim" leaves whole; 3 by default.
	KeepToolResults *int64 `json:"keep_tool_results,omitzero"`
	// Prompt takes the place of the instructions that "summarize" gives its model.
	Prompt string `json:"prompt,omitzero"`
}

// UnmarshalJSON reads a config, which a node gives back as it was sent: a limit
// may be 3.0, and a field that the strategy ignores may be of any type.
func (p *PolicyConfig) UnmarshalJSON(text []byte) error {
	var sent struct {
		Limit           jsontext.Value `json:"limit"`
		SkipKinds       jsontext.Value `json:"skip_kinds"`
		Apply           jsontext.Value `json:"apply"`
		KeepSystem      *bool          `json:"keep_system"`
		KeepText        jsontext.Value `json:"keep_text"`
		TargetRatio     jsontext.Value `json:"target_ratio"`
		KeepToolResults jsontext.Value `json:"keep_tool_results"`
		Prompt          jsontext.Value `json:"prompt"`
	}
	err := json.Unmarshal(text, &sent)
	limit, _ := rawjson.Value(sent.Limit).Uint()
	*p = PolicyConfig{Limit: int64(limit), Apply: rawjson.Value(sent.Apply).Text(), KeepSystem: sent.KeepSystem}
	p.Prompt = rawjson.Value(sent.Prompt).Text()
	p.KeepText = string(sent.KeepText) == "true"
	p.TargetRatio, _ = strconv.ParseFloat(string(sent.TargetRatio), 64)
	if keep, ok := rawjson.Value(sent.KeepToolResults).Uint(); ok {
		p.KeepToolResults = new(int64(keep))
	}
	if json.Unmarshal(sent.SkipKinds, &p.SkipKinds) != nil {
		p.SkipKinds = nil
	}
	return err
}
