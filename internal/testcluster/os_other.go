//go:build !linux

package testcluster

import (
	"errors"
	"os"
	"os/exec"
	"testing"
)

type namespace struct{}

func newNamespace(testing.TB) (*namespace, error) { return nil, errors.ErrUnsupported }

func (*namespace) path() string { return "" }

func (*namespace) do(f func() error) error { return f() }

func dropUnsynced(string) error { return errors.ErrUnsupported }

func allocate(*os.File, int64) error { return errors.ErrUnsupported }

// Pause skips the test.
func (n *Node) Pause() { n.c.tb.Skip("pausing a process is tested on Linux") }

// Resume is never reached.
func (*Node) Resume() {}

// Pause skips the test.
func (s *S3) Pause() { s.tb.Skip("pausing a process is tested on Linux") }

func dieWithParent(*exec.Cmd) {}
