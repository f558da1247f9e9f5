package api_test

import (
	"fmt"
	"strings"
	"testing"
)

// limit is a request that passes at a size, and is a 400 one past it.
type limit struct {
	most    int
	mention string
	request func(size int) *response
}

func checkLimits(limits ...limit) {
	for _, l := range limits {
		if r := l.request(l.most); r.status/100 != 2 {
			r.errorf("%d is within the limit of %s", l.most, l.mention)
		}
		l.request(l.most + 1).invalid(l.mention)
	}
}

// quoted is a JSON string of so many characters, of two bytes each.
func quoted(length int) string { return `"` + strings.Repeat("é", length) + `"` }

func repeated(count int, text string) string { return joined(count, func(int) string { return text }) }

func TestContextLimits(t *testing.T) {
	t.Parallel()
	n := startChat(t)
	configure := func(config string) *response {
		return n.put(chat, with(budgetOnly, `"policy":{"strategy":"skip_parts","config":{`+config+`}}`))
	}
	send := func(m string) *response { return n.post(chat+"/messages", `{"message":`+m+`}`) }
	checkLimits(
		limit{256, "path.id", func(size int) *response { return n.put("/v1/contexts/"+strings.Repeat("x", size), budgetOnly) }},
		limit{1 << 40, "token_budget", func(size int) *response { return n.put(chat, fmt.Sprintf(`{"token_budget":%d}`, size)) }},
		limit{1 << 40, "budget_tokens", func(size int) *response { return n.get(fmt.Sprint(chat, "/context?budget_tokens=", size)) }},
		limit{1 << 40, "token_count", func(size int) *response {
			return send(fmt.Sprintf(`{"role":"user","parts":[],"token_count":%d}`, size))
		}},
		limit{1 << 40, "limit", func(size int) *response { return configure(fmt.Sprint(`"limit":`, size)) }},
		limit{64, "skip_kinds", func(size int) *response { return configure(`"skip_kinds":[` + repeated(size, `"k"`) + `]`) }},
		limit{128, "skip_kinds[0]", func(size int) *response { return configure(`"skip_kinds":[` + quoted(size) + `]`) }},
		limit{256, "different types", func(size int) *response {
			return send(message("user", joined(size, func(i int) string { return fmt.Sprintf(`{"type":"t%d"}`, i) })))
		}},
		limit{256, "nesting", func(size int) *response {
			const around = 2 // the body and the message
			return send(with(textMessage("user"), `"deep":`+strings.Repeat("[", size-around)+strings.Repeat("]", size-around)))
		}},
	)
	n.get(chat+"/tail").is(200).lists("messages", "seq", "1 2 3")
}

func TestMetadataLimit(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	metadata := func(size int) string { return `"metadata":{"k":"` + strings.Repeat("x", size-len(`{"k":""}`)) + `"}` }
	n.put(chat, with(budgetOnly, metadata(64<<10+1))).fails(413, "payload_too_large", "65536")
	n.get(chat).is(404)
	n.put(chat, with(budgetOnly, metadata(64<<10))).is(200)
	n.patch(chat+"/metadata", `{"metadata":{"more":1}}`).fails(413, "payload_too_large", "65536")
	n.patch(chat+"/metadata", `{"metadata":{"more":1,"k":null}}`).is(200).contains(`"metadata":{"more":1}`)
}

func TestOversizedMetadataOfAnImportStaysOutOfTheLog(t *testing.T) {
	t.Parallel()
	n := startChat(t)
	before := n.cluster.State().Applied()
	export := strings.Replace(emptyExport, `"metadata":{}`, `"metadata":{"k":"`+strings.Repeat("x", 64<<10)+`"}`, 1)
	n.post(child+"/import", export).fails(413, "payload_too_large", "65536")
	if after := n.cluster.State().Applied(); after != before {
		t.Errorf("the log went from %d to %d", before, after)
	}
}

func TestRoostLimits(t *testing.T) {
	t.Parallel()
	n := startLobby(t, v1)
	change := func(member string) *response { return n.patch(lobby, `{`+ofSite+`,`+member+`}`) }
	checkLimits(
		limit{128, "siteId", func(size int) *response { return n.get("/api/roosts?siteId=" + strings.Repeat("s", size)) }},
		limit{64, "roostId", func(size int) *response { return n.createRoost(strings.Repeat("r", size)) }},
		limit{256, "name", func(size int) *response { return change(`"name":` + quoted(size)) }},
		limit{1024, "extractPath", func(size int) *response { return change(`"extractPath":` + quoted(size)) }},
		limit{10_000, "targets", func(size int) *response { return change(`"targets":[` + repeated(size, `"m"`) + `]`) }},
		limit{128, "targets[0]", func(size int) *response { return change(`"targets":[` + quoted(size) + `]`) }},
		limit{500, "description", func(size int) *response { return n.publish(v2, `"description":`+quoted(size)) }},
		limit{500, "description", func(size int) *response {
			return n.patch(lobby+"/versions/1", `{`+ofSite+`,"description":`+quoted(size)+`}`)
		}},
		limit{1000, "hashes", func(size int) *response { return n.post("/api/chunks/check", chunkList("s1", make([]string, size)...)) }},
		limit{1000, "query.hash", func(size int) *response {
			return n.get("/api/chunks/download-urls" + inSite + strings.Repeat("&hash="+hashOf("x"), size))
		}},
	)
}

func TestFileLimit(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	n := startNode(t)
	checkLimits(limit{100_000, "100000 files", func(size int) *response {
		return n.publish(version(joined(size, func(i int) string { return file(fmt.Sprint(i)) })))
	}})
	n.get(lobby+"/versions/1/files"+inSite+"&prefix=9999&page_size=2").has(`{"total":11}`).lists("files", "path", "9999 99990")
}
