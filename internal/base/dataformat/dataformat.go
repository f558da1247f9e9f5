// Package dataformat numbers the data formats, and names the errors for data that
// cannot be read.
package dataformat

import (
	"errors"
	"fmt"
)

// Max is the newest format that this release reads. The format that a cluster
// uses is part of its state, and rises only by an fsm.Upgrade.
//
// A format fixes what each command writes, down to the byte, because replicas that
// run different releases must stay equal. So new behaviour goes under a check of
// the state's format, and the old behaviour stays.
const Max = 2

var (
	// ErrNewer marks data that a later release wrote.
	ErrNewer = errors.New("written by a newer release of Rookery; upgrade this node")
	// ErrCorrupt marks data that is not as it was written.
	ErrCorrupt = errors.New("damaged data")
)

// Check fails unless this release can read the given format of a thing.
func Check(thing string, format int) error {
	switch {
	case format > Max:
		return fmt.Errorf("%s has format %d, and this release reads up to %d: %w", thing, format, Max, ErrNewer)
	case format < 1:
		return fmt.Errorf("%w: %s has no format version", ErrCorrupt, thing)
	}
	return nil
}
