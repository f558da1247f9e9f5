package chunks

import (
	"context"
	"errors"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"strconv"

	"github.com/rookery-store/rookery/internal/manifest"
)

func sweepQuery(number uint64) url.Values {
	return url.Values{"sweep": {strconv.FormatUint(number, 10)}}
}

func sweepIn(req *http.Request) uint64 {
	number, _ := strconv.ParseUint(req.URL.Query().Get("sweep"), 10, 64) // 0 is before any sweep
	return number
}

// sweep carries out the latest sweep in the local state, unless that is done: it
// deletes the files of chunks that no site has, be they collected or left by an
// upload that failed.
func (s *Store) sweep(ctx context.Context) error {
	s.sweeping.Lock()
	defer s.sweeping.Unlock()
	number := s.node.State().Sweeps()
	if err := s.shield.spare(number, nil); err != nil {
		return err
	}
	for first := 0; first < 256 && s.shield.pending(number); first++ {
		hashes, err := s.disk.list(byte(first))
		if err != nil {
			return err
		}
		for _, hash := range hashes {
			if err := errors.Join(ctx.Err(), s.shield.unlessShielded(number, hash, func() error { return s.removeUnlessStored(hash) })); err != nil {
				return err
			}
		}
	}
	s.shield.finish(number)
	return nil
}

// removeUnlessStored looks afresh, because Sync trusts a file that it has seen
// for a recorded chunk.
func (s *Store) removeUnlessStored(hash manifest.Hash) error {
	stored, err := s.isStored(hash)
	if err != nil || stored {
		return err
	}
	if err := os.Remove(s.disk.path(hash)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

func (s *Store) serveSweep(w http.ResponseWriter, req *http.Request) {
	serveTask(w, req, s.node, func(ctx context.Context) (Findings, error) { return Findings{}, s.sweep(ctx) })
}
