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
	// Every append reads the kinds, so they are kept few and short.
	maxSkipKinds    = 64
	maxSkipKindSize = 128
)

// parsePolicy returns the policy in a PUT body, and its config as it was sent.
func parsePolicy(doc *input.Document) (window.Policy, []byte) {
	p := window.Policy{
		Budget:     doc.Get("token_budget").Uint(1, message.MaxTokens),
		Ratio:      defaultTriggerRatio,
		Strategy:   window.Manual,
		KeepSystem: true,
	}
	if ratio := doc.Get("trigger_ratio"); ratio.IsSet() {
		var err error
		p.Ratio, err = strconv.ParseFloat(string(ratio.Raw), 64)
		if err != nil || p.Ratio <= 0 || p.Ratio > 1 {
			ratio.Want("a number above 0 and at most 1")
		}
	}
	if !doc.Get("policy").IsSet() {
		return p, []byte("{}")
	}

	policy := doc.Get("policy").Object()
	config := policy.Get("config")
	if !config.IsSet() {
		config = config.With([]byte("{}"))
	}
	p.Strategy = window.Strategy(policy.Get("strategy").Text())
	switch p.Strategy {
	case window.Manual, window.LastN, window.SkipParts:
		parseConfig(config.Object(), &p)
	default:
		policy.Get("strategy").Refuse("must be last_n, skip_parts or manual, not " + input.Quote(string(p.Strategy)))
	}
	return p, config.Raw
}

func parseConfig(config input.Object, p *window.Policy) {
	if keep := config.Get("keep_system"); keep.IsSet() {
		p.KeepSystem = keep.Bool()
	}
	if p.Strategy == window.Manual {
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
