package client

import "github.com/rookery-store/rookery/internal/roosts/tree"

// Progress is how far one step of a Push or Pull has got, in bytes.
type Progress struct {
	// Step is a word for people, such as "hashing".
	Step        string
	Done, Total int64
}

func meter(report func(Progress)) tree.Meter {
	if report == nil {
		return func(string, int64, int64) {}
	}
	return func(step string, done, total int64) { report(Progress{step, done, total}) }
}
