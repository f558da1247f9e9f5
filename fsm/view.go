package fsm

// View is the state as it was at one moment. It is for one goroutine.
type View struct {
	r          reader
	store      *Store
	generation *generation
}

// View opens a view of everything applied so far. The caller must close it.
func (s *Store) View() (*View, error) {
	g, err := s.acquire()
	if err != nil {
		return nil, err
	}
	return &View{r: reader{source: g.db.NewSnapshot(), archive: archiveReader{load: s.loadSegments}}, store: s, generation: g}, nil
}

// Close releases the view.
func (v *View) Close() {
	v.r.check(v.r.source.Close())
	v.store.release(v.generation)
}

// Read runs a query on a view.
func (s *Store) Read(query func(*View) error) error {
	view, err := s.View()
	if err != nil {
		return err
	}
	defer view.Close()
	return query(view)
}
