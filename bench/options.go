package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

type options struct {
	// mode is "scale", "history", or empty for the comparison.
	mode string
	root string // of the repository

	cases, systems   []string
	rounds           int
	duration, warmup time.Duration
	seed             uint64
	pushMiB, kills   int
	factor           float64

	rookery                  string
	rookeryEnv, rookeryFlags []string
	stdHTTP, connPerClient   bool
	hook                     string

	dir, json, svg string
}

func parseOptions(args []string) (o options, err error) {
	o.root, err = findRoot()
	if err != nil {
		return o, err
	}
	f := flag.NewFlagSet("bench [scale|history]", flag.ContinueOnError)
	if len(args) > 0 && (args[0] == "scale" || args[0] == "history") {
		o.mode, args = args[0], args[1:]
		o.registerScale(f)
	} else {
		o.registerComparison(f)
	}
	o.registerShared(f)
	if err := f.Parse(args); err != nil {
		return o, err
	}
	switch {
	case f.NArg() > 0:
		return o, fmt.Errorf("unexpected argument %q", f.Arg(0))
	case o.rounds < 1 || o.duration <= 0 || o.warmup < 0:
		return o, errors.New("-rounds and -duration must be positive, and -warmup not negative")
	case o.mode != "" && !(o.factor >= minFactor):
		return o, fmt.Errorf("-factor must be at least %v", minFactor)
	case o.mode == "" && (o.pushMiB < 1 || o.kills < 1):
		return o, errors.New("-push-mib and -kills must be positive")
	}
	// A part of the comparison must not replace the published chart.
	if whole := o.mode == "" && len(o.cases) == len(cases) && len(o.systems) == len(systems); whole && o.svg == "" {
		o.svg = filepath.Join(o.root, "docs", "performance.svg")
	}
	return o, nil
}

func (o *options) registerComparison(f *flag.FlagSet) {
	var names []string
	for _, c := range cases {
		names = append(names, c.name)
	}
	choose(f, &o.cases, "cases", names)
	choose(f, &o.systems, "systems", systems)
	f.IntVar(&o.pushMiB, "push-mib", 1024, "size of the pushed file")
	f.IntVar(&o.kills, "kills", 3, "leaders killed in each round")
	f.BoolVar(&o.connPerClient, "conn-per-client", false, "give each client of etcd and NATS its own connection, not one for each node")
	f.StringVar(&o.svg, "svg", "", "where to draw the chart (default: docs/performance.svg, if all cases and systems run)")
	f.StringVar(&o.json, "json", filepath.Join(o.root, "bench-out", "comparison.json"), "where to write the results")
}

func (o *options) registerScale(f *flag.FlagSet) {
	o.systems = []string{rookerySystem}
	if o.mode == "scale" {
		choose(f, &o.cases, "cases", []string{"messages", "versions"})
	}
	f.Float64Var(&o.factor, "factor", 1, "multiplies every size; below 1, also the entries between snapshots")
	f.StringVar(&o.json, "json", filepath.Join(o.root, "bench-out", o.mode+".json"), "where to write the results")
}

func (o *options) registerShared(f *flag.FlagSet) {
	f.IntVar(&o.rounds, "rounds", 3, "times that each case is measured")
	f.DurationVar(&o.duration, "duration", 4*time.Second, "measured time of a case in a round")
	f.DurationVar(&o.warmup, "warmup", time.Second, "load before the measured time")
	f.Uint64Var(&o.seed, "seed", 1, "seed of the payloads")
	f.StringVar(&o.dir, "dir", os.TempDir(), "directory on the disk to measure")
	f.BoolVar(&o.stdHTTP, "net-http", false, "call Rookery through net/http's client, not the lean one")
	f.StringVar(&o.rookery, "rookery", "", "Rookery binary (default: a release build of this tree)")
	f.Func("rookery-env", "`NAME=value` for Rookery's nodes; may be repeated", func(s string) error {
		if !strings.Contains(s, "=") {
			return errors.New("want NAME=value")
		}
		o.rookeryEnv = append(o.rookeryEnv, s)
		return nil
	})
	f.Func("rookery-flags", "`flags` for rookery serve, split at spaces", func(s string) error {
		o.rookeryFlags = append(o.rookeryFlags, strings.Fields(s)...)
		return nil
	})
	f.StringVar(&o.hook, "hook", "", "shell `command` started with each timed load or push, and waited for; it gets\n"+
		"BENCH_LABEL, BENCH_SECONDS, BENCH_PIDS, BENCH_ADDRS, BENCH_LEADER_PID and BENCH_FOLLOWER_PID")
}

// choose registers a flag that selects some of the names.
func choose(f *flag.FlagSet, chosen *[]string, name string, all []string) {
	*chosen = all
	f.Func(name, "comma-separated `list` (default "+strings.Join(all, ",")+")", func(s string) error {
		given := strings.Split(s, ",")
		for _, one := range given {
			if !slices.Contains(all, one) {
				return fmt.Errorf("%q is not one of %s", one, strings.Join(all, ","))
			}
		}
		*chosen = slices.DeleteFunc(slices.Clone(all), func(one string) bool { return !slices.Contains(given, one) })
		return nil
	})
}

func findRoot() (string, error) {
	dir, err := os.Getwd()
	if err != nil {
		return "", err
	}
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "bench", "go.mod")); err == nil {
			return dir, nil
		}
	}
	return "", errors.New("run this inside Rookery's repository")
}
