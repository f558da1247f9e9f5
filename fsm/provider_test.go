package fsm_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/contexts/message"
	"github.com/rookery-store/rookery/internal/contexts/window"
	"github.com/rookery-store/rookery/internal/request/input"
)

// agent plays a careless application: it abandons calls, answers them late or twice, and gets
// huge results. After each write, every cut of its window must suit the provider.
type agent struct {
	*driver
	*rand.Rand
	sdk
	findCalls, findResults *regexp.Regexp

	policy window.Policy
	count  int
	// log has the messages by seq, and script all that was done.
	log    map[uint64]string
	script []string
	// What a window must have: the texts of its head, summary and task, and the seq that ends it.
	head, summary, task string
	newest              uint64
	waiting             []string
	isCorrected         bool
}

func TestEveryCutSuitsTheProvider(t *testing.T) {
	forEachSeed(t, func(t *testing.T, seed uint64) {
		for i, sdk := range sdks {
			a := &agent{
				driver: newDriver(t), Rand: rand.New(rand.NewPCG(seed, uint64(i))), sdk: sdk, log: map[uint64]string{},
				findCalls: regexp.MustCompile(sdk.callID), findResults: regexp.MustCompile(sdk.resultID),
			}
			a.play()
		}
	})
}

func (a *agent) percent(n int) bool { return a.IntN(100) < n }

// text is a word that no other message has, and some padding.
func (a *agent) text(kind string, words int) string {
	a.count++
	return fmt.Sprintf("%s-%d.%s", kind, a.count, strings.Repeat(" word", words))
}

func (a *agent) play() {
	a.configure()
	if a.system != "" && a.percent(70) {
		a.head = a.text("head", 3)
		a.append(fmt.Sprintf(a.system, a.head))
	}
	for range 8 {
		a.turn()
		switch n := a.IntN(20); {
		case n < 3:
			a.configure()
		case n < 5:
			a.compact()
		}
	}
	for range 12 {
		a.correct()
	}
}

// correct changes the log at random. From then on only the provider's rules are checked.
func (a *agent) correct() {
	a.isCorrected = true
	seqs := slices.Sorted(maps.Keys(a.log))
	if len(seqs) < 4 {
		return
	}
	seq := seqs[2+a.IntN(len(seqs)-2)]
	switch n := a.IntN(6); {
	case n < 3:
		a.script = append(a.script, fmt.Sprint("remove ", seq))
		succeed(a.replica, fsm.Correct{ID: "c", Seq: seq})
		delete(a.log, seq)
	case n < 4:
		a.script = append(a.script, fmt.Sprint("rewind ", seq))
		succeed(a.replica, fsm.Rewind{ID: "c", ToSeq: seq})
		maps.DeleteFunc(a.log, func(other uint64, _ string) bool { return other > seq })
	default:
		v := a.view()
		c := recordOf(a.tb, v)
		splits, err := v.SplitsExchange(c, seq)
		v.Close()
		check(a.tb, err)
		if !splits && seq >= c.CompactedSeq && c.Turns.CanSummarize(seq) {
			a.script = append(a.script, fmt.Sprint("summarize ", seq))
			summary := []fsm.NewMessage{a.parse(fmt.Sprintf(a.user, a.text("summary", 3)))}
			succeed(a.replica, fsm.Summarize{ID: "c", Format: a.format, Summary: summary, Through: seq, BasedOn: c.Version})
		}
	}
	a.check()
}

func (a *agent) configure() {
	a.policy = window.Policy{Strategy: window.Trim, Budget: 200 + a.Uint64N(800), Ratio: 0.7, Target: 0.4, KeepResults: a.Uint64N(4), KeepSystem: true}
	if a.format != "parts" && a.percent(50) {
		a.policy.Strategy = []window.Strategy{window.Manual, window.LastN, window.SkipParts}[a.IntN(3)]
		a.policy.Limit = 1 + a.Uint64N(12)
		a.policy.Always = a.percent(50)
		a.policy.KeepText = a.percent(50)
		a.policy.SkipKinds = [][]string{{"tool", "reasoning"}, {"reasoning"}, {"tool_result", "function_call_"}}[a.IntN(3)]
	}
	a.script = append(a.script, fmt.Sprintf("put %+v", a.policy))
	succeed(a.replica, fsm.PutContext{ID: "c", Format: a.format, Policy: a.policy, PolicyConfig: []byte("{}")})
}

