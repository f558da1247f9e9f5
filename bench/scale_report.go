package main

import (
	"fmt"
	"io"
)

const (
	storedMessages   metric = "messages"
	loadRate         metric = "load_per_second"
	appendP50        metric = "append_p50_ms"
	appendP99        metric = "append_p99_ms"
	tailP50          metric = "tail_p50_ms"
	tailP99          metric = "tail_p99_ms"
	deepP50          metric = "deep_tail_p50_ms"
	deepP99          metric = "deep_tail_p99_ms"
	randomP50        metric = "random_tail_p50_ms"
	randomP99        metric = "random_tail_p99_ms"
	memoryMiB        metric = "peak_anonymous_mib"
	restartSeconds   metric = "restart_s"
	crashSeconds     metric = "restart_after_kill_s"
	catchUpSeconds   metric = "blank_catch_up_s"
	quietP99         metric = "p99_without_snapshot_ms"
	snapshotP99      metric = "p99_during_snapshot_ms"
	snapshotMax      metric = "longest_during_snapshot_ms"
	snapshotRequests metric = "requests_during_snapshot"
	snapshotRatio    metric = "snapshot_p99_ratio"
	diskRatio        metric = "disk_over_payload"
	raftLogMiB       metric = "raft_db_mib"
	publishMillis    metric = "publish_ms"
	diffMillis       metric = "diff_ms"
	pageMillis       metric = "files_page_ms"
)

// For ten times the data, flat is within half as much again, and so is linear for each file.
var flat, linear = atMost(1.5), atMost(15)

// scaleTargets lists the rows of the report. growth bounds the ratio of the medians,
// and worst the highest value at either size.
var scaleTargets = []struct {
	metric        metric
	growth, worst bound
}{
	{metric: storedMessages},
	{metric: loadRate},
	{metric: appendP50, growth: flat},
	{metric: appendP99},
	{metric: tailP50, growth: flat},
	{metric: tailP99},
	{metric: deepP50, growth: flat},
	{metric: deepP99},
	{metric: randomP50},
	{metric: randomP99},
	{metric: memoryMiB, worst: below(512)},
	{metric: restartSeconds, worst: atMost(5)},
	{metric: crashSeconds, worst: atMost(5)},
	{metric: catchUpSeconds},
	{metric: quietP99},
	{metric: snapshotP99},
	{metric: snapshotMax},
	{metric: snapshotRequests},
	{metric: snapshotRatio, worst: atMost(2)},
	{metric: diskRatio, worst: atMost(1.3)},
	{metric: raftLogMiB},
	{metric: publishMillis, growth: linear},
	{metric: diffMillis, growth: linear},
	{metric: pageMillis, growth: flat},
}

type scaleReport struct {
	Setup setup `json:"setup"`
	// Sizes and Figures have the small size, then the large.
	Sizes    [2]size        `json:"sizes"`
	Figures  [2]figures     `json:"figures"`
	Verdicts []scaleVerdict `json:"verdicts"`
}

type scaleVerdict struct {
	Metric metric  `json:"metric"`
	Ratio  float64 `json:"ratio,omitzero"`
	Growth outcome `json:"growth,omitzero"`
	Worst  outcome `json:"worst,omitzero"`
}

func (r *scaleReport) judge() {
	for _, t := range scaleTargets {
		small, large := r.Figures[0][t.metric], r.Figures[1][t.metric]
		if len(large.Values) == 0 {
			continue // its case was not chosen
		}
		v := scaleVerdict{Metric: t.metric, Worst: t.worst.check(max(small.Max, large.Max))}
		if small.Median > 0 {
			v.Ratio = large.Median / small.Median
			v.Growth = t.growth.check(v.Ratio)
		}
		r.Verdicts = append(r.Verdicts, v)
	}
}

func (r *scaleReport) print(out io.Writer) error {
	heading := func(sz size) string { return fmt.Sprintf("%d messages, %d files", sz.Messages, sz.Files) }
	t := table{{"figure", heading(r.Sizes[0]), heading(r.Sizes[1]), "ratio", "target of the ratio", "of the highest value"}}
	for _, v := range r.Verdicts {
		t.add(string(v.Metric), r.Figures[0][v.Metric].String(), r.Figures[1][v.Metric].String(), number(v.Ratio), v.Growth.String(), v.Worst.String())
	}
	return printTables(out, r.Setup.String()+" For memory, disk and restarts, of the nodes.", t)
}
