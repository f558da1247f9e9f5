package archive

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/wait"
	"github.com/rookery-store/rookery/internal/roosts/chunks"
)

const (
	tidyPage = 256
	// reviewers is how many contexts are reviewed at a time. Each may hold a segment.
	reviewers = 4
	// lostPause is between tries at a context with a segment that is damaged or missing.
	lostPause = 15 * time.Second
)

// tidier carries out reviews, and deletes the segments that they have retired.
type tidier struct {
	*Archive
	// retryAt has, by serial, when to come back to the contexts with a lost segment.
	retryAt sync.Map
}

func (a *Archive) keepTidying(ctx context.Context) {
	t := tidier{Archive: a}
	for led := false; wait.Tick(ctx, time.Second); {
		// With archiving turned off, there is work only if it was ever on.
		leads := a.canWork() && (a.After > 0 || a.totals() != fsm.ArchiveTotals{})
		if leads && !led {
			a.needsSweep.Store(true) // the last leader may have died between the bucket and the log
		}
		led = leads
		var err error
		if leads {
			err = errors.Join(t.noteOverdue(), t.reviewAll(ctx), t.drop(ctx, true, a.EraseDelay), t.drop(ctx, false, a.Grace))
		} else {
			a.waitingSince.Store(0)
		}
		if err := errors.Join(err, t.sweepIfNeeded(ctx)); err != nil && ctx.Err() == nil {
			a.log.Warn("could not bring back or erase archived messages; will try again", "error", err)
		}
	}
}

// noteOverdue looks at the first page of reviews, which has those that keep failing.
func (t *tidier) noteOverdue() error {
	return t.node.State().Read(func(view *fsm.View) error {
		var since fsm.Millis
		delay := fsm.Millis(t.EraseDelay.Milliseconds())
		err := view.RetiredSegments(true, t.now(), delay, func(segment fsm.RetiredSegment) bool {
			since = segment.At + delay
			return false
		})
		reviews, reviewsErr := view.Reviews(0, tidyPage)
		for _, review := range reviews {
			since = min(review.Since, cmp.Or(since, review.Since))
		}
		t.waitingSince.Store(int64(since))
		return cmp.Or(err, reviewsErr)
	})
}

// reviewAll lets no context that fails hold up the others.
func (t *tidier) reviewAll(ctx context.Context) error {
	var running errgroup.Group
	running.SetLimit(reviewers)
	for after, isLast := uint64(0), false; !isLast && t.canWork(); {
		var reviews []fsm.Review
		err := t.node.State().Read(func(view *fsm.View) (err error) {
			reviews, err = view.Reviews(after, tidyPage)
			return err
		})
		if err != nil {
			return errors.Join(err, running.Wait())
		}
		for _, review := range reviews {
			after = review.Serial
			running.Go(func() error { return t.review(ctx, review) })
		}
		isLast = len(reviews) < tidyPage
	}
	return running.Wait()
}

func (t *tidier) review(ctx context.Context, review fsm.Review) error {
	if at, found := t.retryAt.Load(review.Serial); found && time.Now().Before(at.(time.Time)) || !t.chunks.Usable() {
		return nil
	}
	t.retryAt.Delete(review.Serial)
	var segments []fsm.SegmentID
	failure := t.node.State().Read(func(view *fsm.View) (err error) {
		segments, err = view.SegmentsToRetire(review)
		return err
	})
	for _, id := range segments {
		err := t.retire(ctx, review.ID, id)
		t.count(opRetire, 1, err)
		if errors.Is(err, ErrLost) {
			t.log.Error("cannot bring back archived messages", "context", review.ID, "error", err)
			t.retryAt.Store(review.Serial, time.Now().Add(lostPause))
		} else if err != nil && !errors.Is(err, chunks.ErrUnreachable) { // which a lost one is while a voter is down
			return err
		}
		failure = cmp.Or(failure, err)
	}
	if failure != nil {
		return failure
	}
	return t.submit(ctx, fsm.FinishReview{Serial: review.Serial, Number: review.Number})
}

func (t *tidier) retire(ctx context.Context, contextID string, id fsm.SegmentID) error {
	var cmd fsm.RetireSegment
	err := t.node.State().Read(func(view *fsm.View) (err error) {
		cmd, err = view.PlanRetirement(contextID, id)
		return err
	})
	if err != nil {
		return err
	}
	return t.submit(ctx, cmd)
}

// drop deletes the segments that do or do not erase, and have been retired for some time.
func (t *tidier) drop(ctx context.Context, erases bool, age time.Duration) error {
	for t.chunks.Usable() && t.canWork() {
		due, err := t.dueSegments(erases, age)
		if err != nil || len(due) == 0 {
			return err
		}
		var cmd fsm.DropSegments
		var dropped []fsm.StoredChunk
		for _, segment := range due {
			cmd.Segments = append(cmd.Segments, segment.ID)
			dropped = append(dropped, segment.Chunks...)
		}
		err = t.submit(ctx, cmd)
		if refusal, ok := errors.AsType[*fsm.Refusal](err); ok && refusal.Reason == fsm.Held {
			return nil
		}
		if err == nil {
			err = t.chunks.DeleteUnique(ctx, dropped)
		}
		t.count(opDelete, len(due), err)
		if err != nil {
			t.needsSweep.Store(true)
			return err
		}
	}
	return nil
}

// dueSegments spares, for the grace period, one whose messages have not come back to every
// voter. The cluster may have to be recovered from that voter.
func (t *tidier) dueSegments(erases bool, age time.Duration) (due []fsm.RetiredSegment, err error) {
	now, replicated := t.now(), t.node.Replicated()
	err = t.node.State().Read(func(view *fsm.View) error {
		return view.RetiredSegments(erases, now, fsm.Millis(age.Milliseconds()), func(segment fsm.RetiredSegment) bool {
			if segment.Returned <= replicated || now-segment.At >= fsm.Millis(t.Grace.Milliseconds()) {
				due = append(due, segment)
			}
			return len(due) < tidyPage
		})
	})
	return due, err
}

// sweepIfNeeded runs on a node that no longer leads too, since only it knows of its failure.
func (t *tidier) sweepIfNeeded(ctx context.Context) error {
	if !t.needsSweep.Load() || !t.chunks.Usable() {
		return nil
	}
	t.uploading.Lock()
	defer t.uploading.Unlock()
	_, _, err := cluster.Submit(ctx, t.node, fsm.BeginSweep{}, nil)
	t.needsSweep.Store(err != nil)
	return err
}
