// Package conversations_test calls /v1/conversations with OpenAI's client for Go.
// test_conversations.py starts the nodes.
package conversations_test

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/openai/openai-go/v3"
	"github.com/openai/openai-go/v3/conversations"
	"github.com/openai/openai-go/v3/option"
	"github.com/openai/openai-go/v3/responses"
)

func TestTheEightRoutes(t *testing.T) {
	url := os.Getenv("OPENAI_BASE_URL")
	if !strings.HasPrefix(url, "http://127.0.0.1:") {
		t.Skip("make test-sdk runs this against its own nodes")
	}
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	ctx := t.Context()
	store := openai.NewClient(option.WithBaseURL(url)).Conversations
	made, err := store.New(ctx, conversations.ConversationNewParams{})
	check(err)
	_, err = store.Update(ctx, made.ID, conversations.ConversationUpdateParams{Metadata: map[string]string{"a": "1"}})
	check(err)
	got, err := store.Get(ctx, made.ID)
	check(err)
	if got.JSON.Metadata.Raw() != `{"a":"1"}` {
		t.Errorf("the conversation is %s", got.RawJSON())
	}

	var params conversations.ItemNewParams
	for n := range 45 {
		params.Items = append(params.Items, responses.ResponseInputItemParamOfMessage(fmt.Sprint(n), responses.EasyInputMessageRoleUser))
	}
	added, err := store.Items.New(ctx, made.ID, params)
	check(err)
	_, err = store.Items.Delete(ctx, made.ID, added.LastID)
	check(err)
	first, err := store.Items.Get(ctx, made.ID, added.FirstID, conversations.ItemGetParams{})
	check(err)
	var texts []string
	pages := store.Items.ListAutoPaging(ctx, made.ID, conversations.ItemListParams{})
	for pages.Next() {
		texts = append(texts, pages.Current().AsMessage().Content[0].Text)
	}
	check(pages.Err())
	if len(texts) != 44 || texts[0] != "43" || texts[43] != first.AsMessage().Content[0].Text {
		t.Errorf("the items are %q", texts)
	}

	_, err = store.Delete(ctx, made.ID)
	check(err)
	_, err = store.Get(ctx, made.ID)
	if refusal, ok := errors.AsType[*openai.Error](err); !ok || refusal.StatusCode != http.StatusNotFound || refusal.Code != "not_found" {
		t.Errorf("a deleted conversation gives %v", err)
	}
}
