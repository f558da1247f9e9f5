// Command conversation keeps a long conversation within its token budget, as
// docs/conversations.md describes. It needs a cluster, and no model.
package main

import (
	"context"
	"crypto/rand"
	"flag"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/rookery-store/rookery/client"
)

func main() {
	url := flag.String("url", "http://127.0.0.1:4000", "URL of a node")
	flag.Parse()
	if err := run(context.Background(), *url, os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, url string, out io.Writer) error {
	rookery, err := client.New(client.Config{URLs: []string{url}, APIKey: os.Getenv("ROOKERY_API_KEY")})
	if err != nil {
		return err
	}
	chat := conversation{client: rookery, id: "example-" + rand.Text()}
	chat.summarise = func(_ context.Context, messages []client.Message) (string, error) {
		fmt.Fprintf(out, "summarising %d messages\n", len(messages))
		return "The customer has asked about several orders.", nil
	}
	if _, err := rookery.PutContext(ctx, chat.id, client.ContextConfig{TokenBudget: 80, TTLSeconds: 3600}); err != nil {
		return err
	}
	if _, err := chat.add(ctx, client.TextMessage("system", "You answer questions about orders.")); err != nil {
		return err
	}
	for turn := 1; turn <= 6; turn++ {
		window, err := chat.add(ctx, client.TextMessage("user", fmt.Sprintf("Where is order %d?", turn)))
		if err != nil {
			return err
		}
		// An application sends window.Messages to its model here.
		fmt.Fprintf(out, "turn %d: %d messages, %d tokens\n", turn, len(window.Messages), window.UsedTokens)
		if _, err := chat.add(ctx, client.TextMessage("assistant", fmt.Sprintf("Order %d left the warehouse today.", turn))); err != nil {
			return err
		}
	}
	return nil
}
