package api_test

import (
	"compress/gzip"
	"encoding/binary"
	"strings"
	"testing"
	"unicode/utf16"
)

func inUTF16(order binary.AppendByteOrder, text string) string {
	var encoded []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		encoded = order.AppendUint16(encoded, unit)
	}
	return string(encoded)
}

type form struct {
	body    string
	headers []string
}

// formsOf returns the ways in which tools send a body. Its only characters
// beyond ASCII may be é and €, and its strings may hold no comma or brace.
func formsOf(t *testing.T, clean string) []form {
	const charset = "Content-Type: application/json; charset="
	return []form{
		{clean, nil},
		{clean, []string{"Content-Type: application/x-www-form-urlencoded"}},
		{clean, []string{"Content-Type: text/plain;charset=UTF-8"}},
		{clean, []string{chunked}},
		{"\ufeff" + clean, nil},
		{"\r\n" + strings.NewReplacer("{", "{\r\n\t", ",", " ,\r\n    ").Replace(clean) + "\r\n\r\n", nil},
		{strings.ReplaceAll(clean, ",", ",\r"), nil},
		{inUTF16(binary.LittleEndian, "\ufeff"+clean+"\r\n"), nil},
		{inUTF16(binary.BigEndian, "\ufeff"+clean), []string{charset + "utf-8"}},
		{inUTF16(binary.LittleEndian, clean), []string{charset + "utf-16"}},
		{strings.NewReplacer("é", "\xe9", "€", "\x80").Replace(clean), []string{charset + `"Windows-1252"`}},
		{zip(t, gzip.BestSpeed, clean), []string{gzipped}},
		{zip(t, gzip.BestSpeed, clean[:9]) + zip(t, gzip.BestSpeed, clean[9:]), []string{gzipped, chunked}},
		{zip(t, gzip.BestSpeed, inUTF16(binary.LittleEndian, "\ufeff"+clean)), []string{gzipped}},
		{with(clean, `"unknown":{"ifVersion":1}`), nil},
	}
}

func TestFormsOfABodyMeanTheSame(t *testing.T) {
	t.Parallel()
	n := startChat(t)
	const members = `"role":"user","parts":[{"type":"text","text":"café 5€"}],"token_count":3`
	for _, f := range formsOf(t, `{"message":{`+members+`}}`) {
		n.post(chat+"/messages", f.body, f.headers...).is(201)
		n.get(chat + "/tail?limit=1").contains(members)
	}
	v := version(file("café 5€"))
	for _, f := range formsOf(t, publication(v)) {
		n.post(lobby+"/versions", f.body, f.headers...).has(`{"versionId":%q}`, hashOf(v))
	}
}

func TestMalformedBodiesSayWhy(t *testing.T) {
	t.Parallel()
	n := startChat(t)
	for _, route := range []string{chat + "/messages", lobby + "/versions"} {
		for body, mention := range map[string]string{
			"":                    "empty",
			"[]":                  "must be a JSON object",
			"{\"a\":\"caf\xe9\"}": "byte 9: invalid UTF-8",
			`{"a":{"b":1,"b":2}}`: `byte 12: duplicate key "b"`,
			"// note\n{}":         "byte 0: comments",
			`{"a":1 /* note */}`:  "byte 7: comments",
			`{"a":[1,]}`:          "trailing comma",
			`{"a":1,}`:            "trailing comma",
			`{} {}`:               "byte 3: trailing text",
			`{"a":`:               "ends before",
			`{"a":NaN}`:           "byte 5: JSON has no NaN",
			"```json\n{}\n```":    "byte 0: a Markdown code fence",
			`{'a':1}`:             "byte 1",

			inUTF16(binary.LittleEndian, "{}"): "UTF-16 without a byte-order mark",
		} {
			n.post(route, body).invalid(mention)
		}
		zipped := zip(t, gzip.BestSpeed, hello)
		n.post(route, hello, "Content-Type: application/json; charset=klingon").invalid("klingon")
		n.post(route, hello, "Content-Encoding: br").invalid(`"br" is not supported`)
		n.post(route, hello, gzipped).invalid("gzip")
		n.post(route, zipped[:len(zipped)-4], gzipped).invalid("could not be read")
	}
	n.get(chat).has(`{"version":0}`)
}

