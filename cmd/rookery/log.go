package main

import (
	"log/slog"
	"os"

	"github.com/spf13/pflag"
)

type logFlags struct{ level, format string }

func (l *logFlags) register(flags *pflag.FlagSet) {
	flags.StringVar(&l.level, "log-level", "info", "debug, info, warn or error")
	flags.StringVar(&l.format, "log-format", "auto", "text, json, or auto for text on a terminal and JSON otherwise")
}

func (l *logFlags) logger() (*slog.Logger, error) {
	var level slog.Level
	if level.UnmarshalText([]byte(l.level)) != nil {
		return nil, usage("--log-level must be debug, info, warn or error")
	}
	options := &slog.HandlerOptions{Level: level}
	switch {
	case l.format == "text", l.format == "auto" && isTerminal(os.Stderr):
		return slog.New(slog.NewTextHandler(os.Stderr, options)), nil
	case l.format == "json", l.format == "auto":
		return slog.New(slog.NewJSONHandler(os.Stderr, options)), nil
	}
	return nil, usage("--log-format must be text, json or auto")
}

// warningsOnly is the logger of commands that are not servers.
func warningsOnly() *slog.Logger {
	return slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelWarn}))
}
