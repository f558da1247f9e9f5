package message

import (
	"hash/maphash"
	"sync"
	"sync/atomic"
	"unicode"
	"unicode/utf8"

	"github.com/tiktoken-go/tokenizer/codec"
)

const (
	// segmentBytes bounds the text given to the tokenizer at once, whose memory
	// grows with the longest word.
	segmentBytes = 16 << 10
	// A slot of remembered holds a segment's hash, with its count in countMask.
	countMask = 0xff
)

var o200k = sync.OnceValue(codec.NewO200kBase)

// remembered holds the counts of recent segments, because the tokenizer's pattern
// is slow and most words recur. It gives 1.7 times the appends without a token_count.
// A segment may be in either slot of its pair.
var (
	remembered  [1 << 17][2]atomic.Uint64
	segmentSeed = maphash.MakeSeed()
)

// countText cuts text only where o200k does too, so the sum is its count of the
// whole. Where a segment has to be cut for its length, it is off by a few.
func countText(text []byte) (tokens uint64) {
	for len(text) > 0 {
		end := segmentEnd(text)
		tokens, text = tokens+countSegment(text[:end]), text[end:]
	}
	return tokens
}

func countSegment(segment []byte) uint64 {
	if len(segment) > countMask {
		return tokenize(segment)
	}
	hash := maphash.Bytes(segmentSeed, segment)
	pair := &remembered[hash>>8%uint64(len(remembered))]
	for i := range pair {
		if slot := pair[i].Load(); (slot^hash)&^countMask == 0 {
			return slot & countMask
		}
	}
	tokens := tokenize(segment)
	pair[1].Store(pair[0].Swap(hash&^countMask | tokens))
	return tokens
}

func tokenize(segment []byte) uint64 {
	n, err := o200k().Count(string(segment))
	if err != nil {
		n = len(segment) // no token is shorter than a byte
	}
	return uint64(n)
}

// class is what o200k's pattern makes of a character.
type class uint8

const (
	letter class = iota
	// joiner can carry a word on: a combining mark or an apostrophe.
	joiner
	number
	blank
	otherSpace
	other
)

func classOf(r rune) class {
	switch {
	case unicode.IsLetter(r):
		return letter
	case unicode.IsMark(r), r == '\'':
		return joiner
	case unicode.IsNumber(r):
		return number
	case r == ' ':
		return blank
	case unicode.IsSpace(r):
		return otherSpace
	}
	return other
}

var asciiClasses = func() (classes [utf8.RuneSelf]class) {
	for r := range classes {
		classes[r] = classOf(rune(r))
	}
	return classes
}()

// splitsBefore has, for each class, the classes before which the pattern ends a
// word whatever surrounds the two.
var splitsBefore = [...]uint8{
	letter: ^uint8(1<<letter | 1<<joiner),
	number: ^uint8(1 << number),
	joiner: 1 << blank,
	other:  1 << blank,
}

func segmentEnd(text []byte) int {
	var splits uint8
	for at := 0; at < len(text); {
		var next class
		size := 1
		if c := text[at]; c < utf8.RuneSelf {
			next = asciiClasses[c]
		} else {
			var r rune
			r, size = utf8.DecodeRune(text[at:])
			next = classOf(r)
		}
		if splits&(1<<next) != 0 || at+size > segmentBytes {
			return at
		}
		splits, at = splitsBefore[next], at+size
	}
	return len(text)
}
