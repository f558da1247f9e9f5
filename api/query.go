package api

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net/url"
	"strconv"
	"strings"

	"github.com/rookery-store/rookery/internal/request/input"
)

// parseQuery refuses what URL.Query would drop without a word, which might be a guard.
func (c *call) parseQuery() (err error) {
	if c.req.URL.RawQuery == "" {
		return nil
	}
	if c.query, err = url.ParseQuery(c.req.URL.RawQuery); err != nil {
		return &input.Error{Field: "query", Reason: "is malformed: " + err.Error()}
	}
	guard := c.route.guard
	for name := range c.query {
		if name == guard && c.route.method != get {
			return badQuery(name, "would be ignored; send it in the body")
		}
		if err := input.CheckGuardName(name, guard); err != nil {
			return &input.Error{Field: "query", Reason: "parameter " + err.Error()}
		}
	}
	return nil
}

func badQuery(name, reason string) error { return &input.Error{Field: "query." + name, Reason: reason} }

// queryUint returns an integer parameter from least to most, or nil if it was not sent.
func (c *call) queryUint(name string, least, most uint64) (*uint64, error) {
	if !c.query.Has(name) {
		return nil, nil
	}
	n, err := strconv.ParseUint(c.query.Get(name), 10, 64)
	if errors.Is(err, strconv.ErrRange) && strings.Trim(c.query.Get(name), "0123456789") == "" {
		err = nil // n is the largest there is
	}
	if err != nil || n < least || n > most {
		want := fmt.Sprintf("an integer from %d to %d", least, most)
		if most == unbounded {
			want = fmt.Sprintf("an integer of %d or more", least)
		}
		return nil, badQuery(name, "must be "+want+", not "+input.Quote(c.query.Get(name)))
	}
	return &n, nil
}

const unbounded = math.MaxUint64

func (c *call) queryBool(name string, fallback bool) (bool, error) {
	value, err := strconv.ParseBool(cmp.Or(c.query.Get(name), strconv.FormatBool(fallback)))
	if err != nil {
		return false, badQuery(name, "must be true or false, not "+input.Quote(c.query.Get(name)))
	}
	return value, nil
}

func valueOr(n *uint64, fallback uint64) uint64 {
	if n == nil {
		return fallback
	}
	return *n
}

// firstSent returns the name under which a parameter with an alias was sent.
func (c *call) firstSent(name, alias string) string {
	if !c.query.Has(name) && c.query.Has(alias) {
		return alias
	}
	return name
}
