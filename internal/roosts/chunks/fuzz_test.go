package chunks

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

// FuzzArchive checks that an archive leaves intact chunks, or a refusal and no file.
func FuzzArchive(f *testing.F) {
	disk, err := OpenDisk(f.TempDir(), f.TempDir())
	if err != nil {
		f.Fatal(err)
	}
	var seeds []manifest.Chunk
	for _, content := range []string{"a", strings.Repeat("b", 512)} {
		chunk := manifest.Chunk{Hash: sha256.Sum256([]byte(content)), Size: uint64(len(content))}
		seeds = append(seeds, chunk)
		var archive bytes.Buffer
		_, err := disk.putAll(One(chunk.Hash, strings.NewReader(content)), nil)
		if err := errors.Join(err, disk.writeTar(&archive, seeds)); err != nil {
			f.Fatal(err)
		}
		f.Add(archive.Bytes())
		f.Add(archive.Bytes()[:1024])
	}
	for _, chunk := range seeds {
		os.Remove(disk.path(chunk.Hash))
	}
	refusals := []error{ErrBadArchive, ErrMismatch, ErrEmpty, ErrTooLarge, io.ErrUnexpectedEOF}

	f.Fuzz(func(t *testing.T, archive []byte) {
		stored, err := disk.putAll(FromTar(bytes.NewReader(archive)), nil)
		refused := slices.ContainsFunc(refusals, func(refusal error) bool { return errors.Is(err, refusal) })
		if refused == (len(stored) > 0) || !refused && err != nil {
			t.Errorf("%d chunks are stored, with the error %v", len(stored), err)
		}
		for _, chunk := range stored {
			content, err := os.ReadFile(disk.path(chunk.Hash))
			if err != nil || sha256.Sum256(content) != chunk.Hash || uint64(len(content)) != chunk.Size {
				t.Errorf("chunk %s of %d bytes reads as %.20q, %v", chunk.Hash, chunk.Size, content, err)
			}
		}
		for _, chunk := range stored {
			os.Remove(disk.path(chunk.Hash))
		}
		for _, pattern := range []string{disk.dir + "/*/*", disk.temp + "/*"} {
			if left, err := filepath.Glob(pattern); err != nil || left != nil {
				t.Fatalf("files are left: %v (%v)", left, err)
			}
		}
	})
}

// FuzzObjectName holds that a sweep takes a name for a chunk's only if a node could have made it.
func FuzzObjectName(f *testing.F) {
	made := regexp.MustCompile(`^chunks/[0-9a-f]{64}\.(0|[1-9][0-9]*)$`)
	name := objectName(sha256.Sum256(nil), 12)
	for _, seed := range []string{name, name + " ", "a/" + name, strings.ToUpper(name), strings.Replace(name, ".", ".+", 1), name[len(objectDir):], "owner"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, name string) {
		hash, sweep, ok := parseObjectName(name)
		if ok && !made.MatchString(name) {
			t.Errorf("%q is taken for %s of sweep %d", name, hash, sweep)
		}
		if again, sweepAgain, ok := parseObjectName(objectName(hash, sweep)); !ok || again != hash || sweepAgain != sweep {
			t.Errorf("%s of sweep %d is not read back", hash, sweep)
		}
	})
}
