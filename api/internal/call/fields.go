package call

import (
	"strings"
	"time"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/request/input"
)

// MaxSafeInteger is the largest integer that every JSON reader keeps exact.
const MaxSafeInteger = 1<<53 - 1

// ParseTime reads ISO 8601's extended form. Seconds and their fractions are optional.
func ParseTime(f input.Field) fsm.Millis {
	text := strings.Replace(strings.ToUpper(f.Text()), " ", "T", 1)
	for _, clock := range []string{"2006-01-02T15:04:05", "2006-01-02T15:04", "2006-01-02"} {
		for _, zone := range []string{"Z07:00", "Z0700", "Z07"} {
			if t, err := time.Parse(clock+zone, text); err == nil && t.UTC().Year() <= 9999 {
				return fsm.Millis(t.UnixMilli())
			}
		}
		if _, err := time.Parse(clock, text); err == nil {
			f.Refuse("has no time zone; add Z or an offset, as in 2027-01-31T16:00:00+01:00")
		}
	}
	f.Refuse("must be an ISO 8601 time such as 2027-01-31T16:00:00Z, not " + input.Quote(f.Text()))
	return 0
}
