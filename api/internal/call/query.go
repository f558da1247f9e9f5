package call

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/rookery-store/rookery/internal/request/input"
)

// parseQuery refuses what URL.Query would drop without a word, which might be a guard.
func (c *Call) parseQuery() (err error) {
	if c.Req.URL.RawQuery == "" || c.Route.Path == unmatched {
		return nil
	}
	c.Query, err = url.ParseQuery(c.Req.URL.RawQuery)
	if err != nil {
		return &input.Error{Field: "query", Reason: "is malformed: " + err.Error()}
	}
	guard := c.Route.guard
	for name := range c.Query {
		if name == guard && c.Route.Method != http.MethodGet && c.Route.Method != http.MethodDelete {
			return BadQuery(name, "would be ignored; send it in the body")
		}
		if err := input.CheckGuardName(name, guard); err != nil {
			return &input.Error{Field: "query", Reason: "parameter " + err.Error()}
		}
	}
	return nil
}

// BadQuery returns the 400 for a parameter of the query.
func BadQuery(name, reason string) error { return &input.Error{Field: "query." + name, Reason: reason} }

// QueryUint returns an integer parameter from least to most, or nil if it was not sent.
func (c *Call) QueryUint(name string, least, most uint64) (*uint64, error) {
	if !c.Query.Has(name) {
		return nil, nil
	}
	n, err := strconv.ParseUint(c.Query.Get(name), 10, 64)
	if errors.Is(err, strconv.ErrRange) && strings.Trim(c.Query.Get(name), "0123456789") == "" {
		err = nil // n is the largest there is
	}
	if err != nil || n < least || n > most {
		want := fmt.Sprintf("an integer from %d to %d", least, most)
		if most == Unbounded {
			want = fmt.Sprintf("an integer of %d or more", least)
		}
		return nil, BadQuery(name, "must be "+want+", not "+input.Quote(c.Query.Get(name)))
	}
	return &n, nil
}

// Unbounded is the limit of a number that has none.
const Unbounded = math.MaxUint64

// QueryBool returns a boolean parameter, or fallback if it is missing or empty.
func (c *Call) QueryBool(name string, fallback bool) (bool, error) {
	value, err := strconv.ParseBool(cmp.Or(c.Query.Get(name), strconv.FormatBool(fallback)))
	if err != nil {
		return false, BadQuery(name, "must be true or false, not "+input.Quote(c.Query.Get(name)))
	}
	return value, nil
}

// ValueOr returns a number from QueryUint, or fallback if it was not sent.
func ValueOr(n *uint64, fallback uint64) uint64 {
	if n == nil {
		return fallback
	}
	return *n
}

// FirstSent returns the name under which a parameter with an alias was sent.
func (c *Call) FirstSent(name, alias string) string {
	if !c.Query.Has(name) && c.Query.Has(alias) {
		return alias
	}
	return name
}
