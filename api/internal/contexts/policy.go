package contexts

import (
	"fmt"
	"strconv"

	"github.com/rookery-store/rookery/internal/contexts/message"
	"github.com/rookery-store/rookery/internal/contexts/window"
	"github.com/rookery-store/rookery/internal/request/input"
)

const (
	defaultTriggerRatio = 0.7
	defaultPolicyLimit  = 200
	defaultTargetRatio  = 0.4
	defaultKeepResults  = 3
	maxPromptLength     = 16_000
	// Every append reads the kinds, so they are kept few and short.
	maxSkipKinds    = 64
	maxSkipKindSize = 128
)

// configFields are refused beside config, where they would be ignored.
var configFields = []string{"limit", "skip_kinds", "apply", "keep_system", "keep_text", "target_ratio", "keep_tool_results", "prompt"}

// parsePolicy returns the policy in a PUT body, and its config as it was sent. Without a
// token_budget, the Budget is 0.
func parsePolicy(doc *input.Document) (window.Policy, []byte) {
	p := window.Policy{
		Ratio:      defaultTriggerRatio,
		Strategy:   window.Manual,
		KeepSystem: true,
	}
	if budget := doc.Get("token_budget"); budget.IsSet() {
		p.Budget = budget.Uint(1, message.MaxTokens)
	}
	if ratio := doc.Get("trigger_ratio"); ratio.IsSet() {
		p.Ratio = parseRatio(ratio)
	}
	if !doc.Get("policy").IsSet() {
		return p, []byte("{}")
	}

	policy := doc.Get("policy").Object()
	for _, name := range configFields {
		if misplaced := policy.Get(name); misplaced.IsSet() {
			misplaced.Refuse("would be ignored; put it in policy.config")
		}
	}
	config := policy.Get("config")
	if !config.IsSet() {
		config = config.With([]byte("{}"))
	}
	p.Strategy = window.Strategy(policy.Get("strategy").Text())
	switch p.Strategy {
	case window.Manual, window.LastN, window.SkipParts, window.Trim, window.Summarize:
		parseConfig(config.Object(), &p)
	default:
		policy.Get("strategy").Refuse("must be trim, summarize, last_n, skip_parts or manual, not " + input.Quote(string(p.Strategy)))
	}
	return p, config.Raw
}

func parseConfig(config input.Object, p *window.Policy) {
	if keep := config.Get("keep_system"); keep.IsSet() {
		p.KeepSystem = keep.Bool()
	}
	if p.Trims() {
		parseTrim(config, p)
	}
	if p.Trims() || p.Strategy == window.Manual {
		return
	}

	p.Limit = defaultPolicyLimit
	if limit := config.Get("limit"); limit.IsSet() {
		p.Limit = limit.Uint(1, message.MaxTokens)
	}
	if apply := config.Get("apply"); apply.IsSet() {
		p.Always = apply.Text() == "always"
		if !p.Always && apply.Text() != "on_trigger" {
			apply.Refuse("must be on_trigger or always, not " + input.Quote(apply.Text()))
		}
	}
	if p.Strategy == window.SkipParts {
		p.SkipKinds = parseSkipKinds(config.Get("skip_kinds"))
		if keep := config.Get("keep_text"); keep.IsSet() {
			p.KeepText = keep.Bool()
		}
	}
}

func parseRatio(f input.Field) float64 {
	ratio, err := strconv.ParseFloat(string(f.Raw), 64)
	if err != nil || ratio <= 0 || ratio > 1 {
		f.Want("a number above 0 and at most 1")
	}
	return ratio
}

func setTrimDefaults(p *window.Policy) {
	p.KeepResults = defaultKeepResults
	p.Target = defaultTargetRatio
	if p.Target >= p.Ratio {
		p.Target = p.Ratio / 2
	}
}

func parseTrim(config input.Object, p *window.Policy) {
	setTrimDefaults(p)
	if p.Strategy == window.Summarize {
		if prompt := config.Get("prompt"); prompt.IsSet() {
			prompt.TextOfLength(1, maxPromptLength)
		}
		for _, name := range [...]string{"url", "base_url", "endpoint", "model", "api_key"} {
			if field := config.Get(name); field.IsSet() {
				field.Refuse("would be ignored; only the operator chooses the endpoint, with --summarizer-url and --summarizer-model")
			}
		}
	}
	if keep := config.Get("keep_tool_results"); keep.IsSet() {
		p.KeepResults = keep.Uint(0, message.MaxTokens)
	}
	if target := config.Get("target_ratio"); target.IsSet() {
		p.Target = parseRatio(target)
		if p.Target > p.Ratio {
			target.Refuse(fmt.Sprintf("must be at most trigger_ratio, which is %v", p.Ratio))
		}
	}
}

func parseSkipKinds(list input.Field) []string {
	if !list.IsSet() {
		return []string{"tool", "reasoning"}
	}
	var kinds []string
	for kind := range list.Elements() {
		kinds = append(kinds, kind.TextOfLength(1, maxSkipKindSize))
		if len(kinds) > maxSkipKinds {
			list.Refuse(fmt.Sprintf("must have at most %d kinds", maxSkipKinds))
		}
	}
	return kinds
}
