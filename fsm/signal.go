package fsm

// signal wakes all who wait for the next of some event. Store.mu guards it. It has
// a channel only while somebody waits, so an event that nobody awaits costs nothing.
type signal struct{ waited chan struct{} }

// next returns a channel that the next wake closes.
func (s *signal) next() <-chan struct{} {
	if s.waited == nil {
		s.waited = make(chan struct{})
	}
	return s.waited
}

func (s *signal) wake() {
	if s.waited != nil {
		close(s.waited)
		s.waited = nil
	}
}