func (a *agent) turn() {
	if a.system != "" && len(a.log) > 1 && a.task != "" && a.percent(20) {
		a.append(fmt.Sprintf(a.system, a.text("note", 5)))
	}
	a.task = a.text("task", a.IntN(20))
	late := a.waiting
	a.waiting = nil
	a.append(fmt.Sprintf(a.user, a.task))
	if a.percent(30) {
		a.answer(append(late, "c0"), false)
	}
	for range a.IntN(1 + a.IntN(8)) {
		if !a.round() {
			return
		}
	}
	if a.calls == "" && a.thought != "" && a.percent(50) {
		a.append(a.thought)
	}
	a.append(fmt.Sprintf(a.assistant, a.text("answer", a.IntN(40))))
}

// round reports false if the application gave up on a call.
func (a *agent) round() bool {
	var ids, parts []string
	if a.thought != "" && a.percent(50) {
		parts = append(parts, a.thought)
	}
	for range 1 + a.IntN(1+a.IntN(3)) {
		a.count++
		ids = append(ids, fmt.Sprint("c", a.count))
		parts = append(parts, fmt.Sprintf(a.call, ids[len(ids)-1]))
	}
	for _, m := range together(a.calls, parts) {
		a.waiting = append(a.waiting, matchesOf(a.findCalls, m)...)
		a.append(m)
	}
	a.Shuffle(len(ids), func(i, j int) { ids[i], ids[j] = ids[j], ids[i] })
	if a.percent(15) {
		a.answer(ids[1:], true)
		return false
	}
	a.answer(ids, true)
	if a.percent(5) {
		a.answer(ids[:1], false)
	}
	return true
}

func (a *agent) answer(ids []string, isAwaited bool) {
	var parts []string
	for _, id := range ids {
		parts = append(parts, fmt.Sprintf(a.result, id, a.text("result", []int{0, 10, 40, 150, 1500}[a.IntN(1+a.IntN(5))])))
	}
	if len(parts) == 0 {
		return
	}
	for _, m := range together(a.results, parts) {
		a.waiting = slices.DeleteFunc(a.waiting, func(id string) bool { return slices.Contains(matchesOf(a.findResults, m), id) })
		a.write(m, isAwaited)
	}
}

func (a *agent) parse(text string) fsm.NewMessage {
	doc, err := input.Parse([]byte(text), "")
	check(a.tb, err)
	body, outline := message.Lookup(a.format).Outline(*doc.Field, nil)
	check(a.tb, doc.Err())
	return fsm.NewMessage{Body: body, Outline: &outline}
}

func (a *agent) append(text string) { a.write(text, true) }

func (a *agent) write(text string, isShown bool) {
	m := a.parse(text)
	seq := succeed(a.replica, fsm.Append{ID: "c", Format: a.format, Messages: []fsm.NewMessage{m}}).Seq
	a.log[seq] = string(m.Body)
	a.script = append(a.script, fmt.Sprintf("%d: %.200s", seq, text))
	if isShown {
		a.newest = seq
	}
	a.check()
}

func (a *agent) compact() {
	var replacement []fsm.NewMessage
	if a.head != "" {
		replacement = append(replacement, a.parse(fmt.Sprintf(a.system, a.head)))
	}
	a.summary = a.text("summary", 5)
	a.task, a.newest, a.waiting = "", 0, nil
	a.script = append(a.script, "compact "+a.summary)
	succeed(a.replica, fsm.Compact{ID: "c", Format: a.format, Replacement: append(replacement, a.parse(fmt.Sprintf(a.user, a.summary)))})
	a.check()
}

func (a *agent) check() {
	v := a.view()
	defer v.Close()
	if c := recordOf(a.tb, v); v.Recounted(c) != c.Turns {
		a.tb.Fatalf("after:\n%s\nthe state is %+v, and counted afresh %+v", strings.Join(a.script, "\n"), c.Turns, v.Recounted(c))
	}
	for _, budget := range []uint64{0, 1 + a.Uint64N(400), 1 << 30} {
		w, err := v.Window("c", budget, nil)
		check(a.tb, err)
		var messages []fsm.Message
		var shown []string
		check(a.tb, v.WindowMessages(w, func(m fsm.Message) error {
			m.Body = slices.Clone(m.Body)
			messages = append(messages, m)
			shown = append(shown, fmt.Sprintf("%d: %.300s", m.Seq, m.Body))
			return nil
		}))
		for _, fault := range []string{a.refusal(w, messages), a.partedReasoning(messages), a.loss(w, messages)} {
			if fault != "" {
				a.tb.Fatalf("after:\n%s\nat the budget %d, %s:\n%s", strings.Join(a.script, "\n"), budget, fault, strings.Join(shown, "\n"))
			}
		}
	}
}
