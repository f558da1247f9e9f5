package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"syscall"

	"github.com/jackc/pgx/v5"
)

// One standby must have synced a commit, as a majority of three does. The last three settings
// keep the plans to index scans, which on a fresh table they otherwise stray from.
const postgresConfig = `
listen_addresses = '127.0.0.1'
unix_socket_directories = ''
max_connections = 300
shared_buffers = 256MB
max_wal_size = 4GB
synchronous_standby_names = 'ANY 1 (*)'
jit = off
plan_cache_mode = force_generic_plan
enable_seqscan = off
enable_bitmapscan = off
`

const (
	postgresSchema = `
create table contexts (id text collate "C" primary key, version bigint not null) with (fillfactor = 50);
create table messages (context text collate "C", seq bigint, body bytea not null, primary key (context, seq))`
	insertMessage = `
with raised as (update contexts set version = version + 1 where id = $1 returning version)
insert into messages select $1, version, $2 from raised`
	selectWindow = `select seq, body from messages where context = $1 and seq > $2 order by seq desc limit $3`
)

// postgres is a primary, which takes all requests, and two standbys.
type postgres struct {
	*harness
	nodes nodes
	// onlyNew makes a turn read just the rows that its client lacks.
	onlyNew bool
	conns   []*pgx.Conn
}

// postgresProgram finds the newest of Debian's servers.
func postgresProgram(name string) (string, error) {
	found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/" + name) // the pattern is valid
	if len(found) == 0 {
		return "", errors.New("install Debian's package postgresql, or leave it out of -systems")
	}
	return found[len(found)-1], nil
}

func (p *postgres) start(ctx context.Context) error {
	primary := p.nodes[0]
	_, port, _ := net.SplitHostPort(primary.addr)
	if err := p.startNode(ctx, primary, "initdb", "--no-sync", "--auth=trust", "--username=bench", "--locale=C"); err != nil {
		return err
	}
	var conn *pgx.Conn
	err := p.nodes[:1].await(ctx, waitTimeout, "PostgreSQL", func() (err error) {
		conn, err = p.connect(ctx)
		return err
	})
	for _, n := range p.nodes[1:] {
		if err == nil {
			err = p.startNode(ctx, n, "pg_basebackup", "-h", "127.0.0.1", "-p", port, "-U", "bench", "--write-recovery-conf", "--checkpoint=fast")
		}
	}
	if err != nil {
		return err
	}
	err = p.nodes.await(ctx, waitTimeout, "two standbys", func() error {
		return conn.QueryRow(ctx, "select 1 from pg_stat_replication where sync_state = 'quorum' and state = 'streaming' offset 1").Scan(new(int))
	})
	if err == nil {
		_, err = conn.Exec(ctx, postgresSchema)
	}
	return err
}

// startNode has a tool fill the node's directory first.
func (p *postgres) startNode(ctx context.Context, n *node, tool string, args ...string) error {
	filler, err := postgresProgram(tool)
	if err != nil {
		return err
	}
	server := filepath.Join(filepath.Dir(filler), "postgres")
	fill := command(ctx, filler, append(args, "--pgdata", n.dir)...)
	dropRoot(fill)
	if err := errors.Join(os.Chmod(p.temp, 0o711), os.Chmod(filepath.Dir(n.dir), 0o777)); err != nil {
		return err
	}
	if _, err := output(fill); err != nil {
		return err
	}
	if n == p.nodes[0] { // the standbys copy it
		if err := os.WriteFile(filepath.Join(n.dir, "postgresql.conf"), []byte(postgresConfig), 0o600); err != nil {
			return err
		}
	}
	_, port, _ := net.SplitHostPort(n.addr)
	n.argv, n.withoutRoot = []string{server, "-D", n.dir, "-p", port}, true
	return n.start(ctx)
}

func (p *postgres) connect(ctx context.Context) (*pgx.Conn, error) {
	conn, err := pgx.Connect(ctx, "postgres://bench@"+p.nodes[0].addr+"/postgres?sslmode=disable")
	if err == nil {
		p.conns = append(p.conns, conn)
	}
	return conn, err
}

func (p *postgres) leader(context.Context) (*node, error) { return p.nodes[0], nil }

func (p *postgres) open(ctx context.Context, _ *node, name string, _ sessionOptions) (session, error) {
	conn, err := p.connect(ctx)
	if err == nil {
		_, err = conn.Exec(ctx, "insert into contexts values ($1, 0)", name)
	}
	return &postgresSession{postgres: p, conn: conn, name: name}, err
}

// disconnect also stops the servers, whose children a kill would leave behind for a while.
func (p *postgres) disconnect() {
	for _, conn := range p.conns {
		conn.Close(context.Background())
	}
	for _, n := range p.nodes {
		n.end(syscall.SIGQUIT)
	}
}

// postgresSession uses prepared statements, as pgx does by default. It passes no context that
// can end, which pgx would watch with a goroutine for each request.
type postgresSession struct {
	*postgres
	conn         *pgx.Conn
	name         string
	acknowledged int64
}

func (s *postgresSession) inserts(messages int) *pgx.Batch {
	batch := new(pgx.Batch)
	for range messages {
		batch.Queue(insertMessage, s.name, s.corpus.nextBytes())
	}
	s.acknowledged += int64(messages) // an error ends the run
	return batch
}

func (s *postgresSession) write(_ context.Context, messages int) error {
	return s.conn.SendBatch(context.Background(), s.inserts(messages)).Close()
}

func (s *postgresSession) read(_ context.Context, messages int) error {
	return s.thenSelect(new(pgx.Batch), 0, messages)
}

// turn sends both statements in one round trip, and one transaction.
func (s *postgresSession) turn(_ context.Context, window int) error {
	if s.onlyNew {
		after := s.acknowledged
		return s.thenSelect(s.inserts(1), after, 1)
	}
	return s.thenSelect(s.inserts(1), 0, window)
}

func (s *postgresSession) thenSelect(batch *pgx.Batch, after int64, want int) error {
	batch.Queue(selectWindow, s.name, after, want).Query(func(rows pgx.Rows) error {
		got := 0
		for rows.Next() {
			got += len(rows.RawValues()[1]) / messageBytes
		}
		if rows.Err() == nil && got != want {
			return fmt.Errorf("%s has %d messages, not %d", s.name, got, want)
		}
		return rows.Err()
	})
	return s.conn.SendBatch(context.Background(), batch).Close()
}

func (s *postgresSession) count(ctx context.Context) (acknowledged, stored int64, err error) {
	err = s.conn.QueryRow(ctx, "select count(*) from messages where context = $1", s.name).Scan(&stored)
	return s.acknowledged, stored, err
}
