package backups

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/rookery-store/rookery/internal/node/datadir"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
	"github.com/rookery-store/rookery/snapshot"
)

// take adds a backup to those that are listed, and prunes the old ones.
func (s *Scheduler) take(ctx context.Context, confirmLeader func() error, listed []Name) error {
	name := Name{Number: 1, Time: s.node.Now(), Cluster: s.clusterID()}
	origin := fmt.Sprintf("%.8x", sha256.Sum256(s.node.State().SigningKey()))
	var newest index
	if len(listed) > 0 {
		last := listed[len(listed)-1]
		name.Number = last.Number + 1
		var err error
		newest, err = loadIndex(ctx, s.To, last)
		switch {
		case err != nil:
			return err
		case newest.Origin != origin:
			// After a disaster, nodes that came up empty would push out the good backups.
			return fmt.Errorf("%s has the backups of another cluster; restore one of them, or use another prefix", s.To)
		case last.Cluster != name.Cluster && slices.ContainsFunc(listed, s.isOwn):
			return fmt.Errorf("a restored copy of this cluster has taken %s over; stop it, and delete the objects %s*_%s", s.To, indexDir, last.Cluster)
		}
	}
	found, err := listObjects(ctx, s.To)
	if err != nil {
		return err
	}
	inNewest, reusable := map[object]bool{}, map[manifest.Hash]object{}
	newest.addObjectsTo(inNewest)
	for _, o := range found {
		if inNewest[o] || o.number >= name.Number {
			reusable[o.hash] = o
		}
	}

	x := index{Format: indexFormat, Origin: origin}
	x.Parts, err = s.upload(ctx, name.Number, reusable)
	if err != nil {
		return err
	}
	if err := confirmLeader(); err != nil {
		return err
	}
	if err := x.store(ctx, s.To, name); err != nil {
		return err
	}
	s.lastGood.Set(float64(name.Time.Unix()))
	s.log.Info("took a backup", "name", name.String())
	if err := confirmLeader(); err != nil {
		return err
	}
	return s.prune(ctx, append(listed, name), found)
}

// upload stores each part of a new backup that has no object yet.
func (s *Scheduler) upload(ctx context.Context, number uint64, objects map[manifest.Hash]object) ([]entry, error) {
	release, err := s.chunks.Hold(ctx)
	if err != nil {
		return nil, err
	}
	defer release()
	if err := s.node.Barrier(ctx); err != nil {
		return nil, err
	}
	backup, err := snapshot.NewBackup(ctx, s.node.State(), s.chunks, s.node.Dir().Path(datadir.TempDir), s.log)
	if err != nil {
		return nil, err
	}
	defer backup.Close()
	parts, err := backup.Parts(ctx)
	if err != nil {
		return nil, err
	}

	entries := make([]entry, len(parts))
	puts, ctx := errgroup.WithContext(ctx)
	puts.SetLimit(requests)
	for i, part := range parts {
		o, stored := objects[part.Hash]
		if !stored && ctx.Err() == nil {
			o = object{part.Hash, number}
			objects[part.Hash] = o
			puts.Go(func() error {
				content, err := backup.Open(ctx, part)
				if err != nil {
					return fmt.Errorf("%s: %w", part.Name, err)
				}
				defer content.Close()
				return s.To.Put(ctx, o.String(), content)
			})
		}
		entries[i] = entry{part.Name, part.Size, o}
	}
	interrupted := ctx.Err()
	return entries, cmp.Or(puts.Wait(), interrupted)
}

// prune deletes the indexes beyond Keep, and then the objects that no index lists.
func (s *Scheduler) prune(ctx context.Context, listed []Name, objects []object) error {
	firstKept := max(0, len(listed)-s.Keep)
	for _, name := range listed[:firstKept] {
		if err := s.To.Delete(ctx, indexDir+name.String()); err != nil {
			return err
		}
	}
	used := map[object]bool{}
	for _, name := range listed[firstKept:] {
		x, err := loadIndex(ctx, s.To, name)
		if err != nil {
			return err
		}
		x.addObjectsTo(used)
	}
	deletes, ctx := errgroup.WithContext(ctx)
	deletes.SetLimit(requests)
	for _, o := range objects {
		if !used[o] && o.number < listed[len(listed)-1].Number {
			deletes.Go(func() error { return s.To.Delete(ctx, o.String()) })
		}
	}
	return deletes.Wait()
}
