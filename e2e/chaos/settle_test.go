package chaos

import (
	"net/http"
	"slices"
	"strings"

	"github.com/anishathalye/porcupine"
)

// isLogged reports whether the final export tells the outcome of a request.
func (r request) isLogged() bool {
	return (r.kind == appendMessage || r.kind == appendBatch) && strings.HasPrefix(r.path, permanent)
}

// settle completes the histories from each context's final export. The export
// stays in its history, so the evidence is checked as well as used.
func settle(objects map[string][]porcupine.Operation) map[string][]porcupine.Operation {
	final := map[string]response{}
	for path, ops := range objects {
		for _, op := range ops {
			if op.Input.(request).kind == export {
				final[path] = op.Output.(response)
			}
		}
	}

	settled := map[string][]porcupine.Operation{}
	record := func(op porcupine.Operation, r request, answer response) {
		op.Input, op.Output = r, answer
		settled[r.path] = append(settled[r.path], op)
	}
	for path, ops := range objects {
		for _, op := range ops {
			r, answer := op.Input.(request), op.Output.(response)
			switch unknown := answer.status == 0; {
			case unknown && r.isLogged():
				answer = final[path].answerTo(r)
				if answer.status == 0 {
					continue
				}
			case r.kind == forkAt:
				r.copied = final[r.parent].upTo(r.atSeq)
			// A fork is a read of the parent, and the creation of a child that holds what was read.
			case r.kind == fork && answer.status == http.StatusNotFound:
				r = request{kind: export, path: r.parent}
			case r.kind == fork && final[path].status == http.StatusOK:
				r.copied = final[path].content
				record(op, request{kind: export, path: r.parent}, final[path])
			case r.kind == fork && unknown:
				continue
			}
			record(op, r, answer)
		}
	}
	return settled
}

// answerTo returns what an append must have been answered, or nothing if the log lacks it.
func (c content) answerTo(r request) response {
	log, ids := strings.Fields(c.log), strings.Fields(r.messages)
	through := log[:1+slices.Index(log, ids[len(ids)-1])]
	if len(through) == 0 {
		return response{}
	}
	version := uint64(len(through))
	return response{status: http.StatusCreated, content: content{version: version, seq: uint64(len(messagesOf(through)))}}
}

// upTo returns what a fork at a seq copies.
func (c content) upTo(seq uint64) (copied content) {
	for _, id := range messagesOf(strings.Fields(c.log)) {
		if copied.seq < seq {
			copied = copied.with(id + " ")
		}
	}
	return copied
}

func messagesOf(log []string) []string {
	return slices.DeleteFunc(log, func(id string) bool { return id == compaction })
}
