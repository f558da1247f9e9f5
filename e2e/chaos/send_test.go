package chaos

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net/http"
	"path"
	"strings"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

const config = `{"token_budget":1000000}`

// versionBody is in canonical form, so its hash is its id.
func versionBody(letter byte) string {
	return fmt.Sprintf(`{"config":{},"files":[{"chunks":[],"path":"%c","size":0}],"mediaType":"application/vnd.owlette.version.v1+json","schemaVersion":2}`, letter)
}

func idOf(letter byte) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(versionBody(letter)))) }

var letterOf = func() map[string]byte {
	ids := map[string]byte{"": none}
	for _, letter := range []byte(letters) {
		ids[idOf(letter)] = letter
	}
	return ids
}()

func (c *client) sendToContext(n *tc.Node, r request) (reply tc.Reply, answer response) {
	guard := ""
	if r.guarded {
		guard = fmt.Sprint(`,"if_version":`, r.ifVersion)
	}
	var messages []string
	for id := range strings.FieldsSeq(r.messages) {
		messages = append(messages, tc.Message(id, "text"))
	}
	list := strings.Join(messages, ",")
	switch r.kind {
	case appendMessage:
		reply = n.Do(http.MethodPost, r.path+"/messages", `{"message":`+list+guard+"}")
	case appendBatch:
		reply = n.Do(http.MethodPost, r.path+"/messages", `{"messages":[`+list+"]"+guard+"}")
	case compact:
		reply = n.Do(http.MethodPost, r.path+"/compact", `{"replacement":[`+list+"]"+guard+"}")
	case rewind:
		reply = n.Do(http.MethodPost, r.path+"/rewind", fmt.Sprintf(`{"to_seq":%d%s}`, r.atSeq, guard))
	case remove:
		reply = n.Do(http.MethodDelete, fmt.Sprint(r.path, "/messages/", r.atSeq), "{"+strings.TrimPrefix(guard, ",")+"}")
	case replace:
		reply = n.Do(http.MethodPut, fmt.Sprint(r.path, "/messages/", r.atSeq), `{"message":`+list+guard+"}")
	case summarize:
		reply = n.Do(http.MethodPost, r.path+"/compact", fmt.Sprintf(`{"summary":[%s],"through_seq":%d,"based_on_version":%d%s}`, list, r.atSeq, r.basedOn, guard))
	case create:
		reply = n.Do(http.MethodPut, r.path, config)
	case purge:
		reply = n.Do(http.MethodDelete, r.path+"?purge=true", "")
	case fork:
		reply = n.Do(http.MethodPost, r.parent+"/fork", fmt.Sprintf(`{"id":%q}`, path.Base(r.path)))
	case forkAt:
		reply = n.Do(http.MethodPost, r.parent+"/fork", fmt.Sprintf(`{"id":%q,"at_seq":%d}`, path.Base(r.path), r.atSeq))
	case export:
		reply = n.Do(http.MethodGet, r.path+"/export", "")
		if reply.Status == http.StatusOK {
			return reply, parseExport(reply.Body)
		}
	default:
		reply = n.Do(http.MethodGet, r.path+"/context?"+c.readQuery, "")
	}
	answer = response{status: reply.Status}
	answer.version, answer.seq = reply.Version+reply.CurrentVersion, reply.Seq+reply.LastSeq
	for _, m := range reply.Messages {
		answer.window += m.ID + " "
	}
	return reply, answer
}

func parseExport(body []byte) response {
	answer := response{status: http.StatusOK}
	for line := range bytes.Lines(body) {
		var record struct {
			Type     string
			Version  uint64
			LastSeq  uint64 `json:"last_seq"`
			InWindow bool   `json:"in_window"`
			Message  struct{ ID string }
		}
		if json.Unmarshal(line, &record) != nil {
			return response{status: http.StatusInternalServerError} // which no model explains
		}
		switch record.Type {
		case "context":
			answer.version, answer.seq = record.Version, record.LastSeq
		case "compaction":
			answer.log += compaction + " "
		case "message":
			answer.log += record.Message.ID + " "
		}
		if record.InWindow {
			answer.window += record.Message.ID + " "
		}
	}
	return answer
}

func (c *client) sendToRoost(n *tc.Node, r request) (reply tc.Reply, answer response) {
	body := `{"siteId":"site"`
	if r.guarded && r.expected == none {
		body += `,"expectedCurrentVersionId":null`
	} else if r.guarded {
		body += fmt.Sprintf(`,"expectedCurrentVersionId":%q`, idOf(r.expected))
	}
	var header []string
	if r.key > 0 {
		header = []string{"Idempotency-Key", fmt.Sprint(r.key)}
	}
	switch {
	case r.kind == publish:
		reply = n.Do(http.MethodPost, r.path+"/versions", body+`,"version":`+versionBody(r.letter)+"}", header...)
	case r.kind == rollback && r.letter == none:
		reply = n.Do(http.MethodPost, r.path+"/rollback", body+"}", header...)
	case r.kind == rollback:
		reply = n.Do(http.MethodPost, r.path+"/rollback", fmt.Sprintf(`%s,"targetVersion":%q}`, body, idOf(r.letter)), header...)
	default:
		reply = n.Do(http.MethodGet, r.path+"?siteId=site&"+c.readQuery, "")
	}

	answer = response{status: reply.Status, replayed: reply.Header.Get("Idempotent-Replayed") == "true"}
	switch reply.Status {
	case http.StatusOK, http.StatusCreated:
		answer.current, answer.previous = letterOf[reply.CurrentVersionID], letterOf[reply.PreviousVersionID]
		answer.number = int(reply.VersionNumber + reply.CurrentVersionNumber)
	case http.StatusConflict:
		answer.current = letterOf[reply.CurrentID]
	}
	return reply, answer
}
