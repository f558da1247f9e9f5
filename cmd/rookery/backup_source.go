package main

import (
	"bufio"
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/rookery-store/rookery/internal/backups"
	"github.com/rookery-store/rookery/internal/cli/terminal"
)

// standardStream stands for standard input or output in the place of a file.
const standardStream = "-"

// backupSource is a backup that is open for reading.
type backupSource struct {
	io.ReadCloser
	// name is the file, or the URL of the one backup.
	name string
	// size is 0 for a pipe.
	size int64
	// file is set if the backup can be read a second time.
	file io.ReaderAt
	// kept lists the URLs of all the backups in its bucket.
	kept []string
}

func isBucket(source string) bool { return strings.HasPrefix(source, "s3://") }

func openBackupFile(ctx context.Context, path string) (backupSource, error) {
	f := os.Stdin
	if path != standardStream {
		var err error
		f, err = os.Open(path)
		if err != nil {
			return backupSource{}, err
		}
	}
	context.AfterFunc(ctx, func() { f.Close() }) // Ctrl-C fails the next read
	source := backupSource{ReadCloser: f, name: path}
	switch info, err := f.Stat(); {
	case err != nil:
		return source, err
	case info.IsDir():
		return source, usage(path + " is not a regular file")
	case isTerminal(f):
		return source, usage("standard input is a terminal; send the backup through a pipe")
	case info.Mode().IsRegular():
		source.size, source.file = info.Size(), f
	}
	return source.gunzipped()
}

// gunzipped makes a pipe of a backup that went through gzip, and leaves any other as it is.
func (s backupSource) gunzipped() (_ backupSource, err error) {
	buffered := bufio.NewReader(s.ReadCloser)
	var content io.Reader = buffered
	if start, _ := buffered.Peek(2); string(start) == "\x1f\x8b" { // the next read repeats an error
		s.size, s.file = 0, nil
		content, err = gzip.NewReader(buffered)
	}
	s.ReadCloser = struct {
		io.Reader
		io.Closer
	}{content, s.ReadCloser}
	return s, err
}

// openBackup opens a file, a pipe, or a backup in a bucket: the one named, or else the newest.
func (f *bucketFlags) openBackup(ctx context.Context, location string) (source backupSource, err error) {
	if !isBucket(location) {
		return openBackupFile(ctx, location)
	}
	prefix, name := backups.SplitURL(location)
	from, err := f.openBackups(prefix)
	if err != nil {
		return source, err
	}
	listed, err := backups.List(ctx, from)
	switch {
	case err != nil:
		return source, err
	case len(listed) == 0:
		return source, fmt.Errorf("there is no backup in %s", from)
	case name.Number == 0:
		name = listed[len(listed)-1]
	}
	for _, other := range listed {
		source.kept = append(source.kept, other.URL(prefix))
	}
	source.name = name.URL(prefix)
	source.ReadCloser, source.size, err = backups.Open(ctx, from, name)
	return source, err
}

// nameOfFile is for messages. stream is what a dash stands for.
func nameOfFile(path, stream string) string {
	if path == standardStream {
		return stream
	}
	return terminal.Line(path)
}

func (s backupSource) tracked(bars *progress, step string) io.Reader {
	if s.size == 0 {
		return s
	}
	return bars.track(step, s.size, s)
}
