package cluster

import (
	"errors"
	"log/slog"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/goleak"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/contexts/window"
	"github.com/rookery-store/rookery/internal/node/datadir"
	"github.com/rookery-store/rookery/internal/node/raftlog"
)

// These tests run nodes in one process. Crashes, partitions and full disks are in e2e.
func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func loneConfig(dir string, fs vfs.FS) Config {
	return Config{
		NodeID: "one", DataDir: dir, FS: fs, RaftAddr: "127.0.0.1:0", GossipAddr: "127.0.0.1:0", BootstrapExpect: 1,
		SnapshotThreshold: 1 << 40, HeartbeatTimeout: 200 * time.Millisecond, ElectionTimeout: 200 * time.Millisecond,
		Log: slog.New(slog.DiscardHandler), Metrics: prometheus.NewRegistry(),
	}
}

func startNode(t *testing.T, dir string, fs vfs.FS) *Node {
	t.Helper()
	n, err := Open(t.Context(), loneConfig(dir, fs))
	must(t, err)
	n.Start()
	must(t, n.Barrier(t.Context()))
	return n
}

var (
	create    = fsm.PutContext{ID: "c", Policy: window.Policy{Budget: 9, Ratio: 1, Strategy: window.Manual}, PolicyConfig: []byte("{}")}
	appendOne = fsm.Append{ID: "c", Messages: []fsm.NewMessage{{Body: []byte(`{"role":"user"}`)}}}
)

func TestUnsyncedStateComesBackFromTheLogAndTheSnapshot(t *testing.T) {
	dir, fs := t.TempDir(), vfs.NewCrashableMem()
	n := startNode(t, dir, fs)
	_, _, err := Submit(t.Context(), n, create, nil)
	must(t, err)

	var acknowledged uint64
	for round := range 4 {
		for i := range 10 {
			appended, _, err := Submit(t.Context(), n, appendOne, nil)
			acknowledged++
			if err != nil || appended.Seq != acknowledged {
				t.Fatalf("round %d: seq %d, want %d: %v", round, appended.Seq, acknowledged, err)
			}
			if round == 1 && i == 4 || round == 2 && i == 9 {
				must(t, n.snapshot())
			}
		}
		fs = fs.CrashClone(vfs.CrashCloneCfg{})
		must(t, n.Close())
		n = startNode(t, dir, fs)
	}
	if appended, _, err := Submit(t.Context(), n, appendOne, nil); err != nil || appended.Seq != acknowledged+1 {
		t.Errorf("seq %d after %d: %v", appended.Seq, acknowledged, err)
	}
	must(t, n.Close())
}

func TestABootstrapSurvivesACrashBetweenItsWrites(t *testing.T) {
	dir, err := datadir.Open(t.TempDir())
	must(t, err)
	must(t, errors.Join(dir.Update(func(*datadir.Identity) {}), dir.Close()))
	log, err := raftlog.Open(dir.Path(datadir.LogFile), 0, 0, raftlog.Hooks{})
	must(t, err)
	must(t, errors.Join(log.SetTerm(1), log.Close()))

	n := startNode(t, dir.Path(""), vfs.Default)
	if len(n.voters()) != 1 || n.dir.Identity().ClusterID == "" {
		t.Errorf("voters %v in %+v", n.voters(), n.dir.Identity())
	}
	must(t, n.Close())
}
