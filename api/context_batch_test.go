package api_test

import (
	"fmt"
	"testing"
)

func batch(count int) string {
	return `{"messages":[` + joined(count, func(i int) string { return message("user", fmt.Sprintf(`{"type":"text","text":"m%d"}`, i+1)) }) + `]}`
}

func TestBatchIsAllOrNothing(t *testing.T) {
	t.Parallel()
	n := startChat(t)
	n.post(chat+"/messages", hello).hasBody(`{"seq":1,"version":1,"token_estimate":10}` + "\n")
	n.post(chat+"/compact", `{"replacement":[]}`).is(200)
	for body, mention := range map[string]string{
		`{"messages":[` + textMessage("user") + `,{"parts":[]}]}`: "messages[1].role",
		`{"messages":[]}`:                 "at least one",
		`{"messages":{}}`:                 "messages must be",
		with(hello, `"messages":[]`):      "together with message",
		with(batch(2), `"ifVersion":2`):   "if_version",
		with(batch(2), `"if_version":-1`): "if_version",
	} {
		n.post(chat+"/messages", body).invalid(mention)
	}
	n.post(chat+"/messages", with(batch(2), `"if_version":1`)).fails(409, "conflict").has(`{"current_version":2}`)
	n.post(chat+"/messages", with(batch(3), `"if_version":2,"message":null`)).is(201).has(`{"first_seq":2,"seq":4,"version":5,"token_estimate":30}`)
	n.post(chat+"/messages", batch(1)).is(201).has(`{"first_seq":5,"seq":5}`)
	n.get(chat+"/tail").lists("messages", "seq", "1 2 3 4 5")
	checkLimits(limit{1000, "at most 1000", func(size int) *response { return n.post(chat+"/messages", batch(size)) }})
	n.get(chat).has(`{"last_seq":1005}`)
}

func TestConcurrentBatchesDoNotInterleave(t *testing.T) {
	t.Parallel()
	n := startChat(t)
	for i, r := range concurrently(8, func(i int) *response {
		return n.post(chat+"/messages", `{"messages":[`+repeated(3, textMessage(fmt.Sprint("r", i)))+`]}`).is(201)
	}) {
		first, _ := r.value("first_seq").Uint()
		n.get(fmt.Sprint(chat, "/messages?limit=3&after_seq=", first-1)).lists("messages", "role", fmt.Sprintf("r%d r%[1]d r%[1]d", i))
	}
}

func TestRepeatedBatchLandsOnce(t *testing.T) {
	t.Parallel()
	n := startChat(t)
	body := with(batch(3), `"if_version":0`)
	first := n.post(chat+"/messages", body, key).is(201).hasHeader(replayed, "")
	n.append(chat, textMessage("user"))
	n.post(chat+"/messages", body, key).is(201).hasHeader(replayed, "true").hasBody(first.body)
	n.post(chat+"/messages", batch(2), key).fails(422, "idempotency_key_mismatch")
	n.get(chat).has(`{"version":4}`)
	n.get("/metrics").contains("\nrookery_appends_total 4\n")
}
