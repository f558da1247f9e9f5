package logging

import (
	"context"
	"fmt"
	"io"
	"log"
	"log/slog"
	"slices"
	"strings"

	"github.com/hashicorp/go-hclog"
)

// routine lists the starts of warnings that the libraries give in a healthy
// cluster, or for something that Rookery reports itself.
var routine = []string{
	"no known peers", "not part of stable configuration", "heartbeat timeout reached",
	"failed to get previous log", "previous log term mis-match", "appendEntries rejected",
	"failed to get log", "skipping application of old log", "rejecting ", "duplicate requestVote",
	"failed to decode incoming command", "failed to flush response", "failed to accept connection",
	"peer has newer term", "failed to appendEntries", "failed to take snapshot",
	"Got ping for unexpected node", "Got invalid", "Refuting a", "Failed fallback", "ignoring alive message",
}

func levelOf(message string, serious bool) slog.Level {
	if !serious || slices.ContainsFunc(routine, func(start string) bool { return strings.HasPrefix(message, start) }) {
		return slog.LevelDebug
	}
	return slog.LevelWarn
}

// ForRaft returns a logger for hashicorp/raft.
func ForRaft(to *slog.Logger) hclog.Logger {
	logger := hclog.NewInterceptLogger(&hclog.LoggerOptions{Output: io.Discard, Level: hclog.Off})
	logger.RegisterSink(raftSink{Throttled(to).With("component", "raft")})
	return logger
}

type raftSink struct{ to *slog.Logger }

func (s raftSink) Accept(_ string, level hclog.Level, message string, args ...any) {
	ctx := context.Background()
	mapped := levelOf(message, level >= hclog.Warn)
	if !s.to.Enabled(ctx, mapped) {
		return
	}
	var attrs []slog.Attr
	for pair := range slices.Chunk(args, 2) {
		attrs = append(attrs, slog.String(fmt.Sprint(pair[0]), fmt.Sprint(pair[len(pair)-1])))
	}
	s.to.LogAttrs(ctx, mapped, message, attrs...)
}

// ForMemberlist returns a logger for memberlist.
func ForMemberlist(to *slog.Logger) *log.Logger {
	return log.New(memberlistWriter{Throttled(to).With("component", "gossip")}, "", 0)
}

// IsAboutKeys reports whether a message of memberlist's says that two nodes do
// not share a key. It has no error values to tell by.
func IsAboutKeys(message string) bool {
	message = strings.ToLower(message)
	return strings.Contains(message, "decrypt") || strings.Contains(message, "encrypt")
}

type memberlistWriter struct{ to *slog.Logger }

// Write takes one line of the form "[WARN] memberlist: message: detail".
func (w memberlistWriter) Write(line []byte) (int, error) {
	level, text, _ := strings.Cut(strings.TrimSpace(string(line)), " ")
	message, detail, _ := strings.Cut(strings.TrimPrefix(text, "memberlist: "), ": ")
	if IsAboutKeys(text) && !strings.HasPrefix(text, "memberlist: Failed to join") {
		w.to.Warn("refused gossip from a node whose --cluster-secret differs, or where only one side has one", "detail", text)
		return len(line), nil
	}
	serious := level != "[DEBUG]" && level != "[INFO]"
	w.to.Log(context.Background(), levelOf(message, serious), message, "detail", detail)
	return len(line), nil
}
