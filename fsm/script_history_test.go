package fsm_test

import (
	"fmt"

	"github.com/rookery-store/rookery/fsm"
)

func queryContexts(_ *driver, v *fsm.View, q request) (string, error) {
	var rows []string
	err := v.Contexts(q.options["prefix"], q.options["after"], func(id string, info fsm.ContextInfo) bool {
		rows = append(rows, fmt.Sprintf("%s=%d%s", id, info.Context.Version, info.Metadata))
		return uint64(len(rows)) < q.number("size", 100)
	})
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

func queryEvents(_ *driver, v *fsm.View, q request) (string, error) {
	info, err := v.Context(q.words[0])
	if err != nil {
		return "", err
	}
	var rows []string
	err = v.Events(info.Context, q.number("after", 0), !q.has("no-messages"), func(e fsm.Event) error {
		if e.Kind == fsm.CompactionStep {
			rows = append(rows, fmt.Sprintf("v%d:compaction=%d", e.Version, e.Covers))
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
