package archive

import (
	"context"
	"time"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/wait"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

const (
	// A batch shares its two log entries. It ends at any of these.
	batchSegments = 24
	batchBytes    = 2 << 20
	batchContexts = 256
	// Against the rate, a look at a context and a request to the bucket count for this many bytes.
	bytesPerContext = 512
	bytesPerRequest = 16 << 10
	burstBytes      = 64 << 10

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
	plans    []fsm.SegmentPlan
	contexts int
	next     cursor
}

// keepArchiving goes through all contexts, again and again.
func (a *Archive) keepArchiving(ctx context.Context) {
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
		a.spend(ctx, b.contexts*bytesPerContext)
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
		size, done := 0, at.done
		_, err := view.Contexts(fsm.Filter{Ranges: []fsm.IDRange{{}}}, at.done, func(id string, c fsm.Context) bool {
			var plan fsm.SegmentPlan
			switch {
			case id != at.open:
				plan, _ = view.PlanSegment(id, c, cutoff, 0) // the view keeps the error
			case c.Archived.Changes == at.changes:
				plan, _ = view.PlanSegment(id, c, cutoff, at.seq)
			}
			b.contexts++
			size += plan.Weight()
			if len(plan.Stubs) > 0 {
				b.plans = append(b.plans, plan)
			}
			if plan.HasMore {
				b.next = cursor{done: done, open: id, seq: plan.Passed, changes: plan.Changes + 2}
			} else if b.contexts == batchContexts || size >= batchBytes || len(b.plans) == batchSegments {
				b.next = cursor{done: id}
			}
			done = id
			return b.next == cursor{}
		})
		return err
	})
	return b, err
}

// spend waits until the rate allows some bytes, or ctx ends.
func (a *Archive) spend(ctx context.Context, bytes int) {
	for ; bytes > 0; bytes -= burstBytes {
		_ = a.limiter.WaitN(ctx, min(bytes, burstBytes))
	}
}

// upload spreads its requests evenly, since appends would feel a burst of them.
func (a *Archive) upload(ctx context.Context, plans []fsm.SegmentPlan) error {
	var cmd fsm.ArchiveMessages
	contents := func(yield func(manifest.Hash, []byte) bool) {
		for _, plan := range plans {
			a.spend(ctx, plan.Weight()+bytesPerRequest)
			for hash, content := range encode(&plan) {
				if !yield(hash, content) {
					return
				}
			}
			cmd.Segments = append(cmd.Segments, plan.NewSegment)
		}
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
