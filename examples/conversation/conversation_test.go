package main

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/client"
	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func TestMain(m *testing.M) { tc.Main(m) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// script makes a message of 30 tokens for each word, which says what it is.
func script(words string) (messages []client.Message) {
	for word := range strings.FieldsSeq(words) {
		m := client.TextMessage("user", word)
		switch kind, id, _ := strings.Cut(word, ":"); kind {
		case "system":
			m.Role = kind
		case "call", "result":
			m.Role = map[string]string{"call": "assistant", "result": "tool"}[kind]
			m.Parts[0] = fmt.Appendf(nil, `{"type":"tool_%s","call_id":%q,"text":%q}`, kind, id, word)
		}
		m.TokenCount = new(int64(30))
		messages = append(messages, m)
	}
	return messages
}

func words(t *testing.T, messages []client.Message) string {
	var texts []string
	for _, m := range messages {
		var part struct{ Text string }
		must(t, json.Unmarshal(m.Parts[0], &part))
		texts = append(texts, part.Text)
	}
	return strings.Join(texts, " ")
}

func TestConversation(t *testing.T) {
	url := tc.Start(t, tc.Options{Size: 1}).Nodes[0].URL
	rookery, err := client.New(client.Config{URLs: []string{url}})
	must(t, err)
	ctx, unguarded := t.Context(), client.WriteOptions{}
	appends := func(id string) error {
		_, err := rookery.AppendBatch(ctx, id, script("late"), unguarded)
		return err
	}
	compacts := func(id string) error {
		_, err := rookery.Compact(ctx, id, script("system their own summary"), unguarded)
		return err
	}
	deletes := func(id string) error { return rookery.DeleteContext(ctx, id) }

	for _, test := range []struct {
		name, add string
		// meanwhile runs inside the summariser: after the read, before the guarded write.
		meanwhile func(id string) error
		want      string
		summaries int
		err       error
	}{
		{name: "below the trigger", add: "system a b c", want: "system a b c"},
		{name: "omitted messages are summarised", add: "system a b c d e f g h", want: "system (a b c d e f g) h", summaries: 1},
		{name: "the turn in progress stays", add: "a b c call:1 result:1", want: "(a b) c call:1 result:1", summaries: 1},
		{name: "nothing is old enough", add: "system a call:1 result:1 call:2", want: "system a call:1 result:1 call:2"},
		{name: "a message arrives meanwhile", add: "system a b c d", meanwhile: appends, want: "system (a b c) d late", summaries: 1},
		{name: "another compaction wins", add: "system a b c d", meanwhile: compacts, want: "system their own summary", summaries: 1},
		{name: "the context is deleted", add: "system a b c d", meanwhile: deletes, want: "system a b c d", summaries: 1, err: client.ErrConflict},
	} {
		t.Run(test.name, func(t *testing.T) {
			chat, summaries := conversation{client: rookery, id: rand.Text()}, 0
			chat.summarise = func(_ context.Context, messages []client.Message) (string, error) {
				summaries++
				if test.meanwhile != nil {
					must(t, test.meanwhile(chat.id))
				}
				return "(" + words(t, messages) + ")", nil
			}
			_, err := rookery.PutContext(ctx, chat.id, client.ContextConfig{TokenBudget: 200})
			must(t, err)
			window, err := chat.add(ctx, script(test.add)...)
			if got := words(t, window.Messages); got != test.want || summaries != test.summaries || !errors.Is(err, test.err) {
				t.Fatalf("after %d summaries the window is %q, with the error %v", summaries, got, err)
			}
		})
	}

	t.Run("the guide shows the program and its output", func(t *testing.T) {
		var out strings.Builder
		must(t, run(ctx, url, &out))
		guide, guideErr := os.ReadFile("../../docs/conversations.md")
		source, sourceErr := os.ReadFile("conversation.go")
		must(t, errors.Join(guideErr, sourceErr))
		if !strings.Contains(out.String(), "summarising") || !strings.Contains(string(guide), out.String()+"```") {
			t.Errorf("the program prints:\n%s", &out)
		}
		for _, block := range regexp.MustCompile("(?s)```go\n(.*?)```").FindAllStringSubmatch(string(guide), -1) {
			if !strings.Contains(string(source), block[1]) {
				t.Errorf("conversation.go does not have:\n%s", block[1])
			}
		}
	})
}
