package main

import "fmt"

// bound is a limit on a ratio or a figure. The zero bound asks for nothing.
type bound struct {
	// Relation is ">=", ">", "<=" or "<".
	Relation string  `json:"relation"`
	Limit    float64 `json:"limit"`
}

func atLeast(limit float64) bound { return bound{">=", limit} }
func above(limit float64) bound   { return bound{">", limit} }
func atMost(limit float64) bound  { return bound{"<=", limit} }
func below(limit float64) bound   { return bound{"<", limit} }

// outcome says whether a value keeps to a bound.
type outcome struct {
	bound
	Met bool `json:"met"`
}

func (b bound) check(value float64) outcome {
	met := map[string]bool{">=": value >= b.Limit, ">": value > b.Limit, "<=": value <= b.Limit, "<": value < b.Limit}
	return outcome{b, met[b.Relation]}
}

func (o outcome) String() string {
	switch {
	case o.Relation == "":
		return "-"
	case o.Met:
		return fmt.Sprintf("%s %v met", o.Relation, o.Limit)
	}
	return fmt.Sprintf("%s %v MISSED", o.Relation, o.Limit)
}

// target bounds one of Rookery's figures, divided by the same figure of a reference.
type target struct {
	name               string
	metric             metric
	refCase, refSystem string
	required, goal     bound
}

var targets = []target{
	{"turn64", rate, "turn64", postgresSystem, atLeast(1.25), atLeast(2)},
	{"goturn", rate, "goturn", postgresSystem, atLeast(3), atLeast(5)},
	{"goturn", rate, "goturn", postgresNewSystem, bound{}, bound{}},
	{"gochat", rate, "goturn", postgresSystem, bound{}, bound{}},
	{"turn1", rate, "turn1", postgresSystem, atLeast(0.65), atLeast(1)},
	{"goappend", rate, "append256", etcdSystem, atLeast(2), bound{}},
	{"goappend", rate, "append256", natsSystem, bound{}, atLeast(1.25)},
	{"idle", idleCPU, "idle", etcdSystem, below(1), bound{}},
	{"append64", rate, "append64", etcdSystem, atLeast(1.25), atLeast(2)},
	{"append64", p99, "append64", etcdSystem, atMost(1), bound{}},
	{"append64", rate, "append64", natsSystem, bound{}, above(1)},
	{"append256", rate, "append256", etcdSystem, atLeast(1.25), atLeast(2)},
	{"append256", p99, "append256", etcdSystem, atMost(1), bound{}},
	{"append256", rate, "append256", natsSystem, bound{}, above(1)},
	{"append1", p50, "append1", etcdSystem, atMost(1.1), below(1)},
	{"batch", rate, "batch", etcdSystem, atLeast(1.5), bound{}},
	{"batch", rate, "batch", natsSystem, bound{}, above(1)},
	{"read", rate, "read", etcdSystem, atLeast(2), atLeast(5)},
	{"uncounted", rate, "append64", rookerySystem, atLeast(0.6), atLeast(0.9)},
	{"gap", gap, "gap", etcdSystem, atMost(0.7), atMost(0.4)},
	{"push", rate, "push", copySystem, atLeast(0.5), atLeast(0.8)},
}

type verdict struct {
	Case    string `json:"case"`
	Metric  metric `json:"metric"`
	Against string `json:"against"`
	// Ratio is that of the medians, and ByRound that of each pair of trials.
	Ratio    float64 `json:"ratio"`
	ByRound  summary `json:"by_round"`
	Required outcome `json:"required,omitzero"`
	Goal     outcome `json:"goal,omitzero"`
}

// judge leaves out the targets of which a side was not measured.
func judge(r results) (verdicts []verdict) {
	for _, t := range targets {
		own, ref := r[t.name][rookerySystem][t.metric], r[t.refCase][t.refSystem][t.metric]
		if len(own.Values) == 0 || len(ref.Values) == 0 {
			continue
		}
		v := verdict{Case: t.name, Metric: t.metric, Against: t.refSystem, Ratio: own.Median / ref.Median}
		if t.refCase != t.name {
			v.Against += " " + t.refCase
		}
		for i, value := range own.Values {
			v.ByRound = v.ByRound.with(value / ref.Values[i])
		}
		v.Required, v.Goal = t.required.check(v.Ratio), t.goal.check(v.Ratio)
		verdicts = append(verdicts, v)
	}
	return verdicts
}
