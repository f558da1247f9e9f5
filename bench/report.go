package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"text/tabwriter"
	"time"
)

// setup is what a reader needs to repeat a run.
type setup struct {
	Time    time.Time `json:"time"`
	Args    []string  `json:"args"`
	CPU     string    `json:"cpu"`
	Cores   int       `json:"cores"`
	Kernel  string    `json:"kernel"`
	Go      string    `json:"go"`
	Rounds  int       `json:"rounds"`
	Seconds float64   `json:"seconds"`
}

func (h *harness) describe() setup {
	// A description that is missing is no reason to stop.
	cpuinfo, _ := os.ReadFile("/proc/cpuinfo")
	kernel, _ := os.ReadFile("/proc/sys/kernel/osrelease")
	_, model, _ := strings.Cut(string(cpuinfo), "model name")
	model, _, _ = strings.Cut(model, "\n")
	return setup{
		Time: time.Now().UTC().Truncate(time.Second), Args: os.Args[1:],
		CPU: strings.Trim(model, "\t: "), Cores: runtime.NumCPU(), Kernel: strings.TrimSpace(string(kernel)),
		Go: runtime.Version(), Rounds: h.rounds, Seconds: h.duration.Seconds(),
	}
}

func (s setup) String() string {
	return fmt.Sprintf("Three nodes and their clients on %d cores (%s). Median and range of %d rounds.", s.Cores, s.CPU, s.Rounds)
}

// table is rows of cells, the first of them the heading.
type table [][]string

func (t *table) add(cells ...string) { *t = append(*t, cells) }

// printTables leaves out those that have only a heading.
func printTables(out io.Writer, caption string, tables ...table) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	text := "\n" + caption + "\n"
	for _, t := range tables {
		if len(t) > 1 {
			text += "\n"
			for _, row := range t {
				text += strings.Join(row, "\t") + "\n"
			}
		}
	}
	if _, err := io.WriteString(w, text); err != nil {
		return err
	}
	return w.Flush()
}

func printComparison(out io.Writer, c comparison) error {
	speeds := table{{"case", "system", "per second", "median ms", "p99 ms", "gap ms", "idle % of a core"}}
	costs := table{{"each message, read or MiB", "system", "CPU µs, 3 nodes", "busiest node", "clients", "bytes written, 3 nodes", "at the device"}}
	for _, bc := range cases {
		for _, system := range bc.systems {
			f := c.Results[bc.name][system]
			if f != nil {
				speeds.add(bc.name, system, f[rate].String(), f[p50].String(), f[p99].String(), f[gap].String(), f[idleCPU].String())
			}
			if acked, ok := f[ackedRate]; ok {
				speeds.add(bc.name, system+", to a majority", acked.String(), "-", "-", "-", "-")
			}
			if _, ok := f[serverCPU]; ok {
				costs.add(bc.name, system, f[serverCPU].String(), f[busiestCPU].String(), f[clientCPU].String(), f[diskBytes].String(), f[deviceWritten].String())
			}
		}
	}
	ratios := table{{"case", "figure", "against", "ratio", "by round", "required", "goal"}}
	for _, v := range c.Verdicts {
		ratios.add(v.Case, string(v.Metric), v.Against, number(v.Ratio),
			number(v.ByRound.Min)+"-"+number(v.ByRound.Max), v.Required.String(), v.Goal.String())
	}
	return printTables(out, c.Setup.String(), speeds, costs, ratios)
}

func writeJSON[T comparison | scaleReport | map[string]figures](path string, report T) error {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(report); err != nil {
		return err
	}
	return writeFile(path, text.String())
}

func writeFile(path, text string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	progress("writing " + path)
	return os.WriteFile(path, []byte(text), 0o644)
}
