package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"net/http"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/base/memory"
	"github.com/rookery-store/rookery/internal/server"
)

const (
	leastTimeout = 50 * time.Millisecond
	streamPing   = 30 * time.Second
	// loneBootstrapDelay is longer than the time between a node's tries to reach a member.
	loneBootstrapDelay = 1500 * time.Millisecond
)

type serveFlags struct {
	server.Config
	log                                 logFlags
	security                            securityFlags
	bucket                              bucketFlags
	summarizer                          summarizerFlags
	minFreeDisk, maxInflight, scrubRate byteSize
	archiveRate                         byteSize
	backupTo                            string
	stopWithStdin                       bool
}

func serveCommand() *cobra.Command {
	var f serveFlags
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run a node",
		Long:  "Run a node. Without --join and --bootstrap-expect it is a cluster of one.",
		Example: `  rookery serve

  # On each of three machines:
  rookery serve --data-dir /var/lib/rookery --http-addr :4000 --raft-addr :4100 --gossip-addr :4200 \
    --join db1:4200,db2:4200,db3:4200 --bootstrap-expect 3 \
    --api-key-file /etc/rookery/api-key --cluster-secret-file /etc/rookery/cluster-secret`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if flags := cmd.Flags(); f.backupTo == "" && (flags.Changed("backup-every") || flags.Changed("backup-keep")) {
				return usage("--backup-every and --backup-keep need --backup-to s3://bucket/prefix")
			}
			return f.serve(cmd.Context())
		},
	}
	f.register(cmd.Flags())
	return cmd
}

func (f *serveFlags) register(flags *pflag.FlagSet) {
	flags.SortFlags = false
	c := &f.Cluster
	flags.StringVar(&c.NodeID, "node-id", "", "stable name of this node (default: the host name)")
	flags.StringVar(&c.DataDir, "data-dir", "rookery-data", "directory for all durable state")
	addressFlag(flags, &f.HTTPAddr, "http-addr", "127.0.0.1:4000", "address for clients, health and metrics")
	addressFlag(flags, &f.MetricsAddr, "metrics-addr", "", "another address for health and metrics alone, never with TLS")
	addressFlag(flags, &c.RaftAddr, "raft-addr", "127.0.0.1:4100", "address for Raft, forwarding and chunks between nodes")
	addressFlag(flags, &c.GossipAddr, "gossip-addr", "127.0.0.1:4200", "address for gossip, TCP and UDP")
	flags.StringVar(&c.AdvertiseHost, "advertise-host", "", "name or IP at which other nodes reach this one")
	flags.StringSliceVar(&c.Join, "join", nil, "gossip addresses of nodes, comma-separated; may include this one")
	flags.IntVar(&c.BootstrapExpect, "bootstrap-expect", 0, "form a new cluster once this many blank nodes have met")

	flags.DurationVar(&c.RemoveDeadAfter, "remove-dead-after", 0, "remove a member that has been dead this long, but never below three voters (default: never)")
	f.security.register(flags, &f.Config)

	flags.StringVar(&f.API.PublicURL, "public-url", "", "base of the URLs in responses (default: each request's host)")
	flags.IntVar(&f.API.StaleStatus, "stale-status", http.StatusConflict, "status of version_stale: 409, or 412 for Owlette's clients")
	flags.BoolVar(&f.API.AutoDeploy, "auto-deploy", false, "have a publish or rollback start a rollout, unless the roost's autoDeploy says otherwise")
	flags.DurationVar(&f.API.RolloutDeadline, "rollout-deadline", time.Hour, "time that each wave of a rollout has to report")
	flags.Var(&f.maxInflight, "max-inflight-bytes", "large request bodies held at one time; past that, 429 (default: 64MiB, or less under a memory limit)")
	flags.IntVar(&f.API.MaxStreams, "max-streams", 4096, "streams open at one time; past that, 429")
	flags.DurationVar(&c.EraseDelay, "erase-delay", time.Minute, "time for which the Raft log keeps a purged context, for nodes that are down")
	flags.Var(&f.minFreeDisk, "min-free-disk", "refuse writes below this much free space (default: 256MiB, or a quarter of a small disk)")

	f.summarizer.register(flags)

	f.bucket.register(flags)
	flags.DurationVar(&f.Archive.After, "archive-after", 0, "move messages this old to the bucket of --chunk-store (default: never)")
	flags.Var(&f.archiveRate, "archive-rate", "bytes of messages that are archived in a second (default: 8MiB)")
	flags.StringVar(&f.backupTo, "backup-to", "", "s3://bucket/prefix to which the cluster sends backups")
	flags.DurationVar(&f.Backups.Every, "backup-every", 24*time.Hour, "time between backups")
	flags.IntVar(&f.Backups.Keep, "backup-keep", 7, "number of backups to keep")
	flags.DurationVar(&f.API.GCGrace, "gc-grace", 24*time.Hour, "time for which a chunk that nothing refers to is kept")
	flags.DurationVar(&f.ScrubInterval, "scrub-interval", 24*time.Hour, "time between checks of all chunks; 0 turns them off")
	flags.Var(&f.scrubRate, "scrub-rate", "bytes that such a check reads in a second (default: 8MiB)")

	flags.Uint64Var(&c.SnapshotThreshold, "snapshot-threshold", 16384, "log entries between snapshots")
	flags.Uint64Var(&c.TrailingLogs, "trailing-logs", 8192, "log entries kept after a snapshot")
	flags.DurationVar(&c.HeartbeatTimeout, "heartbeat-timeout", 500*time.Millisecond, "silence after which a leader is given up")
	flags.DurationVar(&c.ElectionTimeout, "election-timeout", 0, "time after which an election is tried again (default: the heartbeat timeout)")
	flags.DurationVar(&f.DrainDelay, "drain-delay", 0, "time to keep serving, not ready, after SIGTERM")
	f.log.register(flags)

	flags.BoolVar(&f.stopWithStdin, "stop-with-stdin", false, "stop when standard input closes, so as not to outlive a parent")
	flags.Lookup("stop-with-stdin").Hidden = true
}

