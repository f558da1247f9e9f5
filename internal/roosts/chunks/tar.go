package chunks

import (
	"archive/tar"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"strings"

	"github.com/rookery-store/rookery/internal/base/bulk"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// maxArchiveChunks is the most chunks in one archive.
const maxArchiveChunks = 1000

// ErrBadArchive marks a tar archive that is not a batch of chunks.
var ErrBadArchive = errors.New("not a tar archive of chunks")

// FromTar returns the batch in an archive whose files are named by their hashes.
// It reads r to its end.
func FromTar(r io.Reader) Offers {
	return func(yield func(Offer, error) bool) {
		archive := tar.NewReader(failOnEOF{r})
		for count := 0; ; count++ {
			header, err := archive.Next()
			switch {
			case errors.Is(err, io.EOF) && count > 0:
				_, err = io.Copy(padding{}, r)
				if err == nil {
					return
				}
			case errors.Is(err, io.EOF):
				err = errors.New("it is empty")
			case err == nil && count == maxArchiveChunks:
				err = fmt.Errorf("it has more than %d entries", maxArchiveChunks)
			}
			if err != nil {
				yield(Offer{}, fmt.Errorf("%w: %w", ErrBadArchive, err))
				return
			}
			hash, ok := manifest.ParseHash(path.Clean(header.Name))
			if !ok || !isPlainFile(header) {
				yield(Offer{}, fmt.Errorf("%w: entry %.100q must be a plain file named by %s", ErrBadArchive, header.Name, manifest.HashForm))
				return
			}
			if !yield(Offer{hash, archive}, nil) {
				return
			}
		}
	}
}

// isPlainFile excludes sparse files, which unpack to more than a limit on the archive allows.
func isPlainFile(header *tar.Header) bool {
	for name := range header.PAXRecords {
		if strings.HasPrefix(name, "GNU.sparse.") {
			return false
		}
	}
	return header.Typeflag == tar.TypeReg
}

// failOnEOF makes the end of its input an error. archive/tar would take an archive
// that was cut between two files for a whole one.
type failOnEOF struct{ io.Reader }

func (e failOnEOF) Read(p []byte) (int, error) {
	n, err := e.Reader.Read(p)
	switch {
	case !errors.Is(err, io.EOF):
		return n, err
	case n > 0:
		return n, nil
	}
	return 0, fmt.Errorf("it is cut short: %w", io.ErrUnexpectedEOF)
}

// padding takes the zeros that tar writes after the end of an archive. Anything
// else may be a second archive, whose chunks would be dropped unnoticed.
type padding struct{}

func (padding) Write(p []byte) (int, error) {
	if bytes.Count(p, []byte{0}) < len(p) {
		return 0, errors.New("there is data after its end")
	}
	return len(p), nil
}

// writeTar does not check the chunks, because their receiver does.
func (d *Disk) writeTar(w io.Writer, chunks []manifest.Chunk) error {
	archive := tar.NewWriter(w)
	for _, chunk := range chunks {
		f, err := os.Open(d.path(chunk.Hash))
		if err != nil {
			return err
		}
		err = archive.WriteHeader(&tar.Header{Name: chunk.Hash.String(), Size: int64(chunk.Size)})
		if err == nil {
			_, err = bulk.Copy(archive, f)
		}
		if err := errors.Join(err, f.Close()); err != nil {
			return err
		}
	}
	return archive.Close()
}
