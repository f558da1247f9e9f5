package fsm_test

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
)

var bodyNames = []string{"A", "B", "C", "D", "E"}

type modelBody struct {
	files map[string][]string
	// chunks holds each chunk once, in the order of first use.
	chunks []string
	size   int
}

type modelVersion struct {
	number            int
	name, description string
	body              modelBody
	parent            *modelVersion
	created, updated  time.Duration
	pruned            bool
}

func (v *modelVersion) tag() string {
	if v == nil {
		return "-"
	}
	return fmt.Sprintf("%d:%s", v.number, v.name)
}

func (v *modelVersion) refusal() string {
	switch {
	case v == nil:
		return "refused VersionNotFound"
	case v.pruned:
		return "refused Pruned"
	}
	return ""
}

func (v *modelVersion) String() string {
	return fmt.Sprintf("%s parent=%s files=%d size=%d description=%s by= created=%s updated=%s",
		v.tag(), v.parent.tag(), len(v.body.files), v.body.size, v.description, v.created, v.updated)
}

// defineBody returns the script line for a new body.
func (m *model) defineBody(name string) string {
	paths := []string{"a.txt", "a/b", "a/c/d", "a0", "b"}
	line, body := "body "+name, modelBody{files: map[string][]string{}}
	for _, i := range m.Perm(len(paths))[:1+m.IntN(len(paths))] {
		var chunks []string
		for range m.IntN(3) {
			chunk := m.chunk()
			chunks = append(chunks, chunk)
			if !slices.Contains(body.chunks, chunk) {
				body.chunks = append(body.chunks, chunk)
			}
			body.size += len(chunk)
		}
		body.files[paths[i]] = chunks
		line += " " + paths[i] + "=" + strings.Join(chunks, ",")
	}
	m.bodies[name] = body
	return line
}

func (m *model) ref() string {
	return m.pick("current", "previous", "previous", "first", "1", "2", "4", m.pick(bodyNames...))
}

func (r *modelRoost) resolve(ref string) *modelVersion {
	for _, v := range r.versions {
		if ref == v.name || ref == strconv.Itoa(v.number) || ref == "first" && v.number == 1 ||
			ref == "current" && v == r.current || ref == "previous" && v == r.previous {
			return v
		}
	}
	return nil
}

func (m *model) guard() string { return m.pick("", "", "", "null", m.pick(bodyNames...)) }

// staleGuard returns a refusal, or "".
func (r *modelRoost) staleGuard(guard string) string {
	var current string
	if r.current != nil {
		current = r.current.name
	}
	if guard == "" || guard == current || guard == "null" && current == "" {
		return ""
	}
	return "refused PointerMoved current=" + current
}

func (m *model) point(r *modelRoost, to *modelVersion, created bool) string {
	moved := to != r.current
	if moved {
		r.previous, r.current = r.current, to
	}
	m.prune(r)
	return r.pointer(created, moved)
}

func (r *modelRoost) pointer(created, moved bool) string {
	return fmt.Sprintf("current=%s previous=%s created=%t moved=%t", r.current.tag(), r.previous.tag(), created, moved)
}

func (m *model) publish() step {
	name, body, guard, description := m.roostName(), m.pick(bodyNames...), m.guard(), m.pick("", "x", "y")
	site, _, _ := strings.Cut(name, "/")
	options, set := m.settings()
	return step{fmt.Sprintf("publish %s %s --expect=%s --description=%s%s", name, body, guard, description, options), func() string {
		r := m.roost(name)
		exists := r != nil
		if !exists {
			r = &modelRoost{}
		}
		v := r.resolve(body)
		if v != nil && v.pruned {
			v = nil
		}
		missing := slices.DeleteFunc(slices.Clone(m.bodies[body].chunks), func(chunk string) bool { return m.chunks[site+"/"+chunk] != nil })
		switch {
		case r.deleted != "":
			return "refused Conflict"
		case v != nil && v == r.current && options == "":
			return r.pointer(false, false)
		case len(missing) > 0:
			return fmt.Sprint("refused ChunksMissing ", missing)
		case r.staleGuard(guard) != "":
			return r.staleGuard(guard)
		case !exists:
			r = m.addRoost(name)
		}
		set(r)
		if v != nil {
			return m.point(r, v, false)
		}
		v = &modelVersion{len(r.versions) + 1, body, description, m.bodies[body], r.current, m.now, m.now, false}
		r.versions = slices.Insert(r.versions, 0, v)
		for _, chunk := range v.body.chunks {
			m.refer(site, chunk, fmt.Sprintf("%s#%d", r.id, v.number))
		}
		return m.point(r, v, true)
	}}
}

