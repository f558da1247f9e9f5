package fsm

import "slices"

// duePerTick bounds the work of one Tick. More work makes another one due.
const duePerTick = 64

// Tick does what has fallen due by the time of its log entry: it starts
// scheduled rollouts and ends overdue waves. The leader proposes it, and one too
// many does no harm.
type Tick struct{}

func (Tick) kind() kind { return kindTick }

func (Tick) apply(t *txn) (Done, *Refusal) { //nolint:unparam // Command sets the signature
	for range duePerTick {
		// Looked up afresh, because starting one rollout can abort the next.
		at, rollout := t.nextDue()
		if at == 0 || at > t.Now {
			break
		}
		if r := need[Rollout](&t.reader, rollout); r.Stage == Scheduled {
			t.startRollout(&r)
		} else {
			t.expireWave(&r)
		}
	}
	return Done{}, nil
}

func (r *reader) nextDue() (Millis, key) {
	for k, rollout := range r.scan(tableRolloutDue.key().all(), ascending) {
		return Millis(k[:1+8].lastNumber()), slices.Clone(rollout)
	}
	return 0, nil
}

// NextDue returns the time from which a Tick has something to do, or 0.
func (v *View) NextDue() (Millis, error) {
	at, _ := v.r.nextDue()
	return at, v.r.err
}
