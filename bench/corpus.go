package main

import (
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
)

const (
	messageBytes = 1024
	// corpusMessages makes 32 MiB, so a message recurs far beyond any compressor's window.
	corpusMessages = 1 << 15

	messageHead = `{"role":"user","parts":[{"type":"text","text":"`
	textEnd     = `"}]`
	countMember = `,"token_count":230`
)

// corpus holds messages as JSON of exactly messageBytes. Every system stores these
// same bytes, and they are made beforehand so that the load costs only a copy.
type corpus struct {
	data []byte
	// text is data again, for a client that would otherwise convert each message.
	text  string
	drawn atomic.Int64
}

func newCorpus(words []string, seed uint64, messages int) *corpus {
	const tail = textEnd + countMember + "}"
	random := rand.New(rand.NewPCG(seed, 0))
	data := make([]byte, 0, (messages+1)*messageBytes)
	for i := range messages {
		end := (i+1)*messageBytes - len(tail)
		for data = append(data, messageHead...); len(data) < end; {
			data = append(data, words[random.IntN(len(words))]...)
			// Real text has escapes, which slow a JSON parser. The cut must not split one.
			if len(data)+2 <= end && random.IntN(40) == 0 {
				data = append(data, `\n`...)
			} else {
				data = append(data, ' ')
			}
		}
		data = append(data[:end], tail...)
	}
	return &corpus{data: data, text: string(data)}
}

// rewind makes the next run draw the same messages as the last.
func (c *corpus) rewind() { c.drawn.Store(0) }

func (c *corpus) draw() int { return int((c.drawn.Add(1) - 1) * messageBytes % int64(len(c.data))) }

func (c *corpus) nextBytes() []byte { return c.data[c.draw():][:messageBytes] }

func (c *corpus) nextString() string { return c.text[c.draw():][:messageBytes] }

// appendMessage adds the next message to a body, with or without its token_count.
func (c *corpus) appendMessage(body []byte, counted bool) []byte {
	message := c.nextBytes()
	if counted {
		return append(body, message...)
	}
	return append(append(body, message[:messageBytes-len(countMember)-1]...), '}')
}

// readWords returns the running text of comments in Go's standard library, which
// every machine that runs this has. Drawing from it gives real words and names at
// their real frequencies, which both compressors and tokenizers are sensitive to.
func readWords(ctx context.Context) (words []string, err error) {
	goroot, err := output(command(ctx, "go", "env", "GOROOT"))
	if err != nil {
		return nil, err
	}
	seen := map[string]bool{} // or licence headers would dominate
	for _, pattern := range []string{"*/*.go", "*/*/*.go"} {
		paths, err := filepath.Glob(filepath.Join(strings.TrimSpace(string(goroot)), "src", pattern))
		if err != nil {
			return nil, err
		}
		for _, path := range paths {
			if strings.HasSuffix(path, "_test.go") {
				continue
			}
			source, err := os.ReadFile(path)
			if err != nil {
				return nil, err
			}
			words = appendCommentWords(words, string(source), seen)
		}
	}
	if len(words) == 0 {
		return nil, errors.New("GOROOT has no source")
	}
	return words, nil
}

func appendCommentWords(words []string, source string, seen map[string]bool) []string {
	needsEscape := func(r rune) bool { return r < ' ' || r > '~' || r == '"' || r == '\\' }
	for line := range strings.Lines(source) {
		comment, ok := strings.CutPrefix(strings.TrimSpace(line), "// ")
		if !ok || seen[comment] {
			continue
		}
		comment = strings.Clone(comment) // lets the source be freed
		seen[comment] = true
		for word := range strings.FieldsSeq(comment) {
			if len(word) <= 24 && !strings.ContainsFunc(word, needsEscape) {
				words = append(words, word)
			}
		}
	}
	return words
}
