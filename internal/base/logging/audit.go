package logging

import (
	"context"
	"log/slog"
	"time"
)

// Audit records a change that an operator must be able to account for. It is written at
// every log level. args are keys and values, as for slog.
func Audit(log *slog.Logger, action string, args ...any) {
	record := slog.NewRecord(time.Now(), slog.LevelInfo, "audit", 0)
	record.Add("action", action)
	record.Add(args...)
	_ = log.Handler().Handle(context.Background(), record) // there is nowhere else to say so
}
