package fsm

import (
	"github.com/rookery-store/rookery/internal/base/dataformat"
)

// Upgrade raises the state's format. Its sender must know that every member reads
// that format. No record is rewritten: each format reads those of the earlier ones.
type Upgrade struct {
	Format int `cbor:"1,keyasint"`
}

func (Upgrade) kind() kind { return kindUpgrade }

func (cmd Upgrade) apply(t *txn) (Done, *Refusal) { //nolint:unparam // Command sets the signature
	t.check(dataformat.Check("an upgrade", cmd.Format))
	if cmd.Format > t.format() {
		t.Format = cmd.Format
	}
	return Done{}, nil
}

func (m *meta) format() int { return max(m.Format, 1) }

// storedFormat reads the format from the database. A txn must use its own meta, which
// may be newer.
func (r *reader) storedFormat() int {
	m, _ := get[meta](r, tableMeta.key())
	return m.format()
}

// Format returns the format of the state, as of the last entry applied.
func (s *Store) Format() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.meta.format()
}

// FormatOf returns the lowest format that has a command.
func FormatOf[R Result](cmd Command[R]) int { return runners[cmd.kind()].since }
