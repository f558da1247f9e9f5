package fsm_test

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
)

// No random run lasts this long before its end.
const tombstoneLifetime = 30 * 24 * time.Hour

// modelStorage names a chunk as site/chunk.
type modelStorage struct {
	used   map[string]time.Duration
	quotas map[string]int
	holds  map[int]time.Duration
	sweeps int
	// uploadedIn has the sweep of a chunk's latest upload by any site.
	uploadedIn map[string]int
	// releasing holds the chunks of the versions pruned since the last tick.
	releasing []string
	due       []time.Duration
}

func (r *modelRoost) keep() int {
	keep, _ := strconv.Atoi(r.settings["keep"]) // unset is 0
	return keep
}

func (m *model) prune(r *modelRoost) {
	for newer, v := range r.versions {
		if r.keep() == 0 || newer < r.keep() || v.pruned || v == r.current || v == r.previous || m.format >= 2 && m.isAssigned(r, v.name) {
			continue
		}
		if rollout := m.rollout(r, v.name); rollout != nil {
			if !rollout.over() {
				continue
			}
			rollout.voidOffers()
			m.rollouts = slices.DeleteFunc(m.rollouts, func(other *modelRollout) bool { return other == rollout })
		}
		v.pruned, m.storage.due = true, append(m.storage.due, m.now)
		for _, chunk := range v.body.chunks {
			name := r.site + "/" + chunk
			m.storage.releasing = append(m.storage.releasing, name)
			m.chunks[name] = slices.DeleteFunc(m.chunks[name], func(referrer string) bool {
				return strings.HasPrefix(referrer, fmt.Sprintf("%s#%d@", r.id, v.number))
			})
		}
	}
}

func (m *model) tidySoon(r *modelRoost) {
	if r.keep() > 0 {
		r.isTidyDue = true
		m.storage.due = append(m.storage.due, m.now)
	}
}

func (m *model) tidy() {
	for _, r := range m.roosts {
		if r.isTidyDue {
			m.prune(r)
		}
		r.isTidyDue = false
	}
	s := &m.storage
	for _, name := range s.releasing {
		s.used[name] = m.now
	}
	s.releasing, s.due = nil, slices.DeleteFunc(s.due, func(at time.Duration) bool { return at <= m.now })
}

func (m *model) usedBytes(site string) (bytes int) {
	for name := range m.chunks {
		if chunk, ok := strings.CutPrefix(name, site+"/"); ok {
			bytes += len(chunk)
		}
	}
	return bytes
}

func (m *model) usage(site string) string {
	if quota, ok := m.storage.quotas[site]; ok {
		return fmt.Sprintf("used=%d quota=%d", m.usedBytes(site), quota)
	}
	return fmt.Sprintf("used=%d quota=-", m.usedBytes(site))
}

func (m *model) upload() step {
	site, chunk, sweeps := m.site(), m.chunk(), m.storage.sweeps
	if m.percent(10) {
		sweeps = m.IntN(sweeps + 1)
	}
	return step{fmt.Sprintf("upload %s %s %[2]s --sweeps=%d", site, chunk, sweeps), func() string {
		name := site + "/" + chunk
		switch quota, limited := m.storage.quotas[site]; {
		case sweeps != m.storage.sweeps:
			return "refused Swept"
		case m.chunks[name] != nil:
		case limited && m.usedBytes(site)+len(chunk) > quota:
			return "refused QuotaExceeded"
		default:
			m.chunks[name] = []string{}
		}
		m.storage.used[name], m.storage.uploadedIn[chunk] = m.now, sweeps
		return "ok"
	}}
}

func (m *model) grace() time.Duration {
	return []time.Duration{0, time.Second, 2 * time.Hour}[m.IntN(3)]
}

func (m *model) isGarbage(name string, grace time.Duration) bool {
	referrers, recorded := m.chunks[name]
	return recorded && len(referrers) == 0 && !slices.Contains(m.storage.releasing, name) && m.storage.used[name] <= m.now-grace
}

func (m *model) collect() step {
	site, chunk, grace := m.site(), m.chunk(), m.grace()
	return step{fmt.Sprintf("collect %s %s %[2]s --grace=%s", site, chunk, grace), func() string {
		for _, until := range m.storage.holds {
			if until > m.now {
				return "refused Held"
			}
		}
		if !m.isGarbage(site+"/"+chunk, grace) {
			return "chunks=0 bytes=0"
		}
		delete(m.chunks, site+"/"+chunk)
		return fmt.Sprint("chunks=1 bytes=", len(chunk))
	}}
}

func (m *model) changeStorage() step {
	s, site, chunk := &m.storage, m.site(), m.chunk()
	switch n := m.IntN(20); {
	case n < 7:
		return m.collect()
	case n < 12:
		return m.upload()
	case n < 14:
		return step{"renew " + site + " " + chunk, func() string {
			s.used[site+"/"+chunk] = m.now
			return "ok"
		}}
	case n < 16:
		id, length := m.IntN(2), m.grace()
		return step{fmt.Sprint("hold ", id, " ", length), func() string {
			s.holds[id] = m.now + length
			return "ok"
		}}
	case n < 17:
		return step{"sweep", func() string {
			s.sweeps++
			return fmt.Sprint("sweep=", s.sweeps)
		}}
	}
	limit := m.pick("", "", "0", "7", "12")
	return step{"quota " + site + " " + limit, func() string {
		s.quotas[site], _ = strconv.Atoi(limit)
		if limit == "" {
			delete(s.quotas, site)
		}
		return m.usage(site)
	}}
}

func (m *model) readStorage() step {
	if site := m.site(); m.percent(30) {
		return step{"usage " + site, func() string { return m.usage(site) }}
	}
	if chunk := m.chunk(); m.percent(40) {
		return step{"stored " + chunk, func() string {
			for name := range m.chunks {
				if strings.HasSuffix(name, "/"+chunk) {
					return fmt.Sprint("sweep=", m.storage.uploadedIn[chunk])
				}
			}
			return "no"
		}}
	}
	grace := m.grace()
	return step{fmt.Sprint("garbage --grace=", grace), func() string {
		return fmt.Sprint(slices.DeleteFunc(slices.Sorted(maps.Keys(m.chunks)), func(name string) bool { return !m.isGarbage(name, grace) }))
	}}
}
