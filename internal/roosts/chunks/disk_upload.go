package chunks

import (
	"bufio"
	"cmp"
	"context"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/wait"
	"github.com/rookery-store/rookery/internal/node/peer"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// stragglerTimeout is how long copies beyond the majority may go on after an
// upload has been answered. A node that misses its copy fetches one.
const stragglerTimeout = 2 * time.Second

// replicators is enough to keep the disks busy. With more, unwritten pages would
// fill a small container, and the whole process would wait for the kernel.
const replicators = 8

// localUpload is an upload whose files are in place on this node.
type localUpload struct {
	backend *diskBackend
	held    []manifest.Chunk
}

func (d *diskBackend) receive(_ context.Context, offers Offers, admit func([]manifest.Chunk) error) (pendingUpload, error) {
	files := localUpload{backend: d}
	_, err := d.disk.putAll(offers, func(chunks []manifest.Chunk) error {
		files.held = d.guard.hold(chunks)
		return admit(chunks)
	})
	if err != nil {
		files.release()
		return nil, err
	}
	return files, nil
}

func (f localUpload) chunks() []manifest.Chunk { return f.held }

func (f localUpload) makeDurable(ctx context.Context, cmd fsm.RecordChunks) error {
	if err := f.backend.guard.spare(cmd.Sweeps, cmd.Chunks); err != nil {
		return err
	}
	return f.backend.replicate(ctx, cmd)
}

func (localUpload) afterRecord(context.Context) error { return nil }

func (f localUpload) release() { f.backend.guard.release(f.held) }

func (d *diskBackend) replicate(ctx context.Context, cmd fsm.RecordChunks) error {
	ctx, cancel := d.node.WhileQuorum(ctx)
	defer cancel()
	if d.replicating.Acquire(ctx, 1) != nil {
		return context.Cause(ctx)
	}
	defer d.replicating.Release(1)
	sending, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer func() { time.AfterFunc(stragglerTimeout, stop) }()

	others, needed := d.node.Voters()
	stored := make(chan struct{}, len(others))
	for _, instance := range others {
		go func() {
			for d.push(sending, instance, cmd) != nil {
				if !wait.For(ctx, 100*time.Millisecond) {
					return
				}
			}
			stored <- struct{}{}
		}()
	}
	for range needed {
		select {
		case <-stored:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	return nil
}

func (d *diskBackend) push(ctx context.Context, instance string, cmd fsm.RecordChunks) error {
	body, w := io.Pipe()
	defer body.Close()
	go func() {
		out := bufio.NewWriterSize(w, 128<<10)
		w.CloseWithError(cmp.Or(d.disk.writeTar(out, cmd.Chunks), out.Flush()))
	}()
	query := url.Values{"sweep": {strconv.FormatUint(cmd.Sweeps, 10)}}
	_, err := d.node.Peers().Call(ctx, peer.Request{
		Instance: instance,
		Method:   http.MethodPost,
		Path:     "/chunks",
		Query:    query,
		Body:     body,
	})
	return err
}

func (d *diskBackend) servePut(w http.ResponseWriter, req *http.Request) {
	sweep, _ := strconv.ParseUint(req.URL.Query().Get("sweep"), 10, 64) // 0 is before any sweep
	chunks, err := d.disk.putAll(FromTar(req.Body), func(chunks []manifest.Chunk) error {
		return d.guard.spare(sweep, chunks)
	})
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	for _, chunk := range chunks {
		d.lost.remove(chunk.Hash)
	}
}
