package raftnet

import (
	"testing"

	"github.com/hashicorp/raft"
)

func TestCorrectAppend(t *testing.T) {
	type shape struct{ prev, first, count, commit uint64 }
	for name, test := range map[string]struct {
		snapshot   uint64
		sent, want shape
	}{
		"after the snapshot":          {10, shape{11, 12, 3, 13}, shape{11, 12, 3, 13}},
		"commit beyond the entries":   {10, shape{11, 12, 3, 99}, shape{11, 12, 3, 14}},
		"commit beyond an empty one":  {10, shape{11, 0, 0, 99}, shape{11, 0, 0, 11}},
		"right after the snapshot":    {10, shape{10, 11, 2, 12}, shape{0, 11, 2, 12}},
		"straddling the snapshot":     {10, shape{7, 8, 5, 12}, shape{0, 11, 2, 12}},
		"wholly under the snapshot":   {10, shape{3, 4, 5, 99}, shape{0, 0, 0, 8}},
		"the start, with no snapshot": {0, shape{0, 1, 2, 1}, shape{0, 1, 2, 1}},
		"a heartbeat":                 {10, shape{}, shape{}},
	} {
		req := &raft.AppendEntriesRequest{PrevLogEntry: test.sent.prev, LeaderCommitIndex: test.sent.commit}
		for i := range test.sent.count {
			req.Entries = append(req.Entries, &raft.Log{Index: test.sent.first + i})
		}
		correctAppend(req, test.snapshot)
		got := shape{prev: req.PrevLogEntry, count: uint64(len(req.Entries)), commit: req.LeaderCommitIndex}
		if got.count > 0 {
			got.first = req.Entries[0].Index
		}
		if got != test.want {
			t.Errorf("%s: got %+v, want %+v", name, got, test.want)
		}
	}
}
