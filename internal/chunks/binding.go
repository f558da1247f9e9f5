package chunks

import (
	"cmp"
	"fmt"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/datadir"
)

func (s *Store) clusterID() string { return s.node.Dir().Identity().ClusterID }

// bucketOf returns the bucket that the state says a cluster uses, or "".
func (s *Store) bucketOf(cluster string) (name string, err error) {
	err = s.read(func(view *fsm.View) (err error) {
		name, err = view.ChunkStore(cluster)
		return err
	})
	return name, err
}

// noteBinding copies the bucket's name from the state to the identity, which has it
// also before the log is replayed. A recovered cluster takes over its predecessor's.
func (s *Store) noteBinding() error {
	identity := s.node.Dir().Identity()
	own, ownErr := s.bucketOf(identity.ClusterID)
	inherited, err := s.bucketOf(identity.Predecessor)
	name := cmp.Or(own, inherited, identity.ChunkStore)
	if err = cmp.Or(ownErr, err); err != nil || name == identity.ChunkStore {
		return err
	}
	return s.node.Dir().Update(func(id *datadir.Identity) { id.ChunkStore = name })
}

// checkBinding refuses a node without a bucket whose chunks are in one.
func (s *Store) checkBinding() error {
	name := s.node.Dir().Identity().ChunkStore
	if _, local := s.home.(*replicas); local && name != "" {
		return fmt.Errorf("data directory %s has its chunks in %s; pass --chunk-store", s.node.Dir().Path(""), name)
	}
	return nil
}
