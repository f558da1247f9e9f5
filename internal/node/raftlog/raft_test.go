package raftlog

import (
	"errors"
	"path/filepath"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"
)

// These tests run the library on a Store, for what it does after a write that failed.

func servers(ids ...raft.ServerID) (c raft.Configuration) {
	for _, id := range ids {
		c.Servers = append(c.Servers, raft.Server{ID: id, Address: raft.ServerAddress(id)})
	}
	return c
}

// startRaft starts the server "self", and returns a transport that reaches it.
func startRaft(t *testing.T, s *Store, members raft.Configuration) (*raft.Raft, *raft.InmemTransport) {
	config := raft.DefaultConfig()
	config.LocalID, config.Logger = "self", hclog.NewNullLogger()
	_, transport := raft.NewInmemTransport("self")
	_, caller := raft.NewInmemTransport("other")
	caller.Connect("self", transport)
	r, err := raft.NewRaft(config, &raft.MockFSM{}, s, s, raft.NewInmemSnapshotStore(), transport)
	must(t, err)
	t.Cleanup(func() { must(t, errors.Join(r.Shutdown().Error(), s.Close())) })
	if len(members.Servers) > 0 {
		must(t, r.BootstrapCluster(members).Error())
	}
	return r, caller
}

func TestATornVoteGrantsNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		// The log ends in term 2. The vote of term 3 was meant for another than "earlier".
		s, err := Open(writeLog(t, func(s *Store) {
			must(t, errors.Join(s.Set([]byte(voteCandidateKey), []byte("earlier")), s.SetTerm(3), s.SetUint64([]byte(voteTermKey), 3)))
		}), 0, 0, Hooks{})
		must(t, err)
		_, caller := startRaft(t, s, raft.Configuration{})
		granted := func(term, lastIndex uint64) bool {
			var answer raft.RequestVoteResponse
			header := raft.RPCHeader{ProtocolVersion: raft.ProtocolVersionMax, Addr: []byte("earlier")}
			must(t, caller.RequestVote("self", "self", &raft.RequestVoteRequest{RPCHeader: header, Term: term, LastLogTerm: 2, LastLogIndex: lastIndex}, &answer))
			return answer.Granted
		}
		if granted(3, 1) {
			t.Error("a candidate with a shorter log got the vote")
		}
		first := granted(4, 10)
		if again := granted(4, 10); !first || !again {
			t.Error("a candidate with the whole log did not get the next term's vote, or not again")
		}
	})
}

func TestAMembershipCountsOnlyOnceItIsStored(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var full atomic.Bool
		s, err := Open(filepath.Join(t.TempDir(), "raft.db"), 0, 0, Hooks{Intercept: func(write func() error) error {
			if full.Load() {
				return syscall.ENOSPC
			}
			return write()
		}})
		must(t, err)
		r, _ := startRaft(t, s, servers("self"))
		<-r.LeaderCh()
		must(t, r.Barrier(0).Error())

		full.Store(true)
		added := r.AddNonvoter("new", "new", 0, 0)
		time.Sleep(time.Minute)
		if members := r.GetConfiguration().Configuration().Servers; len(members) != 1 {
			t.Errorf("with the disk full, the members are %v", members)
		}
		full.Store(false)
		must(t, added.Error())
		var entry raft.Log
		must(t, s.read(added.Index(), &entry))
		if len(raft.DecodeConfiguration(entry.Data).Servers) != 2 {
			t.Errorf("the stored entry is %+v", entry)
		}
	})
}
