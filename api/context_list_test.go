package api_test

import (
	"fmt"
	"net/url"
	"strings"
	"testing"
)

const (
	contexts = "/v1/contexts"
	allIDs   = "B a a/1 a/2 ab abc b b1 é"
)

func startListed(t *testing.T) *locked {
	l := startLocked(t)
	for id := range strings.FieldsSeq("b1 é a/2 abc a B ab b a/1") {
		l.root.put(contexts+"/"+url.PathEscape(id), budgetOnly).is(200)
	}
	return l
}

// listsIDs checks a list at several page sizes. No page but an only one is empty.
func (n *node) listsIDs(prefix, want string) {
	n.t.Helper()
	for _, size := range []int{1, 2, 100} {
		var ids []string
		pages := max(1, (len(strings.Fields(want))+size-1)/size)
		for page, token := 1, ""; page <= pages; page++ {
			r := n.get(fmt.Sprintf("%s?prefix=%s&page_size=%d&page_token=%s", contexts, url.QueryEscape(prefix), size, token)).is(200)
			ids = append(ids, r.column("contexts", "id")...)
			token = r.text("next_page_token")
			if (token == "") != (page == pages) {
				r.errorf("this is page %d of %d", page, pages)
			}
		}
		if got := strings.Join(ids, " "); got != want {
			n.t.Errorf("prefix %q in pages of %d lists %q, want %q", prefix, size, got, want)
		}
	}
}

func TestListContexts(t *testing.T) {
	t.Parallel()
	n := startListed(t).root
	n.delete(contexts + "/b").is(204)
	for prefix, want := range map[string]string{"": allIDs, "a": "a a/1 a/2 ab abc", "a/": "a/1 a/2", "abc": "abc", "é": "é", "c": "", "\xff": ""} {
		n.listsIDs(prefix, want)
	}
	n.get(contexts+"?prefix=b").lists("contexts", "status", "tombstoned active").contains(strings.TrimSpace(n.get(contexts + "/b1").body))
}

func TestContextPagesDoNotShift(t *testing.T) {
	t.Parallel()
	n := startListed(t).root
	token := n.get(contexts + "?page_size=2").text("next_page_token")
	n.delete(contexts + "/a?purge=true").is(204)
	n.put(contexts+"/A", budgetOnly).is(200)
	n.get(contexts+"?page_size=2&page_token="+token).lists("contexts", "id", "a/1 a/2")
}

func TestContextPageSizesAndTokens(t *testing.T) {
	t.Parallel()
	n := startLobby(t, v1, v2)
	concurrently(101, func(i int) *response { return n.put(fmt.Sprint(contexts, "/", 100+i), budgetOnly).is(200) })
	token := n.get(contexts).text("next_page_token")
	n.get(contexts+"?page_token="+token).lists("contexts", "id", "200")
	checkLimits(limit{1000, "query.page_size", func(size int) *response { return n.get(fmt.Sprint(contexts, "?page_size=", size)) }})
	n.get(contexts + "?page_size=0").invalid("query.page_size")

	ofVersions := n.get(lobby + "/versions" + inSite + "&page_size=1").token()
	for _, foreign := range []string{token + "&prefix=1", token[1:], "B" + token[1:], "199", ofVersions} {
		n.get(contexts + "?page_token=" + foreign).invalid("query.page_token")
	}
	startNode(t).get(contexts + "?page_token=" + token).invalid("query.page_token")
}

func TestListShowsOnlyTheKeysContexts(t *testing.T) {
	t.Parallel()
	l := startListed(t)
	for _, c := range []struct{ granted, prefix, want string }{
		{"*", "", allIDs},
		{"* a", "a", "a a/1 a/2 ab abc"},
		{"b ab a", "", "a ab b"},
		{"a/ nobody", "", ""},
		{"a", "ab", ""},
		{"b* a/*", "", "a/1 a/2 b b1"},
		{"b* a/*", "a", "a/1 a/2"},
		{"a* b", "ab", "ab abc"},
		{"ab* a a* abc a/1 é", "", "a a/1 a/2 ab abc é"},
		{"ab ab* ab", "", "ab abc"},
	} {
		t.Log("granted:", c.granted)
		scopes := []string{scope("context", "*", "write")}
		for id := range strings.FieldsSeq(c.granted) {
			scopes = append(scopes, scope("context", id, "read"))
		}
		l.withScopes(scopes...).listsIDs(c.prefix, c.want)
	}
	l.withScopes(scope("context", "*", "write")).get(contexts).lacks("context", "*", "read")

	// A token is a place in the list, and gives nothing of its first holder's.
	token := l.root.get(contexts + "?page_size=2").text("next_page_token")
	l.withScopes(scope("context", "b", "read")).get(contexts+"?page_token="+token).lists("contexts", "id", "b")
}
