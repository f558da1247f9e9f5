package api_test

import "testing"

const quotaRoute = "/api/sites/s1/quota"

func TestQuota(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	n.get(quotaRoute).is(200).has(`{"siteId":"s1","usedBytes":0,"limitBytes":null}`)
	for _, bad := range []string{`{}`, `{"limitBytes":-1}`, `{"limitBytes":"1GiB"}`} {
		n.put(quotaRoute, bad).invalid("limitBytes")
	}
	n.get("/api/sites/no.such/quota").invalid("path.siteId")
	n.upload("four")
	n.put(quotaRoute, `{"limitBytes":7}`).is(200).has(`{"usedBytes":4,"limitBytes":7}`)

	n.put(n.uploadURL("s1", "more"), "more").fails(402, "quota_exceeded", "4 of its 7", "add 4")
	n.post(uploadRoute, archive("four", "a", "two")).fails(402, "quota_exceeded")
	n.get(quotaRoute).has(`{"usedBytes":4}`)
	n.post("/api/chunks/check", chunkList("s1", "a", "four")).has(`{"missing":[%q]}`, hashOf("a"))
	n.hasChunkFiles("four")

	n.post(uploadRoute, archive("four", "two", "two")).is(200)
	n.put(n.uploadURL("s2", "more"), "more").is(200)
	n.post("/api/chunks/upload-urls", chunkList("s1", "more")).fails(402, "quota_exceeded")

	n.put(quotaRoute, `{"limitBytes":0}`).is(200).has(`{"usedBytes":7,"limitBytes":0}`)
	n.upload("four")
	n.publish(version(file("a", "four"))).is(201)
	n.post(gcRoute, noGrace).is(200)
	n.put(quotaRoute, `{"limitBytes":null}`).is(200).has(`{"usedBytes":4,"limitBytes":null}`)
	n.upload("more")
}

func TestRacingUploadsStayWithinTheQuota(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	n.put(quotaRoute, `{"limitBytes":3}`).is(200)
	const letters = "abcdefgh"
	var stored []string
	for i, r := range concurrently(len(letters), func(i int) *response { return n.post(uploadRoute, archive(letters[i:i+1])) }) {
		if r.status == 200 {
			stored = append(stored, letters[i:i+1])
		} else {
			r.fails(402, "quota_exceeded")
		}
	}
	if len(stored) != 3 {
		t.Errorf("%v were stored, want three", stored)
	}
	// One that lost the race in the log has left its file for a sweep.
	n.post(gcRoute, "").is(200).has(`{"chunks":0}`)
	n.hasChunkFiles(stored...)
}
