package main

import (
	"fmt"
	"io"
	"os"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"

	"github.com/rookery-store/rookery/client"
	"github.com/rookery-store/rookery/internal/cli/terminal"
)

// progress draws a bar for each step on standard error, if that is a terminal.
type progress struct {
	display *mpb.Progress
	bars    map[string]*mpb.Bar
}

func newProgress() *progress {
	p := &progress{bars: map[string]*mpb.Bar{}}
	if isTerminal(os.Stderr) {
		p.display = mpb.New(mpb.WithOutput(os.Stderr), mpb.WithWidth(40))
	}
	return p
}

func (p *progress) update(step client.Progress) {
	if p.display == nil {
		return
	}
	if p.bars[step.Step] == nil {
		p.bars[step.Step] = p.display.AddBar(step.Total,
			mpb.PrependDecorators(decor.Name(step.Step, decor.WCSyncSpaceR)),
			mpb.AppendDecorators(decor.CountersKibiByte("% .1f / % .1f", decor.WCSyncSpace), decor.Percentage(decor.WCSyncSpace)))
	}
	p.bars[step.Step].SetCurrent(step.Done)
}

// warn prints above the bars.
func (p *progress) warn(path, problem string) {
	var out io.Writer = os.Stderr
	if len(p.bars) > 0 {
		out = p.display
	}
	fmt.Fprintln(out, terminal.Line(path+": "+problem))
}

// track shows how much of size bytes has been read from r.
func (p *progress) track(step string, size int64, r io.Reader) io.Reader {
	return io.TeeReader(r, &counter{p, client.Progress{Step: step, Total: size}})
}

// finish leaves the terminal to whatever is printed next.
func (p *progress) finish() {
	for _, bar := range p.bars {
		bar.Abort(false) // no effect on one that is complete
	}
	if p.display != nil {
		p.display.Wait()
	}
}

type counter struct {
	to *progress
	client.Progress
}

func (c *counter) Write(p []byte) (int, error) {
	c.Done += int64(len(p))
	c.to.update(c.Progress)
	return len(p), nil
}
