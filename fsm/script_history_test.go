package fsm_test

import (
	"fmt"
	"strings"

	"github.com/rookery-store/rookery/fsm"
)

func queryContexts(_ *driver, v *fsm.View, q request) (string, error) {
	var rows []string
	row := func(id string, c fsm.Context) bool {
		info, err := v.Describe(c)
		check(q.tb, err)
		rows = append(rows, fmt.Sprintf("%s=%d%s", id, c.Version, info.Metadata))
		return uint64(len(rows)) < q.number("size", 100)
	}
	filter := fsm.Filter{Ranges: []fsm.IDRange{{Prefix: q.options["prefix"]}}}
	for _, pair := range list(q.options["where"]) {
		field, value, _ := strings.Cut(pair, ":")
		filter.Metadata = append(filter.Metadata, fsm.Match{Field: field, Value: value})
	}
	var err error
	if q.has("recent") {
		_, err = v.RecentContexts(filter, fsm.ListPlace{}, row)
	} else {
		_, err = v.Contexts(filter, q.options["after"], row)
	}
	return fmt.Sprint(rows), err
}

func showMessage(m fsm.Message) string {
	return fmt.Sprintf("%d=%s@%s", m.Seq, label(m), showTime(m.InsertedAt))
}

func queryMessages(_ *driver, v *fsm.View, q request) (string, error) {
	c, err := v.ContextRecord(q.words[0])
	if err != nil {
		return "", err
	}
	var rows []string
	err = v.Messages(c, q.number("after", 0), q.number("limit", 100), func(m fsm.Message) error {
		rows = append(rows, showMessage(m))
		return nil
	})
	return fmt.Sprint(rows), err
}

var changeNames = map[fsm.StepKind]string{
	fsm.CompactionStep: "compaction", fsm.PrefixStep: "summary", fsm.RewindStep: "rewind", fsm.ReplaceStep: "replace", fsm.RemoveStep: "remove",
}

func queryEvents(_ *driver, v *fsm.View, q request) (string, error) {
	info, err := v.Context(q.words[0])
	if err != nil {
		return "", err
	}
	var rows []string
	err = v.Events(info.Context, q.number("after", 0), !q.has("no-messages"), func(e fsm.Event) error {
		if name := changeNames[e.Kind]; name != "" {
			rows = append(rows, fmt.Sprintf("v%d:%s=%d", e.Version, name, e.Seq))
		} else {
			rows = append(rows, fmt.Sprintf("v%d:%d=%s", e.Version, e.Message.Seq, label(e.Message)))
		}
		return nil
	})
	return fmt.Sprint(rows), err
}

func queryKeys(_ *driver, v *fsm.View, _ request) (string, error) {
	count, err := v.ContextKeys()
	if count == 0 {
		return "none", err
	}
	return "some", err
}
