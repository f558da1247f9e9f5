package main

import (
	"fmt"
	"html"
	"strings"
)

// panel is the bars of one case. They start at zero, and each panel has its own scale.
type panel struct {
	title, note string
	bars        []bar
}

type bar struct {
	label, colour string
	value         summary
}

// The colours are Okabe and Ito's, which stay apart for colour-blind readers.
var styles = map[string]bar{
	rookerySystem:     {label: "Rookery", colour: "#0072b2"},
	postgresSystem:    {label: "PostgreSQL", colour: "#d55e00"},
	postgresNewSystem: {label: "Its new rows", colour: "#cc79a7"},
	etcdSystem:        {label: "etcd", colour: "#e69f00"},
	natsSystem:        {label: "NATS", colour: "#009e73"},
	copySystem:        {label: "Hash, copy", colour: "#999999"},
}

func panelsOf(r results) (panels []panel) {
	for _, bc := range cases {
		p := panel{title: bc.title, note: bc.unit + ", lower is better"}
		if bc.headline == rate {
			p.note = bc.unit + ", higher is better"
		}
		for _, system := range bc.systems {
			if b := styles[system]; r[bc.name][system] != nil {
				b.value = r[bc.name][system][bc.headline]
				p.bars = append(p.bars, b)
			}
		}
		if len(p.bars) == 0 {
			continue
		}
		for _, t := range targets { // a reference in another case would otherwise be on another scale
			if ref := r[t.refCase][t.refSystem]; t.name == bc.name && t.refCase != bc.name && ref != nil {
				b := styles[t.refSystem]
				if t.refSystem == rookerySystem {
					b = bar{label: "With it", colour: "#56b4e9"}
				}
				b.value = ref[t.metric]
				p.bars = append(p.bars, b)
			}
		}
		panels = append(panels, p)
	}
	return panels
}

const (
	chartColumns = 2
	chartMargin  = 20
	panelWidth   = 420
	panelHeight  = 156
	labelWidth   = 78
	longestBar   = 260
	barPitch     = 24
)

// drawChart paints its own background, so that it is legible on a dark page.
func drawChart(panels []panel, caption string) string {
	rows := (len(panels) + chartColumns - 1) / chartColumns
	width, height := chartColumns*panelWidth+2*chartMargin, rows*panelHeight+2*chartMargin+10
	var svg strings.Builder
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" role="img" font-family="sans-serif" font-size="12" fill="#222">
<title>Rookery beside PostgreSQL, etcd and NATS JetStream</title>
<rect width="100%%" height="100%%" fill="#fff"/>
`, width, height)
	for i, p := range panels {
		fmt.Fprintf(&svg, "<g transform=\"translate(%d %d)\">\n", chartMargin+i%chartColumns*panelWidth, chartMargin+i/chartColumns*panelHeight)
		p.draw(&svg)
		svg.WriteString("</g>\n")
	}
	fmt.Fprintf(&svg, "<text x=\"%d\" y=\"%d\" fill=\"#666\">%s</text>\n</svg>\n", chartMargin, height-chartMargin, html.EscapeString(caption))
	return svg.String()
}

func (p panel) draw(svg *strings.Builder) {
	fmt.Fprintf(svg, `<text y="12" font-size="14" font-weight="bold">%s</text>
<text y="29" fill="#666">%s</text>
`, html.EscapeString(p.title), html.EscapeString(p.note))
	largest := 1e-9 // not zero, which is divided by
	for _, b := range p.bars {
		largest = max(largest, b.value.Max)
	}
	x := func(value float64) float64 { return labelWidth + value/largest*longestBar }
	for i, b := range p.bars {
		top, v := 40+i*barPitch, b.value
		fmt.Fprintf(svg, "<text y=\"%d\">%s</text>\n", top+13, html.EscapeString(b.label))
		fmt.Fprintf(svg, "<rect x=\"%d\" y=\"%d\" width=\"%.1f\" height=\"18\" fill=\"%s\"/>\n", labelWidth, top, x(v.Median)-labelWidth, b.colour)
		fmt.Fprintf(svg, "<path d=\"M%.1f %dv8m0-4H%.1fm0-4v8\" fill=\"none\" stroke=\"#222\"/>\n", x(v.Min), top+5, x(v.Max))
		fmt.Fprintf(svg, "<text x=\"%.1f\" y=\"%d\">%s</text>\n", x(v.Max)+6, top+13, number(v.Median))
	}
}
