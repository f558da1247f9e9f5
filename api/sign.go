package api

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"net/url"
	"strconv"
	"time"
)

const (
	uploadLifetime   = time.Hour
	downloadLifetime = 15 * time.Minute
)

// signer vouches for URLs and page tokens with a key that all nodes share.
type signer []byte

// signer needs a quorum only on a node that has never applied anything.
func (c *call) signer() (signer, error) {
	if c.Node.State().SigningKey() == nil {
		if err := c.Node.Barrier(c.req.Context()); err != nil {
			return nil, err
		}
	}
	return c.Node.State().SigningKey(), nil
}

func (s signer) sign(fields ...string) []byte {
	mac := hmac.New(sha256.New, s)
	for _, field := range fields {
		mac.Write(append(binary.AppendUvarint(nil, uint64(len(field))), field...))
	}
	return mac.Sum(nil)
}

// signURL returns a path and query that allow one method on it until a time.
func (s signer) signURL(method, path, site string, expires time.Time) string {
	until := strconv.FormatInt(expires.Unix(), 10)
	signature := hex.EncodeToString(s.sign("url", method, path, site, until))
	return path + "?" + url.Values{"siteId": {site}, "expires": {until}, "signature": {signature}}.Encode()
}

// checkURL returns the site of a URL from signURL.
func (s signer) checkURL(method, path string, query url.Values, now time.Time) (string, error) {
	site, until := query.Get("siteId"), query.Get("expires")
	want := hex.EncodeToString(s.sign("url", method, path, site, until))
	if !hmac.Equal([]byte(want), []byte(query.Get("signature"))) {
		return "", forbidden.with("the URL's signature does not match; use it unchanged, with the method that it was issued for")
	}
	if expires, err := strconv.ParseInt(until, 10, 64); err != nil || now.Unix() > expires {
		return "", forbidden.with("the URL has expired; ask for a new one")
	}
	return site, nil
}

// signedSite checks the request's signature, and returns the site that it is for.
func (c *call) signedSite() (string, error) {
	s, err := c.signer()
	if err != nil {
		return "", err
	}
	return s.checkURL(c.route.method, c.req.URL.Path, c.query, time.Now())
}

func (c *call) isSigned() bool {
	if !c.query.Has("signature") {
		return false
	}
	_, err := c.signedSite()
	return err == nil
}

// expiry is a lifetime from now, in the whole seconds that a URL carries.
func expiry(lifetime time.Duration) time.Time { return time.Now().Add(lifetime).Truncate(time.Second) }
