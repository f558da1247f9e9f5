package cluster

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/rookery-store/rookery/internal/base/durable"
	"github.com/rookery-store/rookery/internal/base/wait"
	"github.com/rookery-store/rookery/internal/node/datadir"
)

const (
	// stallAfter is how long one write may take before the disk counts as hung.
	stallAfter = 5 * time.Second
	// defaultMinFree leaves room to flush, compact and cut the log. On a small
	// disk it is a quarter of the whole instead.
	defaultMinFree = 256 << 20
	// A write of measureFrom bytes or more is checked against the disk as it is
	// now. It lands in the log and the state, and is copied once more by each.
	measureFrom   = 256 << 10
	copiesOfWrite = 4
	// With less than roomToFlush, a slow apply may be waiting for space.
	roomToFlush = 16 << 20
)

// ErrDiskFull means that a write was refused to keep a node's disk from filling.
var ErrDiskFull = errors.New("not enough disk space")

var errStalled = errors.New("this node's disk is not answering")

// disk watches the health of the data directory's file system.
type disk struct {
	dir             string
	minFree         uint64
	logWrite, apply operation
	// slowSince is when an apply became slow. It is cleared whenever the disk shows that
	// it works.
	slowSince atomicTime
}

// operation times something that one goroutine does over and over, such as a sync.
type operation struct{ began atomicTime }

func (o *operation) begin(seconds prometheus.Observer) (done func()) {
	start := time.Now()
	o.began.set(start)
	return func() {
		o.began.clear()
		seconds.Observe(time.Since(start).Seconds())
	}
}

func (d *disk) stalled() bool {
	return d.logWrite.began.olderThan(stallAfter) || d.slowSince.olderThan(stallAfter)
}

// watchSlowApplies tells a slow apply from one that waits for a hung or full disk,
// by a write of its own. An entry is slow on every node at once, so if that counted
// as a hung disk they would all fall silent.
func (n *Node) watchSlowApplies() {
	const slow = time.Second
	probe := filepath.Join(n.dir.Path(datadir.TempDir), "probe")
	for wait.Tick(n.ctx, slow) {
		if !n.disk.apply.began.olderThan(slow) {
			n.disk.slowSince.clear()
			continue
		}
		// If the entry exhausts the memory, this is the last that the operator hears of it.
		n.throttledLog.Warn("a log entry is slow to apply", "index", n.state.Applying(), "runbook", EntryRunbook)
		if !n.disk.slowSince.olderThan(0) {
			n.disk.slowSince.set(time.Now())
		}
		if durable.Replace(vfs.Default, probe, strings.NewReader("probe")) == nil && n.disk.hasFree(roomToFlush) {
			n.disk.slowSince.clear()
		}
	}
}

// usage is zero if the space cannot be measured.
func (d *disk) usage() vfs.DiskUsage {
	usage, _ := vfs.Default.GetDiskUsage(d.dir)
	return usage
}

// hasRoom reports whether bytes fit above the reserve. If the space cannot be measured
// it is true, and the writes themselves will fail.
func (d *disk) hasRoom(bytes uint64) bool {
	usage, reserve := d.usage(), d.minFree
	if reserve == 0 {
		reserve = min(defaultMinFree, usage.TotalBytes/4)
	}
	return usage.TotalBytes == 0 || usage.AvailBytes >= reserve+bytes
}

// hasFree is hasRoom without the reserve, for work that frees space.
func (d *disk) hasFree(bytes uint64) bool {
	usage := d.usage()
	return usage.TotalBytes == 0 || usage.AvailBytes >= bytes
}

// CheckSpace refuses a write of a size while any live member is short of space,
// since every member has to store it. Deletions need not ask.
func (n *Node) CheckSpace(size int64) error {
	short := n.shortOfSpace.Load()
	if short == nil && size >= measureFrom && !n.disk.hasRoom(copiesOfWrite*uint64(size)) {
		short = &n.cfg.NodeID
	}
	if short != nil {
		return fmt.Errorf("%w on node %s; reads and deletions still work, and writes resume when space is freed", ErrDiskFull, *short)
	}
	return nil
}
