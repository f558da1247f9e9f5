package call

import (
	"crypto/hmac"
	"encoding/base64"
	"encoding/binary"
)

const (
	cursorSize   = 8
	tokenMACSize = 16
)

// PageLinks ends every paged response.
type PageLinks struct {
	Token      string `json:"next_page_token"`
	TokenAlias string `json:"nextPageToken"`
}

// Pager is the paging of one request.
type Pager struct {
	Size   int
	Cursor uint64
	// After is for a list in order of names: the last name of the page before.
	After string

	signer Signer
	// scope is the route and its filters. A token is good only where it was issued.
	scope []string
}

// NewPager reads the page's size and token from the query. scope lists the filters that
// a token is tied to.
func (c *Call) NewPager(defaultSize, maxSize uint64, scope ...string) (Pager, error) {
	size, err := c.QueryUint(c.FirstSent("page_size", "limit"), 1, maxSize)
	if err != nil {
		return Pager{}, err
	}
	p := Pager{Size: int(ValueOr(size, defaultSize)), scope: append([]string{"page", c.Route.Path}, scope...)}
	p.signer, err = c.Signer()
	if err != nil {
		return Pager{}, err
	}
	if name := c.FirstSent("page_token", "cursor"); c.Query.Get(name) != "" {
		var ok bool
		p.Cursor, p.After, ok = p.decode(c.Query.Get(name))
		if !ok {
			return Pager{}, ForeignToken(name)
		}
	}
	return p, nil
}

// ForeignToken returns the 400 for a page token that another list issued.
func ForeignToken(name string) error {
	return BadQuery(name, "is not a token that this list issued; send next_page_token unchanged, with the same filters")
}

// Encode returns the signed token for a position in the list.
func (p Pager) Encode(cursor uint64, after string) string {
	position := append(binary.BigEndian.AppendUint64(nil, cursor), after...)
	mac := p.signer.sign(append([]string{string(position)}, p.scope...)...)
	return base64.RawURLEncoding.EncodeToString(append(position, mac[:tokenMACSize]...))
}

func (p Pager) decode(token string) (cursor uint64, after string, ok bool) {
	raw, err := base64.RawURLEncoding.DecodeString(token)
	if err != nil || len(raw) < cursorSize+tokenMACSize {
		return 0, "", false
	}
	cursor = binary.BigEndian.Uint64(raw)
	after = string(raw[cursorSize : len(raw)-tokenMACSize])
	return cursor, after, hmac.Equal([]byte(token), []byte(p.Encode(cursor, after)))
}

// Links returns the token for the page at a cursor, or none for 0.
func (p Pager) Links(next uint64) PageLinks {
	if next == 0 {
		return PageLinks{}
	}
	token := p.Encode(next, "")
	return PageLinks{token, token}
}