func TestIntegersHoweverWritten(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	n.put(chat, `{"token_budget":1e6}`).is(200).has(`{"token_budget":1000000}`)
	n.post(chat+"/messages", `{"if_version":0.0,"message":{"role":"user","parts":[],"token_count":41.0}}`).is(201).has(`{"token_estimate":41}`)
	n.put(chat, `{"token_budget":41.5}`).invalid("token_budget", "41.5")
	n.put(chat, `{"token_budget":"41"}`).invalid("token_budget", "not a string")
	n.post(chat+"/messages", with(hello, `"if_version":"1"`)).invalid("if_version")
}

func TestTextIsNotTidied(t *testing.T) {
	t.Parallel()
	n := startChat(t)
	for _, text := range []string{"\u00e9", "e\u0301", " a\u00a0b ", `\u001b[32m\u0000\t\r\n`} {
		n.append(chat, message("user", `{"type":"text","text":"`+text+`"}`))
		n.get(chat + "/tail?limit=1").contains(`"text":"` + text + `"`)
		v := strings.Replace(v1, "{}", `{"note":"`+text+`"}`, 1)
		n.publish(v).is(201).has(`{"versionId":%q}`, hashOf(v))
	}
}

func TestHalfASurrogatePair(t *testing.T) {
	t.Parallel()
	n := startChat(t)
	n.append(chat, message("user", `{"type":"text","text":"ok\ud83d \ud83d\ude00"}`))
	n.get(chat + "/tail").contains(`"ok\ufffd \ud83d\ude00"`)
	n.publish(version(file(`ok\ud83d`))).invalid("version", "half a surrogate pair")
	n.publish(v1, `"description":"ok\ud83d"`).is(201)
	n.get(lobby+"/versions/1"+inSite).has(`{"description":"ok%c"}`, '\ufffd')
}

func TestAGuardIsNeverDropped(t *testing.T) {
	t.Parallel()
	n := startChat(t)
	for _, name := range []string{"ifVersion", "If-Version", "if_vrsion", "expected_version", "expectedCurrentVersionId"} {
		n.post(chat+"/messages", with(hello, `"`+name+`":9`)).invalid(name, "if_version")
		n.post(chat+"/compact", `{"replacement":[],"`+name+`":9}`).invalid(name, "if_version")
		n.get(chat+"/context?"+name+"=9").invalid(name, "if_version")
	}
	for _, name := range []string{"expected_current_version_id", "expectedCurrentVersionID", "expectedVersionId", "if_version"} {
		n.publish(v1, `"`+name+`":null`).invalid(name, "expectedCurrentVersionId")
		n.rollback(`"`+name+`":null`).invalid(name, "expectedCurrentVersionId")
	}
	n.post(chat+"/messages?if_version=9", hello).invalid("send it in the body")
	n.get(chat + "/context?a=1;if_version=9").invalid("query is malformed")
	n.put(chat, with(budgetOnly, `"if_version":9`)).invalid("none is read here")
	n.delete(chat + "?ifVersion=9").invalid("the guard here is if_version")
	n.delete(lobby + inSite + "&expectedCurrentVersionId=x").invalid().contains(`"errors":{"query":[`)
	n.get(chat).has(`{"version":0,"status":"active"}`)
}

func TestBrowsersMayNotWriteAcrossOrigins(t *testing.T) {
	t.Parallel()
	n := startChat(t)
	for _, header := range []string{"Sec-Fetch-Site: cross-site", "Sec-Fetch-Site: same-site", "Origin: https://other.example"} {
		n.post(chat+"/messages", hello, header).fails(403, "forbidden")
		n.do("DELETE", chat, "", header).fails(403, "forbidden")
		n.post(lobby+"/versions", publication(v1), header).fails(403, "forbidden")
		n.post("/v1/cluster/verify", "", header).fails(403, "forbidden")
		n.get(chat, header).is(200).has(`{"version":0,"status":"active"}`)
	}
	n.post(chat+"/messages", hello, "Sec-Fetch-Site: same-origin").is(201)
	n.post(chat+"/messages", hello, "Origin: "+n.web.URL).is(201)
}
