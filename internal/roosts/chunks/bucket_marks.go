package chunks

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/wait"
)

// A copy of a data directory has the cluster's id, so the owner object cannot tell
// it from the original. To its sweeps, all that the original has stored or published
// since is garbage. Marks tell the two apart.
//
// A mark is an empty object that names a batch which the cluster has applied. Each
// process numbers its batches in a session of its own, so once two histories have
// parted, neither has the other's batches. Nobody deletes a chunk while there is a
// mark that its state does not have:
//
//   - An upload leaves a mark before it is acknowledged.
//   - The leader replaces the marks by a new one whenever the state has changed.
//   - A copy of an idle cluster has every mark. So a process that was restarted leaves
//     one, and waits before it deletes. A leader that finds it answers with its own.
const markResponseWait = 2*ownerCheckInterval + 2*time.Second

var errSharedPrefix = errors.New("a copy of this cluster has used the same prefix, or this is the copy, so no chunk is deleted; see docs/s3.md#copies-of-a-data-directory")

type marks struct {
	mu sync.Mutex
	// firstAt is when this process first replaced the marks, and applied where the state was the last time.
	firstAt time.Time
	applied uint64
	// lookedAt is when the marks were last listed, and allKnownAt when the state last had them all.
	lookedAt, allKnownAt time.Time
	// answered holds the sessions of the unknown marks that have been answered.
	answered    map[uint64]bool
	firstSerial *uint64
}

func (b *bucketBackend) markDir() string { return "marks/" + b.clusterID() + "/" }

// leaveMark stores a mark for this process's latest batch, so it must follow a Submit.
func (b *bucketBackend) leaveMark(ctx context.Context) error {
	files := b.node.LastBatch()
	return b.bucket.Put(ctx, fmt.Sprintf("%s%d.%d", b.markDir(), files.Session, files.Number), strings.NewReader(""))
}

// listMarks returns the names of the marks that the state has, and the sessions of the others.
func (b *bucketBackend) listMarks(ctx context.Context) (known []string, unknown []uint64, err error) {
	dir, listed := b.markDir(), map[string]cluster.BatchID{}
	err = b.bucket.List(ctx, dir, func(name string) error {
		var files cluster.BatchID
		if _, err := fmt.Sscanf(strings.TrimPrefix(name, dir), "%d.%d", &files.Session, &files.Number); err == nil {
			listed[name] = files
		}
		return nil
	})
	if err == nil {
		err = b.node.Barrier(ctx)
	}
	if err != nil {
		return nil, nil, err
	}
	err = b.read(func(view *fsm.View) error {
		for name, files := range listed {
			switch has, err := view.HasBatch(files.Session, files.Number); {
			case err != nil:
				return err
			case has:
				known = append(known, name)
			default:
				unknown = append(unknown, files.Session)
			}
		}
		return nil
	})
	return known, unknown, err
}

// refreshMarks looks at the marks, and replaces them if that is due. It fails if one is
// unknown. The caller holds marks.mu.
func (b *bucketBackend) refreshMarks(ctx context.Context) error {
	m := &b.marks
	m.lookedAt = time.Now()
	known, unknown, err := b.listMarks(ctx)
	switch {
	case err != nil:
		return err
	case unknown != nil && m.firstAt.IsZero() && !b.hasNewData():
		return errSharedPrefix // an unused copy that is behind does not disturb the original
	}

	due := m.firstAt.IsZero() || known == nil || m.applied != b.node.State().Applied()
	for _, session := range unknown {
		due = due || !m.answered[session]
	}
	if due {
		if err := b.replaceMarks(ctx, known); err != nil {
			return err
		}
	}
	for _, session := range unknown {
		m.answered[session] = true
	}
	if unknown != nil {
		return errSharedPrefix
	}
	m.allKnownAt = m.lookedAt
	return nil
}

// hasNewData reports whether anything was published or stored since the first call.
func (b *bucketBackend) hasNewData() bool {
	serial := b.node.State().Serial()
	if b.marks.firstSerial == nil {
		b.marks.firstSerial = &serial
	}
	return serial != *b.marks.firstSerial
}

// replaceMarks may delete the old ones, because a state with a later batch has theirs too.
func (b *bucketBackend) replaceMarks(ctx context.Context, old []string) error {
	before := b.node.State().Applied()
	if _, _, err := cluster.Submit(ctx, b.node, fsm.Tick{}, nil); err != nil {
		return err
	}
	if err := b.leaveMark(ctx); err != nil {
		return err
	}
	b.marks.applied = before + 1 // unless another entry came, the tick's
	if b.marks.firstAt.IsZero() {
		b.marks.firstAt = time.Now()
	}
	deletes, ctx := errgroup.WithContext(ctx)
	deletes.SetLimit(taskRequests)
	for _, name := range old {
		deletes.Go(func() error { return b.bucket.Delete(ctx, name) })
	}
	return deletes.Wait()
}

// keepMarks refreshes the marks at every interval, on the leader.
func (b *bucketBackend) keepMarks(ctx context.Context) error {
	b.marks.mu.Lock()
	defer b.marks.mu.Unlock()
	if !b.node.Leads() || time.Since(b.marks.lookedAt) < ownerCheckInterval {
		return nil
	}
	return b.refreshMarks(ctx)
}

// confirmNoCopy waits until it is safe to delete a chunk, and fails if a copy of the
// cluster uses the prefix.
func (b *bucketBackend) confirmNoCopy(ctx context.Context) error {
	for {
		sure, err := b.lookForCopy(ctx)
		if sure || err != nil {
			return err
		}
		if !wait.For(ctx, ownerAgeStrict) {
			return context.Cause(ctx)
		}
	}
}

func (b *bucketBackend) lookForCopy(ctx context.Context) (sure bool, err error) {
	m := &b.marks
	m.mu.Lock()
	defer m.mu.Unlock()
	if time.Since(m.allKnownAt) >= ownerAgeStrict {
		if err := b.refreshMarks(ctx); err != nil {
			return false, err
		}
	}
	neverCopied := b.node.Dir().Identity().Boots == 1
	return neverCopied || m.allKnownAt.Sub(m.firstAt) > markResponseWait, nil
}
