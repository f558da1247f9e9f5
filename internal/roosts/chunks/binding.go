package chunks

import (
	"fmt"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/node/datadir"
)

func (s *Store) clusterID() string { return s.node.Dir().Identity().ClusterID }

// bucketOf returns the bucket of the first of some clusters that the state has one for, or "".
func (s *Store) bucketOf(clusters ...string) (name string, err error) {
	err = s.read(func(view *fsm.View) (err error) {
		for _, cluster := range clusters {
			name, err = view.ChunkStore(cluster)
			if err != nil || name != "" {
				break
			}
		}
		return err
	})
	return name, err
}

// noteBinding copies the bucket's name from the state to the identity, which has it
// also before the log is replayed. A recovered cluster takes over its predecessor's.
func (s *Store) noteBinding() error {
	identity := s.node.Dir().Identity()
	name, err := s.bucketOf(identity.ClusterID, identity.Predecessor)
	if err != nil || name == "" || name == identity.ChunkStore {
		return err
	}
	return s.node.Dir().Update(func(id *datadir.Identity) { id.ChunkStore = name })
}

// checkBinding refuses a node without a bucket whose chunks are in one.
func (s *Store) checkBinding() error {
	name := s.node.Dir().Identity().ChunkStore
	if _, local := s.backend.(*diskBackend); local && name != "" {
		return fmt.Errorf("data directory %s has its chunks in %s; pass --chunk-store", s.node.Dir().Path(""), name)
	}
	return nil
}
