package fsm_test

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/rookery-store/rookery/fsm"
)

func (d *driver) rolloutCommand(q request) (proposal, bool) {
	switch q.verb {
	case "deploy":
		return propose(q, d.deploy(q), showDeployed), true
	case "report":
		cmd := fsm.Report{Roost: q.roost(), Rollout: d.bodies[q.words[1]].ID, Machine: q.words[2], Status: fsm.Status(q.words[3]), Error: q.options["error"]}
		return propose(q, cmd, showRollout), true
	case "abort":
		return propose(q, fsm.AbortRollout{Roost: q.roost(), Rollout: d.bodies[q.words[1]].ID}, showRollout), true
	case "reset-time":
		return propose(q, fsm.ResetTime{}, func(r fsm.TimeReset) string { return showTime(r.From) + " to " + showTime(r.To) }), true
	case "tick":
		return propose(q, fsm.Tick{}, showDone), true
	}
	return proposal{}, false
}

func (d *driver) deploy(q request) fsm.Deploy {
	cmd := fsm.Deploy{Roost: q.roost(), Machines: q.machines(q.options["machines"]), WaveTime: q.millis(cmp.Or(q.options["wave"], "1h"))}
	if len(q.words) > 1 {
		cmd.Version = new(d.ref(q.words[1]))
	}
	if q.has("at") {
		cmd.At = epoch + q.millis(q.options["at"])
	}
	return cmd
}

// reportAll sends a report for each of several machines, and shows each change of answer.
func (d *driver) reportAll(q request) string {
	var lines []string
	var last string
	for _, machine := range q.machines(q.words[2]) {
		if answer := d.run(strings.Join([]string{"report", q.words[0], q.words[1], machine, q.words[3]}, " ")); answer != last {
			lines, last = append(lines, machine+": "+answer), answer
		}
	}
	return strings.Join(lines, "\n")
}

func (q request) millis(text string) fsm.Millis {
	duration, err := time.ParseDuration(text)
	check(q.tb, err)
	return fsm.Millis(duration.Milliseconds())
}

// machines reads a list in which 08..10 stands for 08, 09 and 10.
func (q request) machines(text string) []string {
	var ids []string
	for _, word := range list(text) {
		from, to, isRange := strings.Cut(word, "..")
		if !isRange {
			ids = append(ids, word)
			continue
		}
		first, firstErr := strconv.Atoi(from)
		last, lastErr := strconv.Atoi(to)
		check(q.tb, cmp.Or(firstErr, lastErr))
		for n := first; n <= last; n++ {
			ids = append(ids, fmt.Sprintf("%0*d", len(from), n))
		}
	}
	return ids
}

func showRollout(r fsm.Rollout) string {
	text := fmt.Sprintf("%s %s waves=%d+%d", showTag(r.Version), r.Stage, r.CanaryCount, r.FleetCount)
	for i, at := range []fsm.Millis{r.ScheduledAt, r.StartedAt, r.DueAt, r.EndedAt} {
		if at != 0 {
			text += " " + []string{"scheduled", "started", "due", "ended"}[i] + "=" + showTime(at)
		}
	}
	if r.AbortReason != "" {
		text += " (" + r.AbortReason + ")"
	}
	return text
}

func showDeployed(detail fsm.RolloutDetail) string {
	if detail.Existing {
		return "existing " + showRollout(detail.Rollout)
	}
	return showRollout(detail.Rollout)
}

// showRuns names only the first and last of neighbours that have the same state.
func showRuns(ids, states []string) string {
	var runs []string
	for first, i := 0, 0; i < len(ids); i++ {
		if i+1 < len(ids) && states[i+1] == states[i] {
			continue
		}
		name := ids[first]
		if i > first {
			name += ".." + ids[i]
		}
		runs, first = append(runs, name+"="+states[i]), i+1
	}
	return strings.Join(runs, " ")
}

func showDetail(detail fsm.RolloutDetail) string {
	var ids, states []string
	for _, m := range detail.Machines {
		state := fmt.Sprintf("%s/%s", m.Wave, m.Status)
		if m.ReportedAt != 0 {
			state += "@" + showTime(m.ReportedAt)
		}
		if m.Error != "" {
			state += "(" + m.Error + ")"
		}
		ids, states = append(ids, m.ID), append(states, state)
	}
	return showDeployed(detail) + "\n" + showRuns(ids, states)
}

func queryPlan(d *driver, v *fsm.View, q request) (string, error) {
	plan, err := v.PlanDeploy(d.deploy(q), d.now)
	return showDetail(plan), err
}

func queryRollout(d *driver, v *fsm.View, q request) (string, error) {
	detail, err := v.Rollout(q.roost(), d.bodies[q.words[1]].ID)
	return showDetail(detail), err
}

func queryRollouts(_ *driver, v *fsm.View, q request) (string, error) {
	return showPages(q, func(cursor uint64, size int) (fsm.Page[fsm.Rollout], error) {
		return v.Rollouts(q.roost(), cursor, size)
	}, func(r fsm.Rollout) string { return fmt.Sprintf("%s/%s", r.Version, r.Stage) })
}

func queryAssigned(_ *driver, v *fsm.View, q request) (string, error) {
	ids := q.machines(q.words[1])
	var states []string
	for _, id := range ids {
		assignments, err := v.Assignments(q.words[0], id)
		if err != nil {
			return "", err
		}
		var rows []string
		for _, a := range assignments {
			row := a.Roost + ":" + a.Version.String()
			if a.ExtractPath != "" {
				row += ">" + a.ExtractPath
			}
			if a.Rollout != 0 {
				row += "?"
			}
			rows = append(rows, row)
		}
		states = append(states, fmt.Sprint(rows))
	}
	return showRuns(ids, states), nil
}

func queryDue(_ *driver, v *fsm.View, _ request) (string, error) {
	at, err := v.NextDue()
	return showTime(at), err
}
