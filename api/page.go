package api

import (
	"crypto/hmac"
	"encoding/base64"
	"encoding/binary"
)

const (
	cursorSize   = 8
	tokenMACSize = 16
)

// pageLinks ends every paged response.
type pageLinks struct {
	Token      string `json:"next_page_token"`
	TokenAlias string `json:"nextPageToken"`
}

// pager is the paging of one request.
type pager struct {
	size   int
	cursor uint64
	// after is for a list in order of names: the last name of the page before.
	after string

	signer signer
	// scope is the route and its filters. A token is good only where it was issued.
	scope []string
}

func (c *call) pager(defaultSize, maxSize uint64, scope ...string) (pager, error) {
	size, err := c.queryUint(c.firstSent("page_size", "limit"), 1, maxSize)
	if err != nil {
		return pager{}, err
	}
	p := pager{size: int(valueOr(size, defaultSize)), scope: append([]string{"page", c.route.path}, scope...)}
	if p.signer, err = c.signer(); err != nil {
		return pager{}, err
	}
	if name := c.firstSent("page_token", "cursor"); c.query.Get(name) != "" {
		var ok bool
		if p.cursor, p.after, ok = p.decode(c.query.Get(name)); !ok {
			return pager{}, foreignToken(name)
		}
	}
	return p, nil
}

func foreignToken(name string) error {
	return badQuery(name, "is not a token that this list issued; send next_page_token unchanged, with the same filters")
}

func (p pager) encode(cursor uint64, after string) string {
	position := append(binary.BigEndian.AppendUint64(nil, cursor), after...)
	mac := p.signer.sign(append([]string{string(position)}, p.scope...)...)
	return base64.RawURLEncoding.EncodeToString(append(position, mac[:tokenMACSize]...))
}

func (p pager) decode(token string) (cursor uint64, after string, ok bool) {
	raw, err := base64.RawURLEncoding.DecodeString(token)
	if err != nil || len(raw) < cursorSize+tokenMACSize {
		return 0, "", false
	}
	cursor, after = binary.BigEndian.Uint64(raw), string(raw[cursorSize:len(raw)-tokenMACSize])
	return cursor, after, hmac.Equal([]byte(token), []byte(p.encode(cursor, after)))
}

// links returns the token for the page at a cursor, or none for 0.
func (p pager) links(next uint64) pageLinks {
	if next == 0 {
		return pageLinks{}
	}
	token := p.encode(next, "")
	return pageLinks{token, token}
}
