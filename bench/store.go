package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/rookery-store/rookery/client"
)

const (
	rookerySystem  = "rookery"
	etcdSystem     = "etcd"
	natsSystem     = "nats"
	postgresSystem = "postgres"
	// postgresNewSystem is PostgreSQL whose clients keep their windows, and read only new rows.
	postgresNewSystem = "postgres-new"
	// copySystem is no store: it is the least work that a push has to do.
	copySystem = "copy"
)

var systems = []string{rookerySystem, postgresSystem, postgresNewSystem, etcdSystem, natsSystem, copySystem}

// store is a cluster of one of the systems. Its methods do not overlap.
type store interface {
	// start returns once every node serves.
	start(ctx context.Context) error
	leader(ctx context.Context) (*node, error)
	// open makes a session with an empty context, key range or subject of that name.
	open(ctx context.Context, n *node, name string, opts sessionOptions) (session, error)
	// disconnect closes the connections of all sessions.
	disconnect()
}

type sessionOptions struct {
	// uncounted leaves token_count out.
	uncounted bool
	// failover says that the leader will be killed.
	failover bool
	// window, unless it is 0, is how many of the newest messages a turn reads.
	window int
	// goClient calls Rookery through its Go client, and isChat in the format openai-chat.
	goClient, isChat bool
}

// turnSession is a session that can append a message and read the newest ones, in one go.
type turnSession interface {
	turn(ctx context.Context, window int) error
}

// session is one client of one node. Its methods do not overlap.
type session interface {
	// write stores messages as one unit of work. Any but an answer of success is an error.
	write(ctx context.Context, messages int) error
	// read fetches all that the session wrote, linearizably, and fails unless it is that many.
	read(ctx context.Context, messages int) error
	// count returns the messages acknowledged to the session, and those that the store holds.
	count(ctx context.Context) (acknowledged, stored int64, err error)
}

// trial is one measurement of one system, on a cluster of its own.
type trial struct {
	*harness
	label string
	store store
	nodes nodes
}

// withCluster runs f on a blank cluster, so that no trial inherits another's data,
// compactions or idle processes.
func (h *harness) withCluster(ctx context.Context, system, label string, f func(*trial) error) (err error) {
	dir, err := os.MkdirTemp(h.temp, system)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, removeSynced(dir)) }()
	t := &trial{harness: h, label: label}
	t.nodes, err = newNodes(dir)
	if err != nil {
		return err
	}
	switch system {
	case rookerySystem:
		t.store = &rookery{harness: h, nodes: t.nodes, clients: map[*node]*client.Client{}}
	case postgresSystem, postgresNewSystem:
		t.store = &postgres{harness: h, nodes: t.nodes, onlyNew: system == postgresNewSystem}
	case etcdSystem:
		t.store = &etcd{harness: h, nodes: t.nodes}
	case natsSystem:
		t.store = &jetStream{harness: h, nodes: t.nodes}
	}
	defer func() {
		t.store.disconnect()
		for _, n := range t.nodes {
			n.end(os.Kill)
		}
	}()
	h.corpus.rewind()
	err = t.store.start(ctx)
	if err == nil {
		progress(label + ": pids " + t.nodes.pids())
		err = f(t)
	}
	if err != nil {
		return fmt.Errorf("%w%s", err, t.nodes.logTails())
	}
	return nil
}

// removeSynced commits a deletion, which the next trial's first syncs would otherwise pay for.
func removeSynced(dir string) error {
	return errors.Join(os.RemoveAll(dir), syncPath(filepath.Dir(dir)))
}

func syncPath(path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}

// openSessions spreads sessions evenly over some nodes.
func (t *trial) openSessions(ctx context.Context, on nodes, count int, opts sessionOptions) ([]session, error) {
	sessions := make([]session, count)
	for i := range sessions {
		var err error
		sessions[i], err = t.store.open(ctx, on[i%len(on)], sessionName(i), opts)
		if err != nil {
			return nil, fmt.Errorf("open a session: %w", err)
		}
	}
	return sessions, nil
}

func sessionName(i int) string { return fmt.Sprintf("c%03d", i) }

func verifyCounts(ctx context.Context, sessions []session) error {
	for i, s := range sessions {
		acknowledged, stored, err := s.count(ctx)
		if err != nil {
			return fmt.Errorf("count the messages of client %d: %w", i, err)
		}
		if stored != acknowledged {
			return fmt.Errorf("client %d had %d messages acknowledged, and %d are stored", i, acknowledged, stored)
		}
	}
	return nil
}
