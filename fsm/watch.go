package fsm

// Watch tells of changes to the context with one id. All who watch that id share it.
type Watch struct {
	store *Store
	id    string
	// These are guarded by store.mu.
	users   int
	changed signal
}

// Watch starts watching an id. The caller must close the Watch, once.
func (s *Store) Watch(id string) *Watch {
	s.mu.Lock()
	defer s.mu.Unlock()
	w := s.watched[id]
	if w == nil {
		w = &Watch{store: s, id: id}
		s.watched[id] = w
	}
	w.users++
	return w
}

// Changed returns a channel that is closed when the context may next have
// changed. Take it before opening the View that it is to follow. Nothing is
// queued for a watcher, so a slow one costs Apply nothing.
func (w *Watch) Changed() <-chan struct{} {
	w.store.mu.Lock()
	defer w.store.mu.Unlock()
	return w.changed.next()
}

// Close ends one caller's watching.
func (w *Watch) Close() {
	w.store.mu.Lock()
	defer w.store.mu.Unlock()
	w.users--
	if w.users == 0 {
		delete(w.store.watched, w.id)
	}
}
