package main

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"

	"github.com/rookery-store/rookery/client"
)

const mib = 1 << 20

// pushSource returns a file of random bytes, alone in its directory. It is synced, and
// in the page cache for both sides.
func (h *harness) pushSource() (string, error) {
	path := filepath.Join(h.temp, "source", "random")
	if _, err := os.Stat(path); err == nil {
		return path, nil
	}
	if err := os.Mkdir(filepath.Dir(path), 0o700); err != nil {
		return "", err
	}
	f, err := os.Create(path)
	if err != nil {
		return "", err
	}
	var seed [32]byte
	binary.LittleEndian.PutUint64(seed[:], h.seed)
	_, err = io.CopyN(f, rand.NewChaCha8(seed), int64(h.pushMiB)*mib)
	return path, errors.Join(err, f.Sync(), f.Close())
}

// push is timed until all three nodes have the bytes, as the baseline is, although the
// command ends once a majority has them.
func push(ctx context.Context, t *trial) (sample, error) {
	source, err := t.pushSource()
	if err != nil {
		return nil, err
	}
	before, err := readMeter(t.nodes)
	if err != nil {
		return nil, err
	}
	awaitHook, err := t.startHook(ctx)
	if err != nil {
		return nil, err
	}
	size, start := float64(t.pushMiB), now()
	cmd := command(ctx, t.programs[rookerySystem], "push", filepath.Dir(source), "bench/push", "--json", "--url", t.nodes.list((*node).url))
	answer, err := output(cmd)
	acknowledged := now() - start
	if err == nil {
		err = t.awaitCopies(ctx, answer)
	}
	copied := now() - start
	after, meterErr := readMeter(t.nodes)
	if err := errors.Join(err, meterErr, awaitHook()); err != nil {
		return nil, err
	}
	s := after.since(before, size)
	s[clientCPU] = float64((cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Microseconds()) / size
	s[rate], s[ackedRate] = size/copied.Seconds(), size/acknowledged.Seconds()
	return s, nil
}

func (t *trial) awaitCopies(ctx context.Context, answer []byte) error {
	var pushed client.Pushed
	if err := json.Unmarshal(answer, &pushed); err != nil {
		return fmt.Errorf("the output of push: %w", err)
	}
	want := int64(t.pushMiB) * mib
	if pushed.UploadedBytes != want {
		return fmt.Errorf("push uploaded %d bytes, not %d", pushed.UploadedBytes, want)
	}
	return t.nodes.await(ctx, 5*waitTimeout, "three copies", func() error {
		for _, n := range t.nodes {
			has, err := dirBytes(filepath.Join(n.dir, "chunks"))
			if err != nil {
				return err
			}
			if has < want {
				return fmt.Errorf("%s has %d of %d bytes", n.name, has, want)
			}
		}
		return nil
	})
}

// hashAndCopy is the baseline of a push: one read, one SHA-256 and three synced copies.
// It works on more segments at once than there are cores, so that some hash while
// others wait for the disk.
func (h *harness) hashAndCopy(ctx context.Context) (_ sample, err error) {
	const segment = 16 * mib
	path, err := h.pushSource()
	if err != nil {
		return nil, err
	}
	source, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer source.Close()
	dir, err := os.MkdirTemp(h.temp, copySystem)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, removeSynced(dir)) }()

	start := now()
	err = share(ctx, 4*runtime.NumCPU(), (h.pushMiB*mib+segment-1)/segment, func(_ context.Context, _, i int) error {
		return copySegment(io.NewSectionReader(source, int64(i)*segment, segment), filepath.Join(dir, fmt.Sprint(i)))
	})
	if err := errors.Join(err, syncPath(dir)); err != nil {
		return nil, err
	}
	return sample{rate: float64(h.pushMiB) / (now() - start).Seconds()}, nil
}

func copySegment(segment io.Reader, path string) error {
	var copies []*os.File
	writers := []io.Writer{sha256.New()}
	for i := range clusterSize {
		f, err := os.Create(fmt.Sprint(path, ".", i))
		if err != nil {
			return err
		}
		defer f.Close()
		copies, writers = append(copies, f), append(writers, f)
	}
	_, err := io.CopyBuffer(io.MultiWriter(writers...), segment, make([]byte, mib))
	for _, f := range copies {
		err = errors.Join(err, f.Sync())
	}
	return err
}
