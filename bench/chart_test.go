package main

import (
	"encoding/xml"
	"slices"
	"strings"
	"testing"
)

func TestChartEscapesText(t *testing.T) {
	const text = `<b> & "q" </svg>`
	svg := drawChart([]panel{{title: text, note: text, bars: []bar{{text, "#000", summarize(0)}}}}, text)
	var parsed struct {
		Caption string   `xml:"text"`
		Texts   []string `xml:"g>text"`
	}
	if err := xml.Unmarshal([]byte(svg), &parsed); err != nil {
		t.Fatal(err)
	}
	if parsed.Caption != text || !slices.Equal(parsed.Texts, []string{text, text, text, "0.00"}) {
		t.Errorf("got %q", parsed)
	}
	if strings.Contains(svg, "NaN") {
		t.Errorf("a bar of zero is not drawn:\n%s", svg)
	}
}
