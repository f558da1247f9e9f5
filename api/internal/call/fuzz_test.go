package call

import (
	"net/http"
	"net/url"
	"testing"
	"time"
)

var fuzzKey = Signer("a key that only the cluster knows")

func FuzzPageToken(f *testing.F) {
	issuer := Pager{signer: fuzzKey, scope: []string{"site", "roost"}}
	token := issuer.Encode(7, "id")
	f.Add(uint64(7), token, "site", "roost")
	f.Add(uint64(7), token+"\n", "siter", "oost")
	f.Add(uint64(1<<64-1), "AAAAAAAAAAc", "", "siteroost")
	f.Fuzz(func(t *testing.T, cursor uint64, text, site, roost string) {
		p := Pager{signer: fuzzKey, scope: []string{site, roost}}
		own := p.Encode(cursor, text)
		if got, after, ok := p.decode(own); !ok || got != cursor || after != text || url.QueryEscape(own) != own {
			t.Errorf("the token %q for %d gives %d, %t", own, cursor, got, ok)
		}
		if _, _, ok := issuer.decode(own); ok != (site == "site" && roost == "roost") {
			t.Errorf("a token of %q and %q is accepted: %t", site, roost, ok)
		}
		if _, _, ok := issuer.decode(text); ok != (text == token) {
			t.Errorf("%q is accepted: %t", text, ok)
		}
	})
}

func FuzzSignedURL(f *testing.F) {
	const path, expires = "/api/signed/chunks/abc", 1_800_000_000
	queryOf := func(signed string) string { return signed[len(path+"?"):] }
	issued := queryOf(fuzzKey.SignURL(http.MethodGet, path, "s1", time.Unix(expires, 0)))
	f.Add(http.MethodGet, path, issued, "s1", int32(expires))
	f.Add(http.MethodGet, path, issued+"&siteId=s2", "a&b=c", int32(expires+1))
	f.Add(http.MethodPut, path, issued, "", int32(-1))
	f.Add(http.MethodGet+"/", path[1:], issued, "\xff", int32(0))
	f.Fuzz(func(t *testing.T, method, sentPath, rawQuery, site string, seconds int32) {
		now := time.Unix(int64(seconds), 0)
		want, _ := url.ParseQuery(issued)
		query, _ := url.ParseQuery(rawQuery) // what does parse is worth checking
		genuine := method == http.MethodGet && sentPath == path
		for name := range want {
			genuine = genuine && query.Get(name) == want.Get(name)
		}
		got, err := fuzzKey.checkURL(method, sentPath, query, now)
		if (err == nil) != (genuine && seconds <= expires) || err == nil && got != "s1" {
			t.Errorf("%s %s?%s at %d gives %q, %v", method, sentPath, rawQuery, seconds, got, err)
		}

		own, _ := url.ParseQuery(queryOf(fuzzKey.SignURL(method, path, site, now))) // checkURL fails if this did
		if got, err := fuzzKey.checkURL(method, path, own, now); err != nil || got != site {
			t.Errorf("a URL for %q gives %q, %v", site, got, err)
		}
	})
}
