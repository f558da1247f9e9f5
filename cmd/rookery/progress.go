package main

import (
	"io"
	"os"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
)

// progress draws bars on standard error, if that is a terminal.
type progress struct {
	display *mpb.Progress
	bars    []*mpb.Bar
}

// track shows how much of size bytes has been read from r.
func (p *progress) track(label string, size int64, r io.Reader) io.Reader {
	if !isTerminal(os.Stderr) {
		return r
	}
	if p.display == nil {
		p.display = mpb.New(mpb.WithOutput(os.Stderr), mpb.WithWidth(40))
	}
	bar := p.display.AddBar(size,
		mpb.PrependDecorators(decor.Name(label, decor.WCSyncSpaceR)),
		mpb.AppendDecorators(decor.CountersKibiByte("% .1f / % .1f"), decor.Percentage(decor.WCSyncSpace)))
	p.bars = append(p.bars, bar)
	return io.TeeReader(r, barWriter{bar})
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

type barWriter struct{ bar *mpb.Bar }

func (w barWriter) Write(p []byte) (int, error) {
	w.bar.IncrBy(len(p))
	return len(p), nil
}
