package client_test

import (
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
