package fsm_test

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
)

type modelRoost struct {
	isTidyDue bool
	site, id  string
	// settings holds name, targets, path and keep.
	settings          map[string]string
	versions          []*modelVersion
	current, previous *modelVersion
	mounts            []string
	created, updated  time.Duration
	deleted           string
}

func (r *modelRoost) String() string {
	return fmt.Sprintf("%s name=%s targets=%v path=%s versions=%d current=%s previous=%s by= created=%s updated=%s deleted=%s",
		r.id, r.settings["name"], list(r.settings["targets"]), r.settings["path"], len(r.versions),
		r.current.tag(), r.previous.tag(), r.created, r.updated, cmp.Or(r.deleted, "-"))
}

func (m *model) site() string { return m.pick("s", "s", "s", "sr") }

func (m *model) roostID() string { return m.pick("r", "r", "r", "rr", "x") }

func (m *model) roostName() string { return m.site() + "/" + m.roostID() }

func (m *model) chunk() string { return m.pick("one", "four", "three") }

func (m *model) roost(name string) *modelRoost {
	for _, r := range m.roosts {
		if r.site+"/"+r.id == name {
			return r
		}
	}
	return nil
}

func (m *model) addRoost(name string) *modelRoost {
	site, id, _ := strings.Cut(name, "/")
	r := &modelRoost{site: site, id: id, settings: map[string]string{"name": id}, created: m.now}
	m.roosts = slices.Insert(m.roosts, 0, r)
	return r
}

func (m *model) writeRoost(name string, write func(*modelRoost) string) string {
	switch r := m.roost(name); {
	case r == nil:
		return "refused NotFound"
	case r.deleted != "":
		return "refused Conflict"
	default:
		return write(r)
	}
}

// settings returns options, and the function that applies them.
func (m *model) settings() (string, func(*modelRoost)) {
	var options string
	values := map[string]string{}
	for _, name := range []string{"name", "targets", "path"} {
		if m.percent(15) {
			values[name] = m.pick("", "m1", "m1,m2")
			if long := map[string]int{"targets": 2000, "path": 100}[name]; long > 0 && m.percent(25) {
				values[name] = strings.Repeat("m1,", long) + "m2"
			}
			options += fmt.Sprintf(" --%s=%s", name, values[name])
		}
	}
	if m.percent(15) {
		values["keep"] = m.pick("0", "1", "1", "3")
		options += " --keep=" + values["keep"]
	}
	return options, func(r *modelRoost) {
		for name, value := range values {
			r.settings[name] = value
		}
		r.updated = m.now
	}
}

func (m *model) changeRoost() step {
	name := m.roostName()
	options, set := m.settings()
	switch m.IntN(5) {
	case 0:
		return step{"update " + name + options, func() string {
			return m.writeRoost(name, func(r *modelRoost) string {
				set(r)
				m.prune(r)
				return "ok"
			})
		}}
	case 1:
		return step{"remove " + name, func() string {
			r := m.roost(name)
			if r == nil {
				return "refused NotFound"
			}
			if r.deleted != "" {
				return r.String()
			}
			r.deleted, r.updated = m.now.String(), m.now
			m.storage.due = append(m.storage.due, m.now+tombstoneLifetime)
			for _, rollout := range m.rollouts {
				if rollout.roost == r && !rollout.over() {
					m.stop(rollout, "roost deleted")
				}
			}
			m.prune(r)
			return r.String()
		}}
	}
	return step{"create " + name + options, func() string {
		r := m.roost(name)
		if r == nil {
			r = m.addRoost(name)
		} else if r.deleted == "" {
			return "refused Conflict"
		}
		r.deleted = ""
		set(r)
		m.prune(r)
		return r.String()
	}}
}

func (m *model) refer(site, chunk, referrer string) {
	m.chunks[site+"/"+chunk] = slices.Insert(m.chunks[site+"/"+chunk], 0, fmt.Sprintf("%s@%s", referrer, m.now))
}

func (m *model) mount() step {
	site, chunk, from, to := m.site(), m.chunk(), m.roostID(), m.roostID()
	line := fmt.Sprintf("mount %s %s %s %s", site, chunk, from, to)
	return step{line, func() string {
		if m.roost(site+"/"+from) == nil {
			return "refused NotFound"
		}
		return m.writeRoost(site+"/"+to, func(r *modelRoost) string {
			if m.chunks[site+"/"+chunk] == nil {
				return "refused NotFound"
			}
			if !slices.Contains(r.mounts, line) {
				r.mounts = append(r.mounts, line)
				m.refer(site, chunk, from+"->"+to)
			}
			return "ok"
		})
	}}
}

func (m *model) readRoost() step {
	site, name, chunk, size := m.site(), m.roostName(), m.chunk(), 1+m.IntN(3)
	switch m.IntN(3) {
	case 0:
		return step{fmt.Sprintf("referrers %s %s --size=%d", site, chunk, size), func() string {
			return pages(m.chunks[site+"/"+chunk], size)
		}}
	case 1:
		option := m.pick("", " --deleted")
		return step{fmt.Sprintf("roosts %s --size=%d%s", site, size, option), func() string {
			var ids []string
			for _, r := range m.roosts {
				if r.site == site && (r.deleted == "" || option != "") {
					ids = append(ids, r.id)
				}
			}
			return pages(ids, size)
		}}
	}
	return step{"roost " + name, func() string {
		if r := m.roost(name); r != nil {
			return r.String()
		}
		return "refused NotFound"
	}}
}

func pages(rows []string, size int) string {
	var pages []string
	for page := range slices.Chunk(rows, size) {
		pages = append(pages, fmt.Sprint(page))
	}
	return cmp.Or(strings.Join(pages, " "), "[]")
}
