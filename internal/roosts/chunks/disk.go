package chunks

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/rookery-store/rookery/internal/base/bulk"
	"github.com/rookery-store/rookery/internal/base/durable"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// What can be wrong with the bytes offered for a chunk.
var (
	ErrMismatch = errors.New("the bytes do not match the chunk's hash")
	ErrEmpty    = errors.New("a chunk has at least one byte")
	ErrTooLarge = fmt.Errorf("a chunk has at most %d bytes", manifest.MaxChunkSize)
)

func isBadContent(err error) bool {
	return errors.Is(err, ErrMismatch) || errors.Is(err, ErrEmpty) || errors.Is(err, ErrTooLarge)
}

// Disk is the chunks that one node holds. All methods may overlap.
type Disk struct{ dir, temp string }

// OpenDisk opens the chunks in dir. temp must be on the same file system.
func OpenDisk(dir, temp string) (*Disk, error) {
	if err := durable.MkdirAll(vfs.Default, dir); err != nil {
		return nil, err
	}
	for first := range 256 {
		if err := os.MkdirAll(filepath.Join(dir, fmt.Sprintf("%02x", first)), 0o700); err != nil {
			return nil, err
		}
	}
	return &Disk{dir, temp}, durable.SyncDir(vfs.Default, dir)
}

func (d *Disk) path(hash manifest.Hash) string {
	name := hash.String()
	return filepath.Join(d.dir, name[:2], name)
}

// Has reports whether there is a file for a chunk, without reading it.
func (d *Disk) Has(hash manifest.Hash) bool {
	_, err := os.Stat(d.path(hash))
	return err == nil
}

// list returns the chunks whose hashes start with a byte.
func (d *Disk) list(first byte) (hashes []manifest.Hash, err error) {
	entries, err := os.ReadDir(filepath.Dir(d.path(manifest.Hash{first})))
	for _, entry := range entries {
		if hash, ok := manifest.ParseHash(entry.Name()); ok && hash[0] == first {
			hashes = append(hashes, hash)
		}
	}
	return hashes, err
}

func (d *Disk) remove(hash manifest.Hash) error {
	if err := os.Remove(d.path(hash)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// tempFile is deleted when it is closed.
type tempFile struct{ *os.File }

func (f tempFile) Close() error { return errors.Join(f.File.Close(), os.Remove(f.Name())) }

// spool copies a chunk to a temporary file, if its bytes match the hash.
func (d *Disk) spool(hash manifest.Hash, content io.Reader) (f tempFile, size int64, err error) {
	f.File, err = os.CreateTemp(d.temp, "chunk-")
	if err != nil {
		return f, 0, err
	}
	size, err = copyChecked(f, content, hash)
	if err == nil {
		_, err = f.Seek(0, io.SeekStart)
	}
	if err != nil {
		f.Close()
	}
	return f, size, err
}

// open returns a chunk's file once it has been checked against the hash.
func (d *Disk) open(hash manifest.Hash) (*os.File, error) {
	f, err := os.Open(d.path(hash))
	if err != nil {
		return nil, err
	}
	_, err = copyChecked(io.Discard, f, hash)
	if err == nil {
		_, err = f.Seek(0, io.SeekStart)
	}
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}

func copyChecked(to io.Writer, from io.Reader, hash manifest.Hash) (int64, error) {
	sum := sha256.New()
	size, err := bulk.Copy(io.MultiWriter(sum, to), io.LimitReader(from, manifest.MaxChunkSize+1))
	switch {
	case err != nil:
	case size == 0:
		err = ErrEmpty
	case size > manifest.MaxChunkSize:
		err = ErrTooLarge
	case manifest.Hash(sum.Sum(nil)) != hash:
		err = fmt.Errorf("%w: their SHA-256 is %x", ErrMismatch, sum.Sum(nil))
	}
	return size, err
}
