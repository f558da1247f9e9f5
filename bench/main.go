// Command bench measures Rookery beside PostgreSQL, etcd and NATS JetStream, each as three real
// processes on loopback, or with the argument "scale" as its data grows, or with "history"
// as that is archived. It needs Linux.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"syscall"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE) // a closed pager must not skip the cleanup
	err := run(ctx, os.Args[1:])
	if ctx.Err() != nil {
		err = errors.New("interrupted")
	}
	stop()
	if err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

// harness is what every measurement shares.
type harness struct {
	options
	// temp holds all data, and is removed at the end.
	temp     string
	programs map[string]string // by system
	corpus   *corpus
}

func run(ctx context.Context, args []string) (err error) {
	h := &harness{}
	h.options, err = parseOptions(args)
	if err != nil {
		return err
	}
	h.temp, err = os.MkdirTemp(h.dir, "rookery-bench-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(h.temp)) }()
	if err := checkDisk(h.temp); err != nil {
		return err
	}
	if err := h.build(ctx); err != nil {
		return err
	}
	words, err := readWords(ctx)
	if err != nil {
		return fmt.Errorf("read the vocabulary: %w", err)
	}
	h.corpus = newCorpus(words, h.seed, corpusMessages)
	switch h.mode {
	case "scale":
		return h.runScale(ctx)
	case "history":
		return h.runHistory(ctx)
	}
	return h.runComparison(ctx)
}

// progress goes to standard error, which leaves standard output to the results.
func progress(line string) { fmt.Fprintln(os.Stderr, line) }
