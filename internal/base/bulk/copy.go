// Package bulk moves megabytes without many system calls, and without holding up the process.
package bulk

import (
	"io"
	"sync"
)

// step stays within a processor's cache between the read, the hash and the write.
const step = 256 << 10

var buffers = sync.Pool{New: func() any { return new([step]byte) }}

// Copy is io.Copy with a larger buffer.
func Copy(to io.Writer, from io.Reader) (int64, error) {
	buffer := buffers.Get().(*[step]byte)
	defer buffers.Put(buffer)
	// Wrapped, or a file would copy itself with a small buffer of its own.
	return io.CopyBuffer(struct{ io.Writer }{to}, struct{ io.Reader }{from}, buffer[:])
}
