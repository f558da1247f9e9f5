package client_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/rookery-store/rookery/client"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func Example() {
	ctx := context.Background()
	c, err := client.New(client.Config{URLs: []string{nodeURL}})
	check(err)
	_, err = c.PutContext(ctx, "support-42", client.ContextConfig{TokenBudget: 8000})
	check(err)
	_, err = c.Append(ctx, "support-42", client.TextMessage("user", "Where is my order?"), client.WriteOptions{})
	check(err)

	window, err := c.Window(ctx, "support-42", client.WindowOptions{})
	check(err)
	for _, m := range window.Messages {
		fmt.Printf("%d %s %s\n", m.Seq, m.Role, m.Parts[0])
	}
	// Output: 1 user {"type":"text","text":"Where is my order?"}
}

// Of two writers that have read the same version, only the first succeeds.
func ExampleClient_Append_guarded() {
	ctx := context.Background()
	c, err := client.New(client.Config{URLs: []string{nodeURL}})
	check(err)
	read, err := c.PutContext(ctx, "support-43", client.ContextConfig{TokenBudget: 8000})
	check(err)

	for _, text := range []string{"It left today.", "It leaves tomorrow."} {
		appended, err := c.Append(ctx, "support-43", client.TextMessage("assistant", text), client.WriteOptions{IfVersion: &read.Version})
		if refusal, ok := errors.AsType[*client.Error](err); ok && errors.Is(err, client.ErrConflict) {
			fmt.Println("too late: the context is at version", refusal.CurrentVersion)
			continue
		}
		check(err)
		fmt.Println("appended message", appended.Seq)
	}
	// Output:
	// appended message 1
	// too late: the context is at version 1
}

func ExampleClient_Follow() {
	ctx := context.Background()
	c, err := client.New(client.Config{URLs: []string{nodeURL}})
	check(err)
	_, err = c.PutContext(ctx, "support-44", client.ContextConfig{TokenBudget: 8000})
	check(err)
	turn := []client.Message{client.TextMessage("user", "Is it here?"), client.TextMessage("assistant", "It is.")}
	_, err = c.AppendBatch(ctx, "support-44", turn, client.WriteOptions{})
	check(err)
	check(c.DeleteContext(ctx, "support-44"))

	for event, err := range c.Follow(ctx, "support-44", client.FollowOptions{Cursor: new(int64(0))}) {
		check(err)
		switch event.Type {
		case "message":
			fmt.Println(event.Version, event.Message.Role)
		case "tombstoned":
			fmt.Println("the end")
		}
	}
	// Output:
	// 1 user
	// 2 assistant
	// the end
}

// A fork tries another answer to the same question.
func ExampleClient_Fork() {
	ctx := context.Background()
	c, err := client.New(client.Config{URLs: []string{nodeURL}})
	check(err)
	_, err = c.PutContext(ctx, "story", client.ContextConfig{TokenBudget: 8000})
	check(err)
	turn := []client.Message{client.TextMessage("user", "Name the bird."), client.TextMessage("assistant", "Crow.")}
	appended, err := c.AppendBatch(ctx, "story", turn, client.WriteOptions{})
	check(err)

	_, err = c.Fork(ctx, "story", "story-b", client.ForkOptions{AtSeq: &appended.FirstSeq})
	check(err)
	_, err = c.Append(ctx, "story-b", client.TextMessage("assistant", "Rook."), client.WriteOptions{})
	check(err)
	for m, err := range c.Messages(ctx, "story-b", 0) {
		check(err)
		fmt.Printf("%d %s\n", m.Seq, m.Parts[0])
	}
	// Output:
	// 1 {"type":"text","text":"Name the bird."}
	// 2 {"type":"text","text":"Rook."}
}

func ExampleClient_Export() {
	ctx := context.Background()
	c, err := client.New(client.Config{URLs: []string{nodeURL}})
	check(err)
	_, err = c.PutContext(ctx, "support-45", client.ContextConfig{TokenBudget: 8000})
	check(err)
	_, err = c.Append(ctx, "support-45", client.TextMessage("user", "Keep this."), client.WriteOptions{})
	check(err)

	var export bytes.Buffer
	_, err = c.Export(ctx, "support-45", &export)
	check(err)
	check(c.PurgeContext(ctx, "support-45"))
	back, err := c.Import(ctx, "support-45", &export, client.ImportOptions{})
	check(err)
	fmt.Println(back.LastSeq, back.TokenBudget)
	// Output: 1 8000
}

func ExampleClient_Push() {
	c, err := client.New(client.Config{URLs: []string{nodeURL}})
	check(err)
	for range 2 {
		pushed, err := c.Push(context.Background(), "testdata/site", client.RoostName{Site: "shop", ID: "web"}, client.PushOptions{Description: "launch"})
		check(err)
		fmt.Printf("version %d, new: %t, chunks uploaded: %d\n", pushed.VersionNumber, pushed.Created, pushed.UploadedChunks)
	}
	// Output:
	// version 1, new: true, chunks uploaded: 1
	// version 1, new: false, chunks uploaded: 0
}

func ExampleClient_Pull() {
	ctx, name := context.Background(), client.RoostName{Site: "blog", ID: "web"}
	c, err := client.New(client.Config{URLs: []string{nodeURL}})
	check(err)
	_, err = c.Push(ctx, "testdata/site", name, client.PushOptions{})
	check(err)
	dir, err := os.MkdirTemp("", "web")
	check(err)
	defer os.RemoveAll(dir)

	pulled, err := c.Pull(ctx, dir, name, client.PullOptions{Ref: "current"})
	check(err)
	page, err := os.ReadFile(filepath.Join(dir, "index.html"))
	check(err)
	fmt.Printf("version %d: %s", pulled.VersionNumber, page)
	// Output: version 1: <h1>Hello</h1>
}
