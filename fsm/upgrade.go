package fsm

import (
	"github.com/rookery-store/rookery/internal/base/dataformat"
)

// Upgrade raises the state's format. Its sender must know that every member reads that
// format. Each format reads the records of the earlier ones. Format 2 also begins to
// index the contexts, which Ticks finish.
type Upgrade struct {
	Format int `cbor:"1,keyasint"`
}

func (Upgrade) kind() kind { return kindUpgrade }

func (cmd Upgrade) apply(t *txn) (Done, *Refusal) { //nolint:unparam // Command sets the signature
	t.check(dataformat.Check("an upgrade", cmd.Format))
	was := t.format()
	if cmd.Format > was {
		t.Format = cmd.Format
	}
	if was < 2 && t.format() >= 2 {
		t.indexContexts(tableContext.key())
	}
	return Done{}, nil
}

func (m *meta) format() int { return max(m.Format, 1) }

// Format returns the format of the state, as of the last entry applied.
func (s *Store) Format() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.meta.format()
}

// FormatOf returns the lowest format that has a command.
func FormatOf[R Result](cmd Command[R]) int { return runners[cmd.kind()].since }
