package api_test

import (
	"fmt"
	"strings"
	"testing"
)

type pagedList struct {
	target, list, member string
	all                  string
	usual, most          int
}

// startLists returns a node that has every kind of list, with five rows in each.
func startLists(t *testing.T) (*node, []pagedList) {
	n := startNode(t)
	n.upload("x")
	for i := range 5 {
		n.publish(version(joined(i+1, func(j int) string { return file(fmt.Sprint("f", j), "x") }))).is(201)
		n.deploy(machines("a")).is(202)
	}
	for i := range 4 {
		n.createRoost(fmt.Sprint("r", i)).is(201)
	}
	return n, []pagedList{
		{"/api/roosts" + inSite, "roosts", "roostId", "r3 r2 r1 r0 lobby", 20, 100},
		{lobby + "/versions" + inSite, "versions", "versionNumber", "5 4 3 2 1", 20, 100},
		{lobby + "/deployments" + inSite, "rollouts", "versionNumber", "5 4 3 2 1", 20, 100},
		{lobby + "/versions/5/files" + inSite, "files", "path", "f0 f1 f2 f3 f4", 100, 500},
		{"/api/chunks/" + hashOf("x") + "/referrers" + inSite, "referrers", "versionNumber", "5 4 3 2 1", 50, 200},
	}
}

func (r *response) token() string {
	r.t.Helper()
	return r.is(200).has(`{"nextPageToken":%q}`, r.text("next_page_token")).text("next_page_token")
}

func TestPagesCoverAList(t *testing.T) {
	t.Parallel()
	n, lists := startLists(t)
	for _, l := range lists {
		for query, pages := range map[string]int{
			"&page_size=2&page_token=":                  3,
			"&page_size=5&page_token=":                  1,
			"&limit=1&cursor=":                          5,
			"&limit=1&page_size=4&cursor=x&page_token=": 2,
		} {
			var rows []string
			token := ""
			for page := 1; page <= pages; page++ {
				r := n.get(l.target + query + token)
				rows = append(rows, r.column(l.list, l.member)...)
				token = r.token()
				if (token == "") != (page == pages) {
					r.errorf("this is page %d of %d", page, pages)
				}
			}
			if got := strings.Join(rows, " "); got != l.all {
				t.Errorf("%s%s lists %q, want %q", l.target, query, got, l.all)
			}
		}
	}
}

func TestPageSizes(t *testing.T) {
	t.Parallel()
	n, lists := startLists(t)
	concurrently(50, func(i int) *response {
		n.createRoost(fmt.Sprint("more", i)).is(201)
		id := n.publish(version(file(fmt.Sprint("more", i), "x"))).is(201).text("versionId")
		return n.deploy(machines("a"), `"versionId":"`+id+`"`).is(202)
	})
	n.publish(version(joined(101, func(i int) string { return file(fmt.Sprint(i)) }))).is(201)
	for _, l := range lists {
		target := strings.Replace(l.target, "/5/", "/current/", 1)
		if r := n.get(target); len(r.column(l.list, l.member)) != l.usual || r.token() == "" {
			r.errorf("want %d rows and more to come", l.usual)
		}
		n.get(fmt.Sprint(target, "&page_size=", l.most)).is(200).has(`{"next_page_token":""}`)
		for _, size := range []string{fmt.Sprint(l.most + 1), "0", "-1", "1.5", "x", "", "99999999999999999999"} {
			n.get(target + "&page_size=" + size).invalid().contains(`"errors":{"query.page_size":[`)
		}
	}
}

func TestForeignTokensAreRefused(t *testing.T) {
	t.Parallel()
	n, lists := startLists(t)
	elsewhere, _ := startLists(t)
	for _, l := range lists {
		token := n.get(l.target + "&page_size=1").token()
		others := []string{
			strings.Replace(l.target, "s1", "s2", 1),
			"/api/roosts" + inSite + "&includeDeleted=true",
			"/api/roosts/r0/versions" + inSite,
			"/api/roosts/r0/deployments" + inSite,
			lobby + "/versions/4/files" + inSite,
			lobby + "/versions/5/files" + inSite + "&prefix=f",
			"/api/chunks/" + hashOf("y") + "/referrers" + inSite,
		}
		for _, other := range lists {
			if other != l {
				others = append(others, other.target)
			}
		}
		for _, other := range others {
			n.get(other + "&page_token=" + token).invalid("query.page_token")
		}
		for _, forged := range []string{"2", "!", token[:len(token)-1], token + "A", "B" + token[1:]} {
			n.get(l.target + "&cursor=" + forged).invalid("query.cursor")
		}
		elsewhere.get(l.target + "&page_token=" + token).invalid("query.page_token")
	}
}

func TestPagesDoNotShiftUnderWrites(t *testing.T) {
	t.Parallel()
	n, _ := startLists(t)
	versions, files := lobby+"/versions"+inSite+"&page_size=2", lobby+"/versions/current/files"+inSite+"&page_size=2"
	first, filesToken := n.get(versions), n.get(files).token()
	first.has(`{"nextCursor":%q}`, first.token())
	n.publish(v1).is(201)
	n.get(versions+"&page_token="+first.token()).lists("versions", "versionNumber", "3 2")
	n.get(files+"&page_token="+filesToken).lists("files", "path", "f2 f3").has(`{"versionNumber":5,"total":5}`)
}
