package fsm_test

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
)

func (m *model) changeRollout() step {
	switch n := m.IntN(100); {
	case n < 22:
		return m.sometimesKeyed(m.deploy())
	case n < 37:
		return step{"tick", m.tick}
	case n < 40:
		return m.abort()
	}
	return m.report()
}

func (m *model) rollout(roost *modelRoost, body string) *modelRollout {
	for _, r := range m.rollouts {
		if r.roost == roost && r.version.name == body {
			return r
		}
	}
	return nil
}

// someRollout favours those that are running, since few random reports would find one.
func (m *model) someRollout() (name, body string) {
	found := slices.Clone(m.rollouts)
	if m.percent(70) {
		found = slices.DeleteFunc(found, func(r *modelRollout) bool { return !r.running() })
	}
	if len(found) == 0 || m.percent(5) {
		return m.roostName(), m.pick(bodyNames...)
	}
	r := found[m.IntN(len(found))]
	return r.roost.site + "/" + r.roost.id, r.version.name
}

func (m *model) writeRollout(name, body string, write func(*modelRollout) string) string {
	return m.writeRoost(name, func(roost *modelRoost) string {
		if r := m.rollout(roost, body); r != nil {
			return write(r)
		}
		return "refused NotFound"
	})
}

func (m *model) fleet() string {
	fleet := m.pick("", "m1", "m2,m1,m2", "m1,m2,m3", "m1,m2,m3,m4,m5", "m2,m3,m4,m5,m6")
	if m.percent(15) {
		// A canary of four is the smallest that can fail the 90% rule and not the 25% rule.
		for i := range 31 {
			fleet += fmt.Sprint(",n", i)
		}
	}
	return fleet
}

func (m *model) deploy() step {
	name, ref, fleet := m.roostName(), m.pick("", m.ref()), m.fleet()
	wave := []time.Duration{time.Second, 2 * time.Hour, 8 * time.Hour}[m.IntN(3)]
	at := m.now + []time.Duration{-time.Hour, 0, 0, 0, time.Minute, time.Minute + time.Second, 2 * time.Hour}[m.IntN(7)]
	return step{fmt.Sprintf("deploy %s %s --machines=%s --wave=%s --at=%s", name, ref, fleet, wave, at), func() string {
		return m.writeRoost(name, func(roost *modelRoost) string {
			v := roost.resolve(cmp.Or(ref, "current"))
			if v.refusal() != "" && ref != "" {
				return v.refusal()
			} else if v == nil {
				return "refused NothingToDeploy"
			}
			old := m.rollout(roost, v.name)
			if old != nil && !old.over() {
				return "existing " + old.String()
			}
			ids := list(cmp.Or(fleet, roost.settings["targets"]))
			if len(ids) == 0 {
				return "refused NothingToDeploy"
			}
			if old != nil {
				old.voidOffers()
				m.rollouts = slices.DeleteFunc(m.rollouts, func(r *modelRollout) bool { return r == old })
			}
			r := &modelRollout{roost: roost, version: v, path: roost.settings["path"], wave: wave}
			r.addMachines(ids)
			m.rollouts = append(m.rollouts, r)
			if at-m.now > time.Minute {
				r.stage, r.due, r.scheduled = "scheduled", at, " scheduled="+at.String()
			} else {
				m.start(r)
			}
			return r.String()
		})
	}}
}

func (r *modelRollout) addMachines(ids []string) {
	slices.Sort(ids)
	ids = slices.Compact(ids)
	for i, id := range ids {
		wave := "fleet"
		if i*10 < len(ids) && i < 50 {
			wave = "canary"
		}
		r.machines = append(r.machines, &modelMachine{rollout: r, id: id, wave: wave, status: "pending"})
	}
}

func (m *model) machine() string { return fmt.Sprint("m", 1+m.IntN(6)) }

func (m *model) report() step {
	name, body := m.someRollout()
	id, status := m.machine(), m.pick("succeeded", "succeeded", "succeeded", "succeeded", "failed", "in_progress")
	if r := m.rollout(m.roost(name), body); r != nil && m.percent(75) {
		if i := slices.IndexFunc(r.machines, func(mm *modelMachine) bool { return !mm.done() }); i >= 0 {
			id = r.machines[i].id
		}
	}
	return step{fmt.Sprintf("report %s %s %s %s", name, body, id, status), func() string {
		return m.writeRollout(name, body, func(r *modelRollout) string {
			i := slices.IndexFunc(r.machines, func(mm *modelMachine) bool { return mm.id == id })
			if i < 0 {
				return "refused NotFound"
			}
			switch mm := r.machines[i]; {
			case mm.offer == "", mm.done() && status != "in_progress" && status != mm.status:
				return "refused Conflict"
			case !mm.done() && (!mm.missed || status != "in_progress"):
				m.record(mm, status)
			}
			return r.String()
		})
	}}
}

func (m *model) record(mm *modelMachine, status string) {
	mm.status, mm.reported, mm.missed = status, "@"+m.now.String(), false
	switch status {
	case "succeeded":
		mm.closeOffer("taken")
	case "failed":
		mm.closeOffer("void")
	}
	if mm.rollout.stage == mm.wave {
		m.judge(mm.rollout)
	}
}

func (m *model) abort() step {
	name, body := m.someRollout()
	return step{"abort " + name + " " + body, func() string {
		return m.writeRollout(name, body, func(r *modelRollout) string {
			if r.stage == "complete" {
				return "refused Conflict"
			}
			if !r.over() {
				m.stop(r, "aborted on request")
			}
			return r.String()
		})
	}}
}

func (m *model) readRollout() step {
	name, body := m.someRollout()
	site, size, roost := m.site(), 1+m.IntN(3), m.roost(name)
	ids := list("m1,m2,m3,m4,m5,m6,n0")
	line, output := "due", "-"
	switch n := m.IntN(10); {
	case n < 5:
		var states []string
		for _, id := range ids {
			states = append(states, m.assigned(site, id))
		}
		line, output = "assigned "+site+" "+strings.Join(ids, ","), showRuns(ids, states)
	case n < 8:
		line, output = "rollout "+name+" "+body, "refused NotFound"
		if r := m.rollout(roost, body); r != nil {
			output = r.detail()
		}
	case n < 9 && roost != nil:
		var rows []string
		for _, r := range slices.Backward(m.rollouts) {
			if r.roost == roost {
				rows = append(rows, r.version.name+"/"+r.stage)
			}
		}
		line, output = fmt.Sprintf("rollouts %s --size=%d", name, size), pages(rows, size)
	case len(m.checks()) > 0:
		output = slices.Min(m.checks()).String()
	}
	return step{line, func() string { return output }}
}
