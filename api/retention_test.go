package api_test

import "testing"

func keeping(count string) string { return `{` + ofSite + `,"keepVersions":` + count + `}` }

func TestKeepVersionsIsASetting(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	n.createRoost("hall").is(201).has(`{"keepVersions":null}`)
	n.post("/api/roosts", with(keeping("3"), `"name":"Lobby","roostId":"lobby"`)).is(201).has(`{"keepVersions":3}`)
	for _, bad := range []string{"0", "-1", "1.5", `"2"`} {
		n.patch(lobby, keeping(bad)).invalid("keepVersions")
		n.publish(v1, `"keepVersions":`+bad).invalid("keepVersions")
	}
	n.publish(v1, `"keepVersions":1`).is(201)
	n.publish(v2, `"keepVersions":null`).is(201)
	n.get("/api/roosts"+inSite).lists("roosts", "keepVersions", "1 null")
	n.patch(lobby, keeping("null")).is(200).has(`{"updated":["keepVersions"]}`)
	n.publish(v3).is(201)
	n.get(lobby+"/versions"+inSite).lists("versions", "versionNumber", "3 2 1")
}

func TestPrunedVersionIsGone(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	n.upload("x")
	for _, v := range []string{usesX, v2, v3} {
		n.publish(v).is(201)
	}
	const site = `{` + ofSite + `}`
	signed := n.post(lobby+"/version-url", with(site, `"versionId":1`)).is(200).text("url")
	rollout := lobby + "/deployments/" + hashOf(usesX)
	n.post(lobby+"/deploy", with(site, `"versionId":1,"machines":["m1"]`)).is(202)
	n.patch(lobby, keeping("1")).is(200)
	n.get(signed).is(200)
	n.post(rollout+"/abort", site).is(200)
	n.patch(lobby, keeping("1")).is(200)

	n.get(lobby+"/versions"+inSite).lists("versions", "versionNumber", "3 2")
	n.get(signed).fails(410, "not_found", "pruned")
	for _, ref := range []string{"1", "first", hashOf(usesX)} {
		path := lobby + "/versions/" + ref
		for _, r := range []*response{
			n.get(path + inSite),
			n.get(path + "/body" + inSite),
			n.get(path + "/files" + inSite),
			n.get(path + "/diff" + inSite + "&against=current"),
			n.get(lobby + "/versions/current/diff" + inSite + "&against=" + ref),
			n.patch(path, with(site, `"description":"d"`)),
			n.post(lobby+"/version-url", with(site, `"versionId":"`+ref+`"`)),
			n.rollback(`"targetVersion":"` + ref + `"`),
			n.post(lobby+"/deploy", with(site, `"machines":["m1"],"versionId":"`+ref+`"`)),
			n.post(lobby+"/deploy", with(site, `"machines":["m1"],"dryRun":true,"versionId":"`+ref+`"`)),
		} {
			r.fails(410, "not_found", "pruned")
		}
	}
	n.get(lobby+"/versions/4"+inSite).fails(404, "version_not_found")
	n.get(rollout+inSite).fails(404, "not_found")
	// No tick has released the chunk yet.
	n.get("/api/chunks/" + hashOf("x") + "/referrers" + inSite).is(200).has(`{"referrers":[]}`)

	n.publish(usesX).is(201).has(`{"versionNumber":4}`)
	n.get(signed).is(200).hasBody(usesX)
}
