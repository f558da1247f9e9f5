package fsm

// BeginTerm is the first command of every leader.
type BeginTerm struct {
	// SigningKey is random. The cluster keeps the first one that it is offered.
	SigningKey []byte `cbor:"1,keyasint"`
}

func (BeginTerm) kind() kind { return kindBeginTerm }

func (c BeginTerm) apply(t *txn) (Done, *Refusal) {
	if t.SigningKey == nil && len(c.SigningKey) > 0 {
		t.SigningKey = c.SigningKey
	}
	t.expireFragments()
	return Done{}, nil
}

// SigningKey returns the cluster's key for signing URLs and page tokens, or nil
// before the first leader's first command has been applied here.
func (s *Store) SigningKey() []byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.meta.SigningKey
}
