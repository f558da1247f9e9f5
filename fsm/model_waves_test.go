package fsm_test

import (
	"fmt"
	"slices"
	"time"
)

// modelRollout keeps no counters or indexes: all is worked out from its machines.
type modelRollout struct {
	roost   *modelRoost
	version *modelVersion
	path    string
	// machines is sorted, so that the canary comes first.
	machines      []*modelMachine
	stage, reason string
	wave, due     time.Duration
	// These are empty until they apply.
	scheduled, started, ended string
}

type modelMachine struct {
	rollout          *modelRollout
	id, wave         string
	status, reported string
	missed           bool
	// offer is "" before the machine's wave, then open, and then taken or void.
	offer string
}

func (mm *modelMachine) done() bool { return mm.status == "succeeded" || mm.status == "failed" }

func (mm *modelMachine) closeOffer(as string) {
	if mm.offer == "open" {
		mm.offer = as
	}
}

func (r *modelRollout) running() bool { return r.stage == "canary" || r.stage == "fleet" }

func (r *modelRollout) over() bool { return r.ended != "" }

func (r *modelRollout) inWave(wave string) []*modelMachine {
	return slices.DeleteFunc(slices.Clone(r.machines), func(mm *modelMachine) bool { return mm.wave != wave })
}

func (r *modelRollout) String() string {
	text := fmt.Sprintf("%s %s waves=%d+%d%s%s", r.version.tag(), r.stage, len(r.inWave("canary")), len(r.inWave("fleet")), r.scheduled, r.started)
	if !r.over() {
		return text + " due=" + r.due.String()
	}
	return text + r.ended + r.reason
}

func (r *modelRollout) detail() string {
	var ids, states []string
	for _, mm := range r.machines {
		state := mm.wave + "/" + mm.status + mm.reported
		if mm.missed {
			state = mm.wave + "/failed" + mm.reported + "(no report before the deadline)"
		}
		ids, states = append(ids, mm.id), append(states, state)
	}
	return r.String() + "\n" + showRuns(ids, states)
}

func (m *model) start(r *modelRollout) {
	for _, other := range m.rollouts {
		if other.roost == r.roost && other.running() {
			m.stop(other, "superseded")
		}
	}
	r.started = " started=" + m.now.String()
	m.begin(r, "canary")
}

func (m *model) begin(r *modelRollout, wave string) {
	r.stage, r.due = wave, m.now+r.wave
	for _, mm := range r.inWave(wave) {
		for _, earlier := range m.offers {
			if earlier.id == mm.id && earlier.rollout.roost == r.roost {
				earlier.closeOffer("void")
			}
		}
		mm.offer, m.offers = "open", append(m.offers, mm)
	}
}

func (m *model) stop(r *modelRollout, reason string) {
	r.stage, r.ended, r.reason = "aborted", " ended="+m.now.String(), " ("+reason+")"
	m.tidySoon(r.roost)
	r.voidOffers()
}

func (r *modelRollout) voidOffers() {
	for _, mm := range r.machines {
		mm.closeOffer("void")
	}
}

func (m *model) judge(r *modelRollout) {
	var succeeded, failed float64
	wave := r.inWave(r.stage)
	for _, mm := range wave {
		if mm.missed || mm.status == "failed" {
			failed++
		} else if mm.status == "succeeded" {
			succeeded++
		}
	}
	switch size := float64(len(wave)); {
	case failed/size > 0.25:
		m.stop(r, fmt.Sprintf("%v of %v %s machines failed, which is more than 25%%", failed, size, r.stage))
	case succeeded+failed != size:
	case r.stage == "fleet", succeeded/size >= 0.9 && len(r.inWave("fleet")) == 0:
		r.stage, r.ended = "complete", " ended="+m.now.String()
		m.tidySoon(r.roost)
	case succeeded/size >= 0.9:
		m.begin(r, "fleet")
	default:
		m.stop(r, fmt.Sprintf("%v of %v canary machines succeeded, which is less than 90%%", succeeded, size))
	}
}

// nextDue gives a tie to the rollout that was deployed first.
func (m *model) nextDue() (next *modelRollout) {
	for _, r := range m.rollouts {
		if !r.over() && (next == nil || r.due < next.due) {
			next = r
		}
	}
	return next
}

func (m *model) tick() string {
	m.expireContexts()
	for r := m.nextDue(); r != nil && r.due <= m.now; r = m.nextDue() {
		if r.stage == "scheduled" {
			m.start(r)
			continue
		}
		for _, mm := range r.inWave(r.stage) {
			mm.missed = !mm.done()
		}
		m.judge(r)
	}
	m.tidy()
	return "ok"
}

// assigned gives, for each roost, the last offer to a machine that is not void.
func (m *model) assigned(site, id string) string {
	var rows []string
	for _, roost := range []string{"r", "rr", "x"} {
		for _, mm := range slices.Backward(m.offers) {
			r := mm.rollout
			if mm.id != id || mm.offer == "void" || r.roost != m.roost(site+"/"+roost) || r.roost.deleted != "" {
				continue
			}
			row := roost + ":" + r.version.name
			if r.path != "" {
				row += ">" + r.path
			}
			if mm.offer == "open" {
				row += "?"
			}
			rows = append(rows, row)
			break
		}
	}
	return fmt.Sprint(rows)
}

// isAssigned reports whether a machine is offered a version, or took it last.
func (m *model) isAssigned(r *modelRoost, version string) bool {
	hasLater := map[string]bool{}
	for _, mm := range slices.Backward(m.offers) {
		if mm.offer == "void" || mm.rollout.roost != r || hasLater[mm.id] {
			continue
		}
		if mm.rollout.version.name == version {
			return true
		}
		hasLater[mm.id] = mm.offer != "open"
	}
	return false
}
