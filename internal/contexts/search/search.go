// Package search finds words in text, whatever their case.
package search

import (
	"bytes"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// snippetMargin is how many characters a snippet has on either side of a word.
const snippetMargin = 60

// unspaced are the scripts in which a space does not part a word from the next, or from its endings.
var unspaced = []*unicode.RangeTable{
	unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Hangul, unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar, unicode.Tibetan,
}

// Query is words that must all occur. It is for one goroutine.
type Query struct {
	words  [][]byte
	folded []byte
}

// MaxWords is the most that a Query has.
const MaxWords = 32

// Parse returns the words of a query, without the punctuation around each. It returns nil if
// there are none, or too many.
func Parse(text string) *Query {
	var q Query
	for _, word := range strings.Fields(string(compose([]byte(text)))) {
		if folded := appendFolded(nil, []byte(strings.TrimFunc(word, unicode.IsPunct))); len(folded) > 0 {
			q.words = append(q.words, folded)
		}
	}
	if q.words == nil || len(q.words) > MaxWords {
		return nil
	}
	return &q
}

// Match reports whether every word is in one of the texts, and returns the surroundings of the first.
func (q *Query) Match(texts [][]byte) (snippet string, ok bool) {
	var found uint64
	var first []byte
	firstAt := 0
	for _, text := range texts {
		text = compose(text)
		q.folded = appendFolded(q.folded[:0], text)
		for i, word := range q.words {
			if found&(1<<i) != 0 {
				continue
			}
			if at := indexWord(q.folded, word); at >= 0 {
				found |= 1 << i
				if i == 0 {
					first, firstAt = text, at
				}
			}
		}
	}
	if found != 1<<len(q.words)-1 {
		return "", false
	}
	return around(first, unfoldedOffset(first, firstAt), utf8.RuneCount(q.words[0])), true
}

func indexWord(text, word []byte) int {
	wordFirst, _ := utf8.DecodeRune(word)
	wordLast, _ := utf8.DecodeLastRune(word)
	for from := 0; ; {
		n := bytes.Index(text[from:], word)
		if n < 0 {
			return -1
		}
		at := from + n
		before, _ := utf8.DecodeLastRune(text[:at])
		after, _ := utf8.DecodeRune(text[at+len(word):])
		if !joins(before, wordFirst) && !joins(wordLast, after) {
			return at
		}
		from = at + 1
	}
}

// joins reports whether two characters in a row belong to one word.
func joins(a, b rune) bool {
	return !slices.ContainsFunc([]rune{a, b}, func(r rune) bool {
		return !unicode.In(r, unicode.Letter, unicode.Number, unicode.Mark) || r >= utf8.RuneSelf && unicode.In(r, unspaced...)
	})
}

// around returns a word and its margins, on one line.
func around(text []byte, at, length int) string {
	start, end := at, at
	for range snippetMargin {
		_, size := utf8.DecodeLastRune(text[:start])
		start -= size
	}
	for range length + snippetMargin {
		_, size := utf8.DecodeRune(text[end:])
		end += size
	}
	snippet := strings.Join(strings.Fields(string(text[start:end])), " ")
	if start > 0 {
		snippet = "…" + snippet
	}
	if end < len(text) {
		snippet += "…"
	}
	return snippet
}