func (m *model) rollback() step {
	name, ref, guard := m.roostName(), m.ref(), m.guard()
	return step{fmt.Sprintf("rollback %s %s --expect=%s", name, ref, guard), func() string {
		return m.writeRoost(name, func(r *modelRoost) string {
			switch v := r.resolve(ref); {
			case r.staleGuard(guard) != "":
				return r.staleGuard(guard)
			case v.refusal() != "":
				return v.refusal()
			case v == r.current:
				return "refused RollbackNoOp"
			default:
				r.updated = m.now
				return m.point(r, v, false)
			}
		})
	}}
}

func (m *model) describe() step {
	name, ref, description := m.roostName(), m.ref(), m.pick("", "z")
	return step{fmt.Sprintf("describe %s %s --description=%s", name, ref, description), func() string {
		return m.writeRoost(name, func(r *modelRoost) string {
			v := r.resolve(ref)
			if v.refusal() != "" {
				return v.refusal()
			}
			v.description, v.updated = description, m.now
			return v.String()
		})
	}}
}

func (m *model) readVersion() step {
	name, ref, prefix, size := m.roostName(), m.ref(), m.pick("", "a", "a/", "b", "c"), 1+m.IntN(3)
	verb := m.pick("versions", "version", "files", "diff")
	return step{fmt.Sprintf("%s %s %s current --prefix=%s --size=%d", verb, name, ref, prefix, size), func() string {
		r := m.roost(name)
		if r == nil {
			return "refused NotFound"
		}
		switch v := r.resolve(ref); {
		case verb == "versions":
			var tags []string
			for _, v := range r.versions {
				if !v.pruned {
					tags = append(tags, v.tag())
				}
			}
			return pages(tags, size)
		case v.refusal() != "":
			return v.refusal()
		case verb == "files":
			return v.body.list(prefix, size)
		case verb == "diff":
			return v.body.diff(r.current.body)
		default:
			return v.String()
		}
	}}
}

func (b modelBody) list(prefix string, size int) string {
	var rows []string
	for _, path := range slices.Sorted(maps.Keys(b.files)) {
		if strings.HasPrefix(path, prefix) {
			rows = append(rows, fmt.Sprintf("%s=%d", path, len(strings.Join(b.files[path], ""))))
		}
	}
	return fmt.Sprintf("%v total=%d", rows[:min(size, len(rows))], len(rows))
}

func (b modelBody) diff(to modelBody) string {
	paths := maps.Clone(b.files)
	maps.Copy(paths, to.files)
	var added, removed, modified []string
	unchanged := 0
	for _, path := range slices.Sorted(maps.Keys(paths)) {
		old, had := b.files[path]
		next, has := to.files[path]
		change := fmt.Sprintf("{%s {%d %d} {%d %d}}", path, len(strings.Join(old, "")), len(old), len(strings.Join(next, "")), len(next))
		switch {
		case !had:
			added = append(added, change)
		case !has:
			removed = append(removed, change)
		case !slices.Equal(old, next):
			modified = append(modified, change)
		default:
			unchanged++
		}
	}
	return fmt.Sprintf("added=%v removed=%v modified=%v unchanged=%d", added, removed, modified, unchanged)
}
