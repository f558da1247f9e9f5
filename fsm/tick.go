package fsm

import "slices"

// duePerTick bounds what one Tick takes from each due queue. More work makes another
// Tick due.
const duePerTick = 64

// Tick does what has fallen due by the time of its log entry: it starts
// scheduled rollouts, ends soaks and overdue waves, purges expired contexts, drafts,
// fragments and roosts, prunes versions and releases their chunks. The leader
// proposes it, and one too many does no harm.
type Tick struct{}

// dueQueues lists the tables whose keys are a time and a serial, each with what
// to do once that time has come. act removes or moves the key when it is done.
var dueQueues = [...]struct {
	table table
	act   func(t *txn, due key, value []byte)
}{
	{tableRolloutDue, (*txn).advanceRollout},
	{tableContextDue, (*txn).expireContext},
	{tableRoostDue, (*txn).cleanUpRoost},
	{tableReleaseDue, (*txn).releaseChunks},
}

func (Tick) kind() kind { return kindTick }

func (Tick) apply(t *txn) (Done, *Refusal) { //nolint:unparam // Command sets the signature
	for _, dueQueue := range dueQueues {
		limit := t.work + workBudget
		for range duePerTick {
			// Looked up afresh, because starting one rollout can abort the next.
			at, due, value := t.firstDue(dueQueue.table)
			if at == 0 || at > t.Now || t.work > limit {
				break
			}
			dueQueue.act(t, due, value)
		}
	}
	if t.format() >= 2 { // before that, they wait for a new leader or the next large command
		t.expireFragments()
	}
	if t.Unindexed != nil {
		t.indexContexts(t.Unindexed)
	}
	return Done{}, nil
}

func (t *txn) advanceRollout(_ key, k []byte) {
	switch r := mustGet[Rollout](&t.reader, k); {
	case r.Stage == Scheduled:
		t.startRollout(&r)
	case r.Hold == Soaking:
		t.proceed(&r)
	default:
		t.expireWave(&r)
	}
}

func (r *reader) firstDue(dueQueue table) (at Millis, due key, value []byte) {
	for k, value := range r.scan(dueQueue.key().all(), ascending) {
		return k.dueTime(), slices.Clone(k), slices.Clone(value)
	}
	return 0, nil, nil
}

// NextDue returns the time from which a Tick has something to do, or 0.
func (v *View) NextDue() (next Millis, err error) {
	if m, _ := get[meta](&v.r, tableMeta.key()); m.Unindexed != nil {
		next = 1
	} else if m.format() >= 2 {
		next = v.r.fragmentsDue()
	}
	for _, dueQueue := range dueQueues {
		if at, _, _ := v.r.firstDue(dueQueue.table); at > 0 && (next == 0 || at < next) {
			next = at
		}
	}
	return next, v.r.err
}

// Now returns the latest time that an applied entry has carried.
func (s *Store) Now() Millis {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.meta.Now
}
