package fsm_test

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/rookery-store/rookery/fsm"
)

func (d *driver) storageCommand(q request) (proposal, bool) {
	switch q.verb {
	case "renew":
		cmd := fsm.RenewChunks{Site: q.words[0]}
		for _, word := range q.words[1:] {
			cmd.Hashes = append(cmd.Hashes, d.chunk(word).Hash)
		}
		return propose(q, cmd, showDone), true
	case "collect":
		cmd := fsm.CollectChunks{Grace: q.grace()}
		for _, word := range q.words[1:] {
			cmd.Chunks = append(cmd.Chunks, fsm.SiteChunk{Site: q.words[0], Hash: d.chunk(word).Hash})
		}
		return propose(q, cmd, func(c fsm.Collected) string { return fmt.Sprintf("chunks=%d bytes=%d", c.Chunks, c.Bytes) }), true
	case "hold":
		return propose(q, fsm.HoldChunks{ID: q.numberAt(0), For: q.millis(q.words[1])}, showDone), true
	case "sweep":
		return propose(q, fsm.BeginSweep{}, func(s fsm.Sweep) string { return fmt.Sprint("sweep=", s.Number) }), true
	case "quota":
		cmd := fsm.SetQuota{Site: q.words[0]}
		if len(q.words) > 1 {
			cmd.Quota = new(q.numberAt(1))
		}
		return propose(q, cmd, showUsage), true
	}
	return proposal{}, false
}

func (q request) grace() fsm.Millis { return q.millis(cmp.Or(q.options["grace"], "0s")) }

func (q request) numberAt(word int) uint64 {
	n, err := strconv.ParseUint(q.words[word], 10, 64)
	check(q.tb, err)
	return n
}

func showUsage(u fsm.Usage) string {
	if u.Quota == nil {
		return fmt.Sprintf("used=%d quota=-", u.Bytes)
	}
	return fmt.Sprintf("used=%d quota=%d", u.Bytes, *u.Quota)
}

func queryUsage(_ *driver, v *fsm.View, q request) (string, error) {
	usage, err := v.Usage(q.words[0])
	return showUsage(usage), err
}

func queryStored(d *driver, v *fsm.View, q request) (string, error) {
	sweep, found, err := v.Stored(d.chunk(q.words[0]).Hash)
	if !found {
		return "no", err
	}
	return fmt.Sprint("sweep=", sweep), err
}

func queryGarbage(d *driver, v *fsm.View, q request) (string, error) {
	var rows []string
	err := v.Garbage(d.store.Now()-q.grace(), func(c fsm.SiteChunk, _ uint64) error {
		rows = append(rows, c.Site+"/"+d.names[c.Hash.String()])
		return nil
	})
	slices.Sort(rows)
	return fmt.Sprint(rows), err
}

func queryTables(_ *driver, v *fsm.View, _ request) (string, error) {
	tables, err := v.StorageTables()
	return cmp.Or(fmt.Sprintf("% x", tables), "none"), err
}

func (r *replica) checkStorage() {
	r.tb.Helper()
	check(r.tb, r.store.Read(func(v *fsm.View) error { return v.CheckStorage(r.store.Totals()) }))
}

// tickUntilIdle returns how many ticks it took to do what is due.
func (r *replica) tickUntilIdle() (ticks int) {
	for ; ticks < 1000; ticks++ {
		v := r.view()
		due, err := v.NextDue()
		v.Close()
		check(r.tb, err)
		if due == 0 || due > r.now {
			return ticks
		}
		succeed(r, fsm.Tick{})
	}
	r.tb.Fatal("the ticks make no headway")
	return ticks
}
