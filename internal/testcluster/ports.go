package testcluster

import (
	"fmt"
	"math/rand/v2"
	"net"
	"slices"
	"sync"
)

var ports = struct {
	sync.Mutex
	given map[int]bool
}{given: map[int]bool{}}

// FreePorts returns a port that is free, as are those at the offsets above it.
// They lie below the range that systems give to outgoing connections, so they
// are still free when a node restarts.
func FreePorts(offsets ...int) int {
	ports.Lock()
	defer ports.Unlock()
	offsets = append(offsets, 0)
	for {
		base := 15000 + rand.IntN(17000)
		if !slices.ContainsFunc(offsets, func(offset int) bool { return !isFree(base + offset) }) {
			for _, offset := range offsets {
				ports.given[base+offset] = true
			}
			return base
		}
	}
}

func isFree(port int) bool {
	l, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port))
	return err == nil && l.Close() == nil && !ports.given[port]
}
