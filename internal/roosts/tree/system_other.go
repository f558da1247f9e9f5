//go:build !linux

package tree

import (
	"errors"
	"os"
)

func isOpenForWriting(string) bool { return false }

func clone(_, _ *os.File) error { return errors.ErrUnsupported }
