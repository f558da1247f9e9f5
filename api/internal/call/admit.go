package call

import (
	"strings"

	"github.com/rookery-store/rookery/internal/request/input"
)

// APIVersion is the one value of Roost-Version.
const APIVersion = "2026-04-22"

// admit makes the checks that all routes share.
func (c *Call) admit() error {
	if err := c.checkHost(); err != nil {
		return err
	}
	queryErr := c.parseQuery()
	if err := c.Authenticate(); err != nil {
		return err
	}
	if err := c.LimitRate(); err != nil {
		return err
	}
	if c.crossOrigin.Check(c.Req) != nil {
		return Forbidden.With("a browser may not write from another origin")
	}
	if sent := c.Req.Header.Get("Roost-Version"); sent != "" && sent != APIVersion && c.isRoostAPI() {
		f := unsupportedVersion.With("Roost-Version " + input.Quote(sent) + " is not supported; send " + APIVersion)
		f.extra.Sent = sent
		f.extra.Supported = []string{APIVersion}
		return f
	}
	if queryErr != nil {
		return queryErr
	}
	return c.authorize()
}

func (c *Call) isRoostAPI() bool {
	return c.Req.URL.Path == "/api" || strings.HasPrefix(c.Req.URL.Path, "/api/")
}
