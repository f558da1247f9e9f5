package main

import (
	"fmt"
	"io"
	"os"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/vbauerster/mpb/v8/decor"
	"golang.org/x/term"

	"github.com/rookery-store/rookery/internal/cli/terminal"
)

// show prints a result as JSON, or else as text does.
func show[Result any](out io.Writer, asJSON bool, result Result, text func(io.Writer, Result)) error {
	if !asJSON {
		text(out, result)
		return nil
	}
	encoded, err := json.Marshal(result, jsontext.WithIndent("  "), jsontext.PreserveRawStrings(true), jsontext.AllowInvalidUTF8(true))
	if err == nil {
		_, err = out.Write(append(terminal.JSON(encoded), '\n'))
	}
	return err
}

func formatSize(bytes int64) string {
	if bytes < 1024 {
		return fmt.Sprint(bytes, " B")
	}
	return fmt.Sprintf("% .1f", decor.SizeB1024(bytes))
}

// count returns "1 file" or "2 files".
func count[N int | int64 | uint64](n N, thing string) string {
	if n != 1 {
		thing += "s"
	}
	return fmt.Sprint(n, " ", thing)
}

func shortID(id string) string { return terminal.Line(id[:min(len(id), 12)]) }

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

// dryRunResult is what a push or a pull would do.
type dryRunResult[Totals any] struct {
	Totals Totals        `json:"totals"`
	Paths  []plannedPath `json:"paths"`
}

type plannedPath struct {
	Path   string `json:"path"`
	Action string `json:"action"`
}

func (d *dryRunResult[Totals]) add(path, action string) {
	d.Paths = append(d.Paths, plannedPath{path, action})
}

func (d *dryRunResult[Totals]) show(r *remote, totals Totals, summary string) error {
	d.Totals = totals
	return show(r.out, r.json, d, func(out io.Writer, d *dryRunResult[Totals]) {
		for _, planned := range d.Paths {
			fmt.Fprintf(out, "%-6s %s\n", planned.Action, terminal.Line(planned.Path))
		}
		fmt.Fprintln(out, summary)
	})
}
