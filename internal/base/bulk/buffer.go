package bulk

import (
	"runtime"
	"slices"
	"strings"
)

const pageSize = 4 << 10

// Buffer returns an empty slice with room for size bytes, in memory that is ready.
//
// Go cannot interrupt a copy, and the collector stops every other goroutine while
// it waits for one. Into pages that the kernel has yet to provide, a copy of some
// megabytes can take longer than a heartbeat timeout. This loop can be interrupted.
func Buffer(size int) []byte {
	buffer := make([]byte, size)
	// A copy of one step is short enough as it is.
	for at := step; at < size; at += pageSize {
		buffer[at] = 0
	}
	return buffer[:0]
}

// Grow is slices.Grow by way of Buffer.
func Grow(data []byte, more int) []byte {
	if cap(data)-len(data) >= more || len(data)+more <= step {
		return slices.Grow(data, more)
	}
	return append(Buffer(max(len(data)+more, len(data)+len(data)/2)), data...)
}

// String is string(data), in steps for the reason given at Buffer.
func String(data []byte) string {
	if len(data) <= step {
		return string(data)
	}
	var text strings.Builder
	text.Grow(len(data))
	for part := range slices.Chunk(data, step) {
		text.Write(part)
		runtime.Gosched()
	}
	return text.String()
}
