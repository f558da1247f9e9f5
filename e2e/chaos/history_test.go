package chaos

import (
	"math"
	"net/http"
	"sync"
	"time"

	"github.com/anishathalye/porcupine"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

const (
	// perRound is how many operations the clients do before they move on to new objects.
	perRound = 400
	// maxOpen bounds an object's writes that are in flight or of unknown outcome,
	// other than those that settle resolves. The checker tries every order of the
	// unknown ones at every later step.
	maxOpen = 4
	never   = math.MaxInt64 / 2
)

// history is what all clients asked and were told, by the path of the object.
type history struct {
	start time.Time
	// readQuery is added to the query of reads.
	readQuery string

	mu               sync.Mutex
	objects          map[string][]porcupine.Operation
	open             map[string]int
	child            string
	counts           map[kind]int
	total            int
	unknown, refused int
}

func newHistory(readQuery string) *history {
	return &history{
		start: time.Now(), readQuery: readQuery, child: children,
		objects: map[string][]porcupine.Operation{}, open: map[string]int{}, counts: map[kind]int{},
	}
}

func (h *history) round() int {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.total / perRound
}

// newestChild returns the path of a child whose fork may still be under way.
func (h *history) newestChild() string {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.child
}

// burdens returns the object whose check an unknown outcome would slow, or "".
func (r request) burdens() string {
	switch {
	case r.kind.isRead(), r.isLogged():
		return ""
	case r.kind == fork:
		return r.parent
	}
	return r.path
}

// admit reports whether a request may be sent. If so, add must follow.
func (h *history) admit(r request) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	if path := r.burdens(); path != "" {
		if h.open[path] == maxOpen {
			return false
		}
		h.open[path]++
	}
	if r.kind == fork {
		h.child = r.path
	}
	// Even if the request is refused, the final reads must cover what it names.
	for _, path := range []string{r.path, r.parent} {
		if path != "" && h.objects[path] == nil {
			h.objects[path] = []porcupine.Operation{}
		}
	}
	return true
}

func (h *history) add(op porcupine.Operation, reply tc.Reply) {
	h.mu.Lock()
	defer h.mu.Unlock()
	r := op.Input.(request)
	failed := reply.Status == 0 || reply.Status == http.StatusServiceUnavailable || reply.Status == http.StatusInsufficientStorage
	unknown := failed && !r.kind.isRead() && !reply.NotApplied()
	if path := r.burdens(); path != "" && !unknown {
		h.open[path]--
	}
	switch {
	case unknown:
		h.unknown++
		op.Output, op.Return = response{}, never
	case failed:
		// A write that was said not to be applied is left out, so the check fails if it was.
		h.refused++
		return
	}
	h.objects[r.path] = append(h.objects[r.path], op)
	h.counts[r.kind]++
	h.total++
}