func (f *serveFlags) serve(ctx context.Context) (err error) {
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	f.Reload = hangups
	if err := errors.Join(f.checkCluster(), f.checkAPI(), f.checkBackups(), f.security.apply(&f.Config)); err != nil {
		return err
	}
	f.Bucket, err = f.bucket.openChunks(f.backupTo != "")
	if err == nil && f.backupTo != "" {
		f.Backups.To, err = f.bucket.openBackups(f.backupTo)
	}
	if err != nil {
		return err
	}
	if err := f.checkArchive(); err != nil {
		return err
	}
	f.Summarizer, err = f.summarizer.open()
	if err != nil {
		return err
	}
	f.Log, err = f.log.logger()
	if err != nil {
		return err
	}
	if f.stopWithStdin {
		var stop context.CancelFunc
		ctx, stop = context.WithCancel(ctx)
		go func() {
			_, _ = io.Copy(io.Discard, os.Stdin) // any end will do
			stop()
		}()
	}
	if memory.Fit() == math.MaxInt64 { // under a limit, they would make it harder to give memory back
		memory.AskForHugePages()
	}
	err = server.Run(ctx, f.Config)
	return withAdvice(err)
}

func withAdvice(err error) error {
	switch entry, unapplied := errors.AsType[*fsm.EntryError](err); {
	case errors.Is(err, dataformat.ErrNewer):
		return err
	case unapplied:
		return fmt.Errorf("%w; if every node stops at this entry, `rookery recover --stop-before %d` leaves it out; see %s", err, entry.Index, cluster.EntryRunbook)
	case errors.Is(err, dataformat.ErrCorrupt):
		return fmt.Errorf("%w; if the other nodes are sound, empty this node's data directory and start it again", err)
	}
	return err
}

