package call

import (
	"errors"
	"testing"
)

func TestUndeclaredRouteAllowsNobody(t *testing.T) {
	t.Parallel()
	c := &Call{Caller: caller{ID: rootID}}
	if err := c.authorize(); !errors.Is(err, errUnchecked) {
		t.Errorf("authorize gives %v", err)
	}
	if err := c.CatchUp(); !errors.Is(err, errUnchecked) {
		t.Errorf("a read gives %v", err)
	}
}
