package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"time"
)

// figures holds the summaries of one system in one case.
type figures map[metric]summary

// results holds figures by case, then by system.
type results map[string]map[string]figures

func (r results) add(name, system string, s sample) {
	if r[name] == nil {
		r[name] = map[string]figures{}
	}
	if r[name][system] == nil {
		r[name][system] = figures{}
	}
	for m, value := range s {
		r[name][system][m] = r[name][system][m].with(value)
	}
}

type comparison struct {
	Setup    setup     `json:"setup"`
	Results  results   `json:"results"`
	Verdicts []verdict `json:"verdicts"`
}

func (h *harness) runComparison(ctx context.Context) error {
	c := comparison{Setup: h.describe(), Results: results{}}
	for round := range h.rounds {
		for _, bc := range cases {
			for _, system := range h.order(bc, round) {
				label := fmt.Sprintf("%s-%s-%d", bc.name, system, round+1)
				s, err := h.runTrial(ctx, bc, system, label)
				if err != nil {
					return fmt.Errorf("%s: %w", label, err)
				}
				progress(label + ":" + s.String())
				c.Results.add(bc.name, system, s)
			}
		}
	}
	if len(c.Results) == 0 {
		return errors.New("none of these systems takes part in these cases")
	}
	c.Verdicts = judge(c.Results)
	err := errors.Join(printComparison(os.Stdout, c), writeJSON(h.json, c))
	if h.svg != "" {
		err = errors.Join(err, writeFile(h.svg, drawChart(panelsOf(c.Results), c.Setup.String())))
	}
	return err
}

// order returns the trials of a case in a round. Systems take turns to go first, so
// that drift in the machine's speed hits all alike.
func (h *harness) order(bc benchCase, round int) []string {
	chosen := slices.DeleteFunc(slices.Clone(bc.systems), func(s string) bool { return !slices.Contains(h.systems, s) })
	if len(chosen) == 0 || !slices.Contains(h.cases, bc.name) {
		return nil
	}
	first := round % len(chosen)
	chosen = slices.Concat(chosen[first:], chosen[:first])
	if bc.headline == gap { // one kill gives one value, and election timeouts are random
		return slices.Repeat(chosen, h.kills)
	}
	return chosen
}

func (h *harness) runTrial(ctx context.Context, bc benchCase, system, label string) (s sample, err error) {
	// One watchdog for the trial spares each request a timer, and gRPC a header.
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	watchdog := time.AfterFunc(h.warmup+h.duration+10*waitTimeout, cancel)
	defer watchdog.Stop()
	if system == copySystem {
		return h.hashAndCopy(ctx)
	}
	err = h.withCluster(ctx, system, label, func(t *trial) (err error) {
		s, err = bc.run(ctx, t)
		return err
	})
	return s, err
}

func (s sample) String() (line string) {
	for _, m := range slices.Sorted(maps.Keys(s)) {
		line += fmt.Sprintf(" %s=%s", m, number(s[m]))
	}
	return line
}
