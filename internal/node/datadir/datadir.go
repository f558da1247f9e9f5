// Package datadir owns a node's data directory: its lock, its layout, and the
// file that says which node and cluster it belongs to.
package datadir

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/base/durable"
)

// The entries of a data directory.
const (
	LockFile     = "LOCK"
	IdentityFile = "node.json"
	LogFile      = "raft.db"
	StateDir     = "state"
	SnapshotDir  = "snapshots"
	ChunkDir     = "chunks"
	// TempDir is emptied at every start.
	TempDir = "tmp"
)

// Identity is the content of IdentityFile.
type Identity struct {
	// Format follows the state's, so that a release which is too old touches nothing.
	Format int    `json:"format"`
	NodeID string `json:"node_id"`
	// Instance is random, and lives as long as the directory. A node that loses
	// its disk comes back as another instance, without the old one's vote.
	Instance string `json:"instance"`
	// ClusterID is empty while the node is blank.
	ClusterID string `json:"cluster_id,omitempty"`
	// Admitted says that the node has been a member, so that if it is missing from
	// the membership later, it was removed on purpose.
	Admitted bool `json:"admitted,omitempty"`
	// Predecessor is the cluster that this one was recovered from.
	Predecessor string `json:"predecessor,omitempty"`
	// Seed asks the next start to bootstrap a new cluster from the state.
	Seed bool `json:"seed,omitempty"`
	// StopBefore, with Seed, leaves out the log's entries from this index on.
	StopBefore uint64 `json:"stop_before,omitempty"`
	Boots      uint64 `json:"boots"`
	// Erased counts the purged contexts whose bytes have left this directory.
	Erased uint64 `json:"erased,omitempty"`
	// Reclaimed counts the bytes of archived messages whose space has been given back.
	Reclaimed uint64 `json:"reclaimed,omitempty"`
	// Sweeps is the latest sweep of chunks that this node has begun.
	Sweeps uint64 `json:"sweeps,omitempty"`
	// ChunkStore names the bucket that the chunks are in, or on their way to.
	ChunkStore string `json:"chunk_store,omitempty"`
	// Peers holds the gossip address at which each other member was last seen.
	Peers map[string]string `json:"peers,omitempty"`
}

// newInstance returns a random name that is also a valid host name.
func newInstance() string { return strings.ToLower(rand.Text()) }

// Dir is a locked data directory. All methods may overlap.
type Dir struct {
	path string
	lock io.Closer

	updating sync.Mutex // held across the write, which mu never is
	mu       sync.Mutex
	identity Identity
}

// Open locks a data directory, and creates it if need be.
func Open(path string) (*Dir, error) {
	d := &Dir{path: filepath.Clean(path)}
	if err := durable.MkdirAll(vfs.Default, d.path); err != nil {
		return nil, fmt.Errorf("data directory: %w", err)
	}
	lock, err := vfs.Default.Lock(d.Path(LockFile))
	if _, cannotOpen := errors.AsType[*fs.PathError](err); cannotOpen {
		return nil, fmt.Errorf("data directory: %w", err)
	} else if err != nil {
		return nil, fmt.Errorf("data directory %s is locked: another rookery process is using it", path)
	}
	d.lock = lock
	if err := d.load(); err != nil {
		return nil, errors.Join(fmt.Errorf("data directory %s: %w", path, err), d.Close())
	}
	return d, nil
}

func (d *Dir) load() error {
	text, err := os.ReadFile(d.Path(IdentityFile))
	switch {
	case errors.Is(err, fs.ErrNotExist) && (d.has(LogFile) || d.has(StateDir)):
		return fmt.Errorf("%w: %s is missing", dataformat.ErrCorrupt, IdentityFile)
	case errors.Is(err, fs.ErrNotExist):
		d.identity = Identity{Format: 1, Instance: newInstance()}
	case err != nil:
		return err
	default:
		if err := json.Unmarshal(text, &d.identity); err != nil {
			return fmt.Errorf("%w: %s: %w", dataformat.ErrCorrupt, IdentityFile, err)
		}
	}
	if err := dataformat.Check(IdentityFile, d.identity.Format); err != nil {
		return err
	}
	// A member without its log would forget its votes and what it acknowledged.
	if d.identity.ClusterID != "" && !d.identity.Seed && !d.has(LogFile) {
		return fmt.Errorf("%w: %s is missing", dataformat.ErrCorrupt, LogFile)
	}
	if err := os.RemoveAll(d.Path(TempDir)); err != nil {
		return err
	}
	return os.Mkdir(d.Path(TempDir), 0o700)
}

func (d *Dir) has(entry string) bool {
	_, err := os.Stat(d.Path(entry))
	return err == nil
}

// Path returns the path of an entry, or of the directory itself for "".
func (d *Dir) Path(entry string) string { return filepath.Join(d.path, entry) }

// Identity returns the current identity, whose Peers must not be changed.
func (d *Dir) Identity() Identity {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.identity
}

// Update changes the identity, durably before anyone can see the change.
func (d *Dir) Update(change func(*Identity)) error {
	d.updating.Lock()
	defer d.updating.Unlock()
	identity := d.Identity()
	change(&identity)
	text, err := json.MarshalIndent(identity, "", "  ")
	if err == nil {
		err = durable.Replace(vfs.Default, d.Path(IdentityFile), bytes.NewReader(append(text, '\n')))
	}
	if err != nil {
		return fmt.Errorf("write %s: %w", IdentityFile, err)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.identity = identity
	return nil
}

// Close releases the lock.
func (d *Dir) Close() error { return d.lock.Close() }

// Reseed makes the directory bootstrap a new cluster at its next start. It becomes
// another instance, so no member of the old cluster can reach it again.
func (d *Dir) Reseed(chunkStore string, stopBefore uint64) error {
	return d.Update(func(id *Identity) {
		*id = Identity{
			Format: id.Format, NodeID: id.NodeID, Instance: newInstance(), ChunkStore: chunkStore,
			Seed: true, StopBefore: stopBefore, Predecessor: cmp.Or(id.ClusterID, id.Predecessor),
		}
	})
}
