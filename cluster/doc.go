// Package cluster runs one node of a Raft cluster: discovery, membership,
// forwarding, the read barrier and readiness. It treats commands as bytes, and
// knows nothing of contexts or roosts.
//
// The caller's duties, in order:
//
//  1. Open a Node. This locks the data directory and binds the ports.
//  2. Add node-to-node routes with Handle, and conditions with BeforeVoting.
//  3. Start it.
//  4. Write with Submit. Before a read of State that must be linearizable, call
//     Barrier. Both work on any node, and ride out a change of leader.
//  5. Watch Failed: a node that cannot trust its data must be stopped.
//  6. To stop, call Drain, finish the requests in progress, then Close.
//
// DESIGN.md gives the invariants. The files:
//
//	Life of a node  config, address, open, node, maintenance
//	Writes          propose (Submit), queue, batcher, forward, leader (commit), raft_fsm
//	Reads           barrier, readindex
//	Leadership      leader_term, failover, transfer
//	Membership      bootstrap, members, membership, removed, admin (remove and transfer), upgrade
//	Health          ready, disk, clock, report, status, verify, metrics
//	Upkeep          due (ticks, which internal/server asks for), snapshots, erase, reclaim
//	Recovery        recover (reads a stopped node's log), reseed
package cluster