func (f *serveFlags) checkCluster() error {
	c := &f.Cluster
	c.FS, c.MinFreeDisk = vfs.Default, uint64(f.minFreeDisk)
	if c.NodeID == "" {
		c.NodeID, _ = os.Hostname() // an empty one is refused next
	}
	if err := cluster.CheckNodeID(c.NodeID); err != nil {
		return usage("--node-id: " + err.Error())
	}
	if c.ElectionTimeout == 0 {
		c.ElectionTimeout = c.HeartbeatTimeout
	}
	switch {
	case c.DataDir == "":
		return usage("--data-dir must not be empty")
	case c.BootstrapExpect < 0:
		return usage("--bootstrap-expect must not be negative")
	case c.RemoveDeadAfter != 0 && c.RemoveDeadAfter < time.Second:
		return usage("--remove-dead-after must be at least 1s, or 0 for never")
	case c.EraseDelay < 0:
		return usage("--erase-delay must not be negative")
	case c.SnapshotThreshold == 0:
		return usage("--snapshot-threshold must be at least 1")
	case c.HeartbeatTimeout < leastTimeout:
		return usage("--heartbeat-timeout must be at least " + leastTimeout.String())
	case c.ElectionTimeout < c.HeartbeatTimeout:
		return usage("--election-timeout must not be shorter than --heartbeat-timeout")
	case c.BootstrapExpect == 0 && len(c.Join) == 0:
		c.BootstrapExpect = 1
	}
	if len(c.Join) == 0 {
		c.BootstrapDelay = loneBootstrapDelay
	}
	return f.checkJoin()
}

// checkJoin gives an address without a port this node's own gossip port.
func (f *serveFlags) checkJoin() error {
	_, port, _ := net.SplitHostPort(f.Cluster.GossipAddr) // the flag has checked it
	var seeds []string
	for _, seed := range f.Cluster.Join {
		seed = strings.TrimSpace(seed)
		if seed == "" {
			continue
		}
		if !strings.Contains(seed, ":") || net.ParseIP(seed) != nil {
			seed = net.JoinHostPort(seed, port)
		}
		if checkAddress(seed) != nil || strings.Contains(seed, "/") {
			return usage(fmt.Sprintf("--join takes gossip addresses such as db1:4200, not %q", seed))
		}
		seeds = append(seeds, seed)
	}
	f.Cluster.Join = seeds
	return nil
}

func (f *serveFlags) checkAPI() (err error) {
	// On its way to the disk a body is copied several times.
	f.API.MaxInflightBytes = cmp.Or(int64(f.maxInflight), min(64<<20, memory.Fit()/12))
	if f.API.StaleStatus != http.StatusConflict && f.API.StaleStatus != http.StatusPreconditionFailed {
		return usage("--stale-status must be 409 or 412")
	}
	f.API.StreamPing = streamPing
	if f.API.MaxStreams < 0 {
		return usage("--max-streams must not be negative")
	}
	if f.API.GCGrace < time.Second {
		return usage("--gc-grace must be at least 1s")
	}
	f.ScrubRate = cmp.Or(int64(f.scrubRate), 8<<20)
	if f.ScrubInterval < 0 {
		return usage("--scrub-interval must not be negative")
	}
	if f.API.RolloutDeadline < time.Second {
		return usage("--rollout-deadline must be at least 1s")
	}
	if f.API.PublicURL != "" {
		f.API.PublicURL, err = baseURL("public-url", f.API.PublicURL)
	}
	return err
}

func (f *serveFlags) checkBackups() error {
	switch {
	case f.Backups.Every < time.Second:
		return usage("--backup-every must be at least 1s")
	case f.Backups.Keep < 1:
		return usage("--backup-keep must be at least 1")
	}
	return nil
}

func (f *serveFlags) checkArchive() error {
	f.Archive.Rate = cmp.Or(int64(f.archiveRate), 8<<20)
	switch {
	case f.Archive.After < 0:
		return usage("--archive-after must not be negative")
	case f.Archive.After > 0 && f.Bucket == nil:
		return usage("--archive-after needs --chunk-store s3://bucket/prefix")
	case f.Archive.After == 0 && f.archiveRate != 0:
		return usage("--archive-rate needs --archive-after")
	}
	return nil
}
