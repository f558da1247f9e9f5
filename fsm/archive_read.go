package fsm

import (
	"errors"
	"fmt"
	"slices"

	"github.com/rookery-store/rookery/internal/base/dataformat"
)

// preloadBytes is how far a read looks ahead for archived messages.
const preloadBytes = 8 << 20

// Bodies has the messages of a segment by seq. They are shared, and never changed.
type Bodies map[uint64][]byte

// LoadSegments returns the Bodies of each of some segments.
type LoadSegments func([]Segment) ([]Bodies, error)

// UseArchive says how views read archived messages. It must be called before any is opened.
func (s *Store) UseArchive(load LoadSegments) { s.loadSegments = load }

// archiveReader is a view's access to segments. Applying has none.
type archiveReader struct {
	load LoadSegments
	// admit, unless it is nil, may refuse to hold so many bytes.
	admit func(bytes int64) error
	// held has the segments that were loaded last, by number.
	held map[uint64]Bodies
}

// BeforeLoading lets admit refuse a read that would hold some bytes of archived messages.
func (v *View) BeforeLoading(admit func(bytes int64) error) { v.r.archive.admit = admit }

// LoadArchived fetches what is archived of some messages. The reads that know which they need
// begin with this, so that they fail before they have returned anything.
func (v *View) LoadArchived(c Context, first, last uint64) error {
	v.r.preload(&c, [2]uint64{first, last})
	return v.r.err
}

func (r *reader) preload(c *Context, runs ...[2]uint64) {
	if c.Archived.Through == 0 {
		return
	}
	numbers, segments := r.segmentsOf(c, runs, preloadBytes)
	var size uint64
	for i := range segments {
		size += segments[i].Size
	}
	if size > 0 && r.archive.admit != nil {
		r.check(r.archive.admit(int64(size)))
	}
	r.hold(numbers, segments)
}

// segmentsOf returns the segments that have the messages in some runs, as far as a size.
func (r *reader) segmentsOf(c *Context, runs [][2]uint64, limit uint64) (numbers []uint64, segments []Segment) {
	var size uint64
	for _, run := range runs {
		last := min(run[1], c.Archived.Through)
		if run[0] > last {
			continue
		}
		for _, data := range r.scan(c.messagesIn(run[0], last), ascending) {
			size += uint64(len(data))
			if size > limit {
				return numbers, segments
			}
			if m, _ := r.messageHeader(data); m.segment > 0 && !slices.Contains(numbers, m.segment) {
				segment := mustGet[Segment](r, SegmentID{Context: c.Serial, Number: m.segment}.key())
				numbers = append(numbers, m.segment)
				segments = append(segments, segment)
				size += segment.Size
			}
		}
	}
	return numbers, segments
}

func (r *reader) hold(numbers []uint64, segments []Segment) {
	if len(segments) == 0 || r.err != nil {
		return
	}
	if r.archive.load == nil {
		r.check(errors.New("archived messages cannot be read here"))
		return
	}
	loaded, err := r.archive.load(segments)
	r.check(err)
	r.archive.held = map[uint64]Bodies{}
	for i, bodies := range loaded {
		r.archive.held[numbers[i]] = bodies
	}
}

// archivedBody returns the body of the message whose stub is at k.
func (r *reader) archivedBody(k key, number uint64) []byte {
	if r.archive.held[number] == nil {
		id := SegmentID{Context: k[:serialEnd].lastNumber(), Number: number}
		r.hold([]uint64{number}, []Segment{mustGet[Segment](r, id.key())})
	}
	body := r.archive.held[number][k.lastNumber()]
	if body == nil {
		r.check(fmt.Errorf("%w: a segment lacks message %d", dataformat.ErrCorrupt, k.lastNumber()))
	}
	return body
}

func runsOf(seqs []uint64) (runs [][2]uint64) {
	for _, seq := range seqs {
		runs = extendRuns(runs, seq)
	}
	return runs
}
