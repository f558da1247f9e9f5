package api_test

import (
	"compress/gzip"
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"
)

const (
	chat  = "/v1/contexts/chat"
	lobby = "/api/roosts/lobby"
	// inSite is the query, and ofSite the body member, that name the usual site.
	inSite = "?siteId=s1"
	ofSite = `"siteId":"s1"`

	budgetOnly = `{"token_budget":1000}`
	hello      = `{"message":{"role":"user","parts":[{"type":"text","text":"hello"}],"token_count":10}}`
)

// startChat returns a node that has the empty context chat.
func startChat(t *testing.T, changes ...func(*settings)) *node {
	n := startNode(t, changes...)
	n.put(chat, budgetOnly).is(200)
	return n
}

// message is a message of ten tokens.
func message(role, parts string) string {
	return fmt.Sprintf(`{"role":%q,"parts":[%s],"token_count":10}`, role, parts)
}

func textMessage(role string) string { return message(role, `{"type":"text","text":"hi"}`) }

func (n *node) append(context string, messages ...string) {
	n.t.Helper()
	for _, m := range messages {
		n.post(context+"/messages", `{"message":`+m+`}`).is(201)
	}
}

// with adds members to a JSON object.
func with(object string, members ...string) string {
	return strings.Join(append([]string{strings.TrimSuffix(object, "}")}, members...), ",") + "}"
}

// joined joins count texts with commas.
func joined(count int, text func(i int) string) string {
	texts := make([]string, count)
	for i := range texts {
		texts[i] = text(i)
	}
	return strings.Join(texts, ",")
}

func hashOf(content string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(content))) }

func chunkList(site string, contents ...string) string {
	return fmt.Sprintf(`{"siteId":%q,"hashes":[%s]}`, site, joined(len(contents), func(i int) string { return `"` + hashOf(contents[i]) + `"` }))
}

func (n *node) uploadURL(site, content string) string {
	n.t.Helper()
	return n.post("/api/chunks/upload-urls", chunkList(site, content)).is(200).text("urls", hashOf(content))
}

func (n *node) downloadURL(site, content string) string {
	n.t.Helper()
	return n.post("/api/chunks/download-urls", chunkList(site, content)).is(200).text("urls", hashOf(content))
}

func (n *node) upload(contents ...string) {
	n.t.Helper()
	for _, content := range contents {
		n.put(n.uploadURL("s1", content), content).is(200)
	}
}

func (n *node) damageChunk(content string) {
	n.t.Helper()
	if err := os.WriteFile(n.chunkFiles(hashOf(content))[0], []byte("rot"), 0o600); err != nil {
		n.t.Fatal(err)
	}
}

// file and version are in canonical form, so that hashOf gives a version's id.
func file(path string, chunks ...string) string {
	list := joined(len(chunks), func(i int) string { return fmt.Sprintf(`{"hash":%q,"size":%d}`, hashOf(chunks[i]), len(chunks[i])) })
	return fmt.Sprintf(`{"chunks":[%s],"path":"%s","size":%d}`, list, path, len(strings.Join(chunks, "")))
}

func version(files ...string) string {
	return `{"config":{},"files":[` + strings.Join(files, ",") + `],"mediaType":"application/vnd.owlette.version.v1+json","schemaVersion":2}`
}

// These need no chunks.
var v1, v2, v3 = version(file("one")), version(file("two")), version(file("three"))

func publication(version string, members ...string) string {
	return with(`{`+ofSite+`,"version":`+version+`}`, members...)
}

func (n *node) publish(version string, members ...string) *response {
	n.t.Helper()
	return n.post(lobby+"/versions", publication(version, members...))
}

func (n *node) rollback(members ...string) *response {
	n.t.Helper()
	return n.post(lobby+"/rollback", with(`{`+ofSite+`}`, members...))
}

func (n *node) createRoost(id string) *response {
	n.t.Helper()
	return n.post("/api/roosts", fmt.Sprintf(`{%s,"name":"Roost","roostId":%q}`, ofSite, id))
}

// startLobby returns a node whose roost lobby has the versions, in that order.
func startLobby(t *testing.T, versions ...string) *node {
	n := startNode(t)
	for _, v := range versions {
		n.publish(v).is(201)
	}
	return n
}

func expecting(version string) string { return `"expectedCurrentVersionId":"` + hashOf(version) + `"` }

func zip(t *testing.T, level int, text string) string {
	var zipped strings.Builder
	w, err := gzip.NewWriterLevel(&zipped, level)
	if err == nil {
		_, err = io.WriteString(w, text)
	}
	if err != nil || w.Close() != nil {
		t.Fatal("cannot gzip: ", err)
	}
	return zipped.String()
}
