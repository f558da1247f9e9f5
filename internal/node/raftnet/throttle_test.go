package raftnet

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"
)

func TestAThrottleDelayEndsWhenSomebodyWaits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		transport := &Transport{wakeups: map[raft.ServerAddress]chan struct{}{}, ctx: ctx}
		expect := func(when string, want time.Duration) {
			start := time.Now()
			transport.throttle("a")
			if time.Since(start) != want {
				t.Errorf("%s it rested for %v, want %v", when, time.Since(start), want)
			}
		}
		time.AfterFunc(time.Millisecond, func() { transport.Wake("a") })
		expect("woken meanwhile,", time.Millisecond)
		transport.Wake("a")
		transport.Wake("a")
		expect("woken before,", 0)
		transport.Wake("b")
		expect("with another woken,", throttleDelay)
		cancel()
		expect("once closed,", 0)
	})
}

func TestOnlyVotersOfThisTermLetAFollowerBeThrottled(t *testing.T) {
	servers := []raft.Server{{ID: "self", Address: "self"}, {ID: "a", Address: "a"}, {ID: "b", Address: "b"}, {ID: "new", Address: "new", Suffrage: raft.Nonvoter}}
	config, store, snapshots := raft.DefaultConfig(), raft.NewInmemStore(), raft.NewInmemSnapshotStore()
	config.LocalID, config.Logger = "self", hclog.NewNullLogger()
	_, network := raft.NewInmemTransport("self")
	if err := raft.BootstrapCluster(config, store, store, snapshots, network, raft.Configuration{Servers: servers}); err != nil {
		t.Fatal(err)
	}
	r, err := raft.NewRaft(config, &raft.MockFSM{}, store, store, snapshots, network)
	if err != nil {
		t.Fatal(err)
	}
	defer r.Shutdown()

	type followers = map[raft.ServerAddress]Progress
	has := Progress{Match: 10, term: 2}
	for name, test := range map[string]struct {
		leader    raft.ServerAddress
		followers followers
		want      bool
	}{
		"the leader alone":       {"self", nil, false},
		"a voter":                {"self", followers{"a": has}, true},
		"a voter that is behind": {"self", followers{"a": {Match: 9, term: 2}}, false},
		"an earlier term":        {"self", followers{"a": {Match: 10, term: 1}}, false},
		"a non-voter":            {"self", followers{"new": has}, false},
		"a former member":        {"self", followers{"gone": has}, false},
		"a leader that leaves":   {"gone", followers{"a": has}, false},
	} {
		transport := &Transport{cfg: Config{Self: raft.Server{Address: test.leader}}, followers: test.followers}
		transport.raft.Store(r)
		if got := transport.majorityHas(2, 10); got != test.want {
			t.Errorf("%s: got %t", name, got)
		}
	}
}
