package fsm

import "slices"

// duePerTick bounds the work of one Tick. More work makes another one due.
const duePerTick = 64

// Tick does what has fallen due by the time of its log entry: it starts
// scheduled rollouts, ends overdue waves and purges expired contexts. The leader
// proposes it, and one too many does no harm.
type Tick struct{}

// timetables lists the tables that map a time and a serial to the key of a
// record, each with what to do for that record once its time has come.
var timetables = [...]struct {
	table table
	act   func(*txn, key)
}{
	{tableRolloutDue, (*txn).advanceRollout},
	{tableContextDue, (*txn).expireContext},
}

func (Tick) kind() kind { return kindTick }

func (Tick) apply(t *txn) (Done, *Refusal) { //nolint:unparam // Command sets the signature
	for _, timetable := range timetables {
		limit := t.swept + maxSweep
		for range duePerTick {
			// Looked up afresh, because starting one rollout can abort the next.
			at, record := t.firstDue(timetable.table)
			if at == 0 || at > t.Now || t.swept > limit {
				break
			}
			timetable.act(t, record)
		}
	}
	return Done{}, nil
}

func (t *txn) advanceRollout(k key) {
	if r := need[Rollout](&t.reader, k); r.Stage == Scheduled {
		t.startRollout(&r)
	} else {
		t.expireWave(&r)
	}
}

func (r *reader) firstDue(timetable table) (Millis, key) {
	for k, record := range r.scan(timetable.key().all(), ascending) {
		return Millis(k[:1+8].lastNumber()), slices.Clone(record)
	}
	return 0, nil
}

// NextDue returns the time from which a Tick has something to do, or 0.
func (v *View) NextDue() (next Millis, err error) {
	for _, timetable := range timetables {
		if at, _ := v.r.firstDue(timetable.table); at > 0 && (next == 0 || at < next) {
			next = at
		}
	}
	return next, v.r.err
}
