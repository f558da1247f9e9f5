package snapshot

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"hash/crc32"
	"io"
	"regexp"

	"github.com/rookery-store/rookery/internal/base/dataformat"
)

// An archive is the stream in which snapshots and backups travel:
//
//	magic (8 bytes)  format (1)  sum
//	for each file:   name length (1)  name  size (8)  sum  content  sum
//	at the end:      0 (1)  sum
//
// Each sum is the CRC-32C of all that came before it, other sums excepted, so a
// damaged, lost or reordered file is found, and a damaged size is never used.
const (
	magicSize = 8
	sumSize   = 4
)

// layoutFormat is the format that last changed an archive or meta.json. The state
// inside has a format of its own. So an older release still checks a newer backup as
// it downloads it, and refuses only to restore it.
const layoutFormat = 1

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	// A name never leaves the directory that it is unpacked in.
	fileName = regexp.MustCompile(`^(\w+/)?\w[\w.-]*$`)
)

const archiveOverhead = magicSize + 1 + sumSize + 1 + sumSize

func entrySize(name string, size int64) int64 { return 1 + int64(len(name)) + 8 + size + 2*sumSize }

type archiveWriter struct {
	out    *bufio.Writer // keeps its first error until Flush
	sum    hash.Hash32
	summed io.Writer
}

func newArchiveWriter(w io.Writer, magic string) *archiveWriter {
	a := &archiveWriter{out: bufio.NewWriterSize(w, 256<<10), sum: crc32.New(castagnoli)}
	a.summed = io.MultiWriter(a.sum, a.out)
	a.writeWithChecksum(append([]byte(magic), layoutFormat))
	return a
}

func (a *archiveWriter) writeWithChecksum(data []byte) {
	a.sum.Write(data)
	_, _ = a.out.Write(a.sum.Sum(data))
}

func (a *archiveWriter) add(name string, size int64, content io.Reader) error {
	header := append([]byte{byte(len(name))}, name...)
	a.writeWithChecksum(binary.BigEndian.AppendUint64(header, uint64(size)))
	if _, err := io.CopyN(a.summed, content, size); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	a.writeWithChecksum(nil)
	return nil
}

func (a *archiveWriter) finish() error {
	a.writeWithChecksum([]byte{0})
	return a.out.Flush()
}

type archiveReader struct {
	in  *bufio.Reader
	sum hash.Hash32
}

// readArchive calls each for every file. Content is known to be intact only once
// readArchive has returned nil.
func readArchive(r io.Reader, magic, thing string, each func(name string, content io.Reader) error) error {
	a := archiveReader{in: bufio.NewReaderSize(r, 256<<10), sum: crc32.New(castagnoli)}
	start, err := a.in.Peek(magicSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if string(start) != magic {
		return fmt.Errorf("%w: this is not a Rookery %s", dataformat.ErrCorrupt, thing)
	}
	header, err := a.readWithChecksum(magicSize+1, "the header")
	if err == nil {
		err = dataformat.Check("the "+thing, int(header[magicSize]))
	}
	for more := true; more && err == nil; {
		more, err = a.next(each)
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("%w: the %s is cut short", dataformat.ErrCorrupt, thing)
	}
	return err
}

func (a *archiveReader) next(each func(string, io.Reader) error) (more bool, err error) {
	length, err := a.in.Peek(1)
	if err != nil {
		return false, err
	}
	if length[0] == 0 {
		return false, a.end()
	}
	nameEnd := 1 + int(length[0])
	header, err := a.readWithChecksum(nameEnd+8, "the name of a file")
	if err != nil {
		return false, err
	}
	name := string(header[1:nameEnd])
	size := int64(binary.BigEndian.Uint64(header[nameEnd:]))
	if !fileName.MatchString(name) || size < 0 {
		return false, fmt.Errorf("%w: a file is named %q and has %d bytes", dataformat.ErrCorrupt, name, size)
	}

	content := io.TeeReader(io.LimitReader(a.in, size), a.sum)
	used := each(name, content)
	if _, err := io.Copy(io.Discard, content); err != nil {
		return false, err
	}
	// Damage explains more than whatever each made of it.
	if _, err := a.readWithChecksum(0, name); err != nil {
		return false, err
	}
	return true, used
}

func (a *archiveReader) end() error {
	if _, err := a.readWithChecksum(1, "the end"); err != nil {
		return err
	}
	switch _, err := a.in.ReadByte(); {
	case err == nil:
		return fmt.Errorf("%w: there are bytes after the end", dataformat.ErrCorrupt)
	case !errors.Is(err, io.EOF):
		return err
	}
	return nil
}

// readWithChecksum reads n bytes and checks the sum that follows them.
func (a *archiveReader) readWithChecksum(n int, what string) ([]byte, error) {
	data := make([]byte, n+sumSize)
	if _, err := io.ReadFull(a.in, data); err != nil {
		return nil, err
	}
	a.sum.Write(data[:n])
	if a.sum.Sum32() != binary.BigEndian.Uint32(data[n:]) {
		return nil, fmt.Errorf("%w: the checksum of %s does not match", dataformat.ErrCorrupt, what)
	}
	return data[:n], nil
}
