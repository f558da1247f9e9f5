package archive

import (
	"context"
	"time"

	"golang.org/x/time/rate"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/wait"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

const (
	// A batch shares its two log entries. It ends at any of these.
	batchSegments = 48
	batchBytes    = 2 << 20
	batchContexts = 256
	// Against the rate, a look at a context and a request to the bucket count for this many bytes.
	bytesPerContext = 512
	bytesPerRequest = 16 << 10

	longestPassPause  = time.Hour
	longestRetryPause = 5 * time.Minute
)

// cursor is how far a pass over all contexts has got. The zero cursor is at the start.
type cursor struct {
	// done is the last context that is done with.
	done string
	// If open has more, its next segment begins after seq. That holds only if the last was
	// taken, which leaves the context at changes.
	open         string
	seq, changes uint64
}

type batch struct {
	plans []fsm.SegmentPlan
	// cost counts against the rate.
	cost int
	next cursor
}

// keepArchiving goes through all contexts, again and again.
func (a *Archive) keepArchiving(ctx context.Context) {
	const burst = 1 << 20
	limiter := rate.NewLimiter(rate.Limit(a.Rate), burst)
	var at cursor
	retryPause := time.Second
	for pause := time.Second; wait.For(ctx, pause); {
		pause = time.Second
		if !a.canWork() || !a.chunks.Usable() {
			continue
		}
		b, err := a.plan(at)
		if err == nil && len(b.plans) > 0 {
			err = a.upload(ctx, b.plans)
			a.count(opArchive, len(b.plans), err)
		}
		if err != nil {
			if ctx.Err() == nil {
				a.log.Warn("could not archive messages; will try again", "error", err)
			}
			pause, retryPause = retryPause, min(2*retryPause, longestRetryPause, max(a.After, 2*time.Second))
			continue
		}
		for owed := b.cost; owed > 0; owed -= burst {
			_ = limiter.WaitN(ctx, min(owed, burst)) // it fails only once ctx has ended
		}
		at, pause, retryPause = b.next, 0, time.Second
		if at == (cursor{}) {
			pause = min(max(a.After/10, time.Second), longestPassPause)
		}
	}
}

// plan reads the next batch. Its view is closed before anything is uploaded.
func (a *Archive) plan(at cursor) (b batch, err error) {
	cutoff := a.now() - fsm.Millis(a.After.Milliseconds())
	err = a.node.State().Read(func(view *fsm.View) error {
		contexts, size, done := 0, 0, at.done
		_, err := view.Contexts(fsm.Filter{Ranges: []fsm.IDRange{{}}}, at.done, func(id string, c fsm.Context) bool {
			var plan fsm.SegmentPlan
			switch {
			case id != at.open:
				plan, _ = view.PlanSegment(id, c, cutoff, 0) // the view keeps the error
			case c.Archived.Changes == at.changes:
				plan, _ = view.PlanSegment(id, c, cutoff, at.seq)
			}
			contexts++
			size += plan.Weight()
			if len(plan.Stubs) > 0 {
				b.plans = append(b.plans, plan)
			}
			if plan.HasMore {
				b.next = cursor{done: done, open: id, seq: plan.Passed, changes: plan.Changes + 2}
			} else if contexts == batchContexts || size >= batchBytes || len(b.plans) == batchSegments {
				b.next = cursor{done: id}
			}
			done = id
			return b.next == cursor{}
		})
		b.cost = size + contexts*bytesPerContext + len(b.plans)*bytesPerRequest
		return err
	})
	return b, err
}

func (a *Archive) upload(ctx context.Context, plans []fsm.SegmentPlan) error {
	var cmd fsm.ArchiveMessages
	contents := map[manifest.Hash][]byte{}
	for i := range plans {
		encode(&plans[i], contents)
		plans[i].Bodies = nil
		cmd.Segments = append(cmd.Segments, plans[i].NewSegment)
	}
	a.uploading.Lock()
	defer a.uploading.Unlock()
	err := a.chunks.UploadUnique(ctx, contents, func(sweeps uint64) error {
		return a.submit(ctx, fsm.RecordSegments{Segments: cmd.Segments, Sweeps: sweeps})
	})
	if err != nil {
		a.needsSweep.Store(true)
		return err
	}
	return a.submit(ctx, cmd)
}
