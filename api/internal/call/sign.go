package call

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"net/url"
	"strconv"
	"time"
)

// How long signed URLs are good for.
const (
	UploadLifetime   = time.Hour
	DownloadLifetime = 15 * time.Minute
)

// Signer signs URLs and page tokens with a key that all nodes share.
type Signer []byte

// Signer needs a quorum only on a node that has never applied anything.
func (c *Call) Signer() (Signer, error) {
	if c.Node.State().SigningKey() == nil {
		if err := c.Node.Barrier(c.Req.Context()); err != nil {
			return nil, err
		}
	}
	return c.Node.State().SigningKey(), nil
}

func (s Signer) sign(fields ...string) []byte {
	mac := hmac.New(sha256.New, s)
	for _, field := range fields {
		mac.Write(append(binary.AppendUvarint(nil, uint64(len(field))), field...))
	}
	return mac.Sum(nil)
}

// SignURL returns a path and query that allow one method on it until a time.
func (s Signer) SignURL(method, path, site string, expires time.Time) string {
	until := strconv.FormatInt(expires.Unix(), 10)
	signature := hex.EncodeToString(s.sign("url", method, path, site, until))
	return path + "?" + url.Values{"siteId": {site}, "expires": {until}, "signature": {signature}}.Encode()
}

// checkURL returns the site of a URL from SignURL.
func (s Signer) checkURL(method, path string, query url.Values, now time.Time) (string, error) {
	site, until := query.Get("siteId"), query.Get("expires")
	want := hex.EncodeToString(s.sign("url", method, path, site, until))
	if !hmac.Equal([]byte(want), []byte(query.Get("signature"))) {
		return "", Forbidden.With("the URL's signature does not match; use it unchanged, with the method that it was issued for")
	}
	if expires, err := strconv.ParseInt(until, 10, 64); err != nil || now.Unix() > expires {
		return "", Forbidden.With("the URL has expired; ask for a new one")
	}
	return site, nil
}

// SignedSite checks the request's signature, and returns the site that it is for.
func (c *Call) SignedSite() (string, error) {
	s, err := c.Signer()
	if err != nil {
		return "", err
	}
	return s.checkURL(c.Route.Method, c.Req.URL.Path, c.Query, time.Now())
}

func (c *Call) isSigned() bool {
	if !c.Query.Has("signature") {
		return false
	}
	_, err := c.SignedSite()
	return err == nil
}

// Expiry is a lifetime from now, in the whole seconds that a URL carries.
func Expiry(lifetime time.Duration) time.Time { return time.Now().Add(lifetime).Truncate(time.Second) }
