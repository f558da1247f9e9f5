// Package chunks keeps the bytes of chunks, outside the Raft log: as a file on every
// node (diskBackend), or as an object in a bucket (bucketBackend). The state says which
// chunks there are. DESIGN.md gives the invariants.
package chunks

import (
	"context"
	"io"

	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// backend is where the bytes of chunks are kept. All methods may overlap.
type backend interface {
	// receive checks the bytes of an upload. admit may refuse them once they are known.
	receive(ctx context.Context, offers Offers, admit func([]manifest.Chunk) error) (pendingUpload, error)
	// open returns checked bytes. Its error is fs.ErrNotExist for a missing copy and
	// bucket.ErrUnavailable if it cannot tell; any other means damage.
	open(ctx context.Context, hash manifest.Hash) (io.ReadSeekCloser, error)
	// has guesses, without reading it, whether a recorded chunk is there.
	has(hash manifest.Hash) bool
	// reachable fails if no chunk at all can be read now.
	reachable(ctx context.Context) error
	// replace stores a recorded chunk that has come from one of sources.
	replace(ctx context.Context, hash manifest.Hash, content io.Reader) error
	// sources lists the instances to ask for a file, in order.
	sources() []string

	// catchUp brings here the recorded chunks that are not, and behind counts them.
	catchUp(ctx context.Context) error
	behind() uint64
	// sweep carries out the latest sweep in the local state, unless that is done. It
	// deletes the bytes that no site has, be they collected or left by a failed upload.
	sweep(ctx context.Context) error
	// replicas lists the members that must sweep or scrub for it to be done everywhere.
	// isResponsible says whether this node should do so on its own schedule.
	replicas() []cluster.Peer
	isResponsible() bool
	// checkRemoval says why chunks would be at risk without a voter, or returns "".
	checkRemoval(ctx context.Context, leaving cluster.Peer, staying []cluster.Peer) string
}

// pendingUpload is an upload that is not recorded yet.
type pendingUpload interface {
	chunks() []manifest.Chunk
	// makeDurable makes the bytes durable, and safe from every sweep up to the one that cmd names.
	makeDurable(ctx context.Context, cmd fsm.RecordChunks) error
	// afterRecord must succeed before the upload is acknowledged.
	afterRecord(context.Context) error
	release()
}
