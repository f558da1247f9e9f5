package operator

import (
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/request/access"
	"github.com/rookery-store/rookery/internal/request/adminapi"
	"github.com/rookery-store/rookery/internal/request/input"
)

const (
	day            fsm.Millis = 24 * 60 * 60 * 1000
	defaultKeyDays            = 90
	maxKeyDays                = 365
	maxScopes                 = 100
	keyIDPrefix               = "key_"
	shownOfKey                = len(call.KeyPrefix) + 6
)

type identity struct {
	UserID *string       `json:"userId"`
	Key    *adminapi.Key `json:"key"`
}

func keyRow(k fsm.APIKey) adminapi.Key {
	return adminapi.Key{
		ID: k.ID, KeyID: k.ID, Name: k.Name, Scopes: k.Scopes, KeyPrefix: k.Value.Prefix,
		CreatedAt: int64(k.CreatedAt), ExpiresAt: int64(k.ExpiresAt), RotatedAt: int64(k.RotatedAt), RevokedAt: int64(k.RevokedAt),
	}
}

// newKeyValue draws a value here, so that only its hash leaves this node.
func newKeyValue(doc *input.Document, days uint64) (string, fsm.KeyValue) {
	if ttl := doc.Get("ttlDays"); ttl.IsSet() {
		days = ttl.Uint(1, maxKeyDays)
	}
	value := call.KeyPrefix + strings.ToLower(rand.Text()+rand.Text())
	return value, fsm.KeyValue{
		Hash:     sha256.Sum256([]byte(value)),
		Prefix:   value[:shownOfKey],
		Lifetime: fsm.Millis(days) * day,
	}
}

func parseScopes(list input.Field) (scopes access.Scopes) {
	for element := range list.Elements() {
		scopes = append(scopes, parseScope(element.Object()))
	}
	if len(scopes) == 0 || len(scopes) > maxScopes {
		list.Refuse(fmt.Sprintf("must have 1 to %d scopes", maxScopes))
	}
	return scopes
}

func parseScope(o input.Object) access.Scope {
	s := access.Scope{Resource: access.Resource(o.Get("resource").Text()), ID: access.Any}
	if id := o.Get("id"); id.IsSet() || s.Resource != access.Cluster {
		s.ID = id.Text()
	}
	if fault, known := scopeFault(s); !known {
		o.Get("resource").Refuse("must be site, roost, context or cluster, not " + input.Quote(string(s.Resource)))
	} else if fault != "" && s.ID != access.Any {
		o.Get("id").Refuse(fault)
	}
	for element := range o.Get("permissions").Elements() {
		switch p := access.Permission(element.Text()); {
		case !slices.Contains(access.Permissions, p):
			element.Refuse("must be read, write, deploy, rollback, report or admin, not " + input.Quote(string(p)))
		case !slices.Contains(s.Permissions, p):
			s.Permissions = append(s.Permissions, p)
		}
	}
	if len(s.Permissions) == 0 {
		o.Get("permissions").Refuse("must not be empty")
	}
	return s
}

// scopeFault says what is wrong with an id other than "*".
func scopeFault(s access.Scope) (fault string, knownResource bool) {
	switch s.Resource {
	case access.Site:
		fault = call.SiteID.Fault(s.ID)
	case access.Roost:
		if site, roost, _ := strings.Cut(s.ID, "/"); call.SiteID.Fault(site) != "" || call.RoostID.Fault(roost) != "" && roost != access.Any {
			fault = "must be site/roost, site/* or *"
		}
	case access.Context:
		if s.ID == "" || len(strings.TrimSuffix(s.ID, access.Any)) > call.MaxContextIDSize {
			fault = "must be a context id, or the start of one and then *"
		}
	case access.Cluster:
		fault = "must be *"
	default:
		return "", false
	}
	return fault, true
}

func createKey(c *call.Call) error {
	doc, err := c.Body(call.SmallBody)
	if err != nil {
		return err
	}
	value, stored := newKeyValue(doc, defaultKeyDays)
	cmd := fsm.CreateKey{
		ID:     call.RandomID(keyIDPrefix),
		Name:   doc.Get("name").TextOfLength(1, call.MaxNameLength),
		Scopes: parseScopes(doc.Get("scopes")),
		Value:  stored,
	}
	if err := doc.Err(); err != nil {
		return err
	}
	key, err := call.Write(c, cmd, nil)
	if err != nil {
		return err
	}
	return replyNewKey(c, http.StatusCreated, adminapi.NewKey{Value: value, Key: keyRow(key)})
}

// keyID keeps a value that was pasted in the place of an id out of the log.
func keyID(c *call.Call) (string, error) {
	if id := c.PathValue("keyId"); strings.HasPrefix(id, keyIDPrefix) {
		return id, nil
	}
	return "", call.NotFound.With("no key has this id; ids start with " + keyIDPrefix)
}

func rotateKey(c *call.Call) error {
	doc, err := c.OptionalBody()
	if err != nil {
		return err
	}
	value, stored := newKeyValue(doc, 0)
	id, err := keyID(c)
	if err := cmp.Or(err, doc.Err()); err != nil {
		return err
	}
	key, err := call.Write(c, fsm.RotateKey{ID: id, Value: stored}, nil)
	if err != nil {
		return err
	}
	previous := &adminapi.PreviousKey{KeyID: key.ID, RetiresAt: int64(key.RetiresAt)}
	return replyNewKey(c, http.StatusOK, adminapi.NewKey{
		Value:       value,
		Key:         keyRow(key),
		RotatedFrom: key.ID,
		Previous:    previous,
	})
}

func replyNewKey(c *call.Call, status int, key adminapi.NewKey) error {
	c.W.Header().Set("Cache-Control", "no-store")
	return call.Reply(c, status, key)
}

func revokeKey(c *call.Call) error {
	id, err := keyID(c)
	if err != nil {
		return err
	}
	key, err := call.Write(c, fsm.RevokeKey{ID: id}, nil)
	if err != nil {
		return err
	}
	return call.Reply(c, http.StatusOK, keyRow(key))
}

func listKeys(c *call.Call) error {
	includeRevoked, err := c.QueryBool("includeRevoked", false)
	if err != nil {
		return err
	}
	return c.Read(func(view *fsm.View) error {
		keys, err := view.Keys()
		if err != nil {
			return err
		}
		var list adminapi.Keys
		for _, key := range keys {
			if includeRevoked || key.RevokedAt == 0 {
				list.Keys = append(list.Keys, keyRow(key))
			}
		}
		return call.Reply(c, http.StatusOK, list)
	})
}

func whoami(c *call.Call) error {
	body := identity{UserID: call.OrNull(c.Caller.ID)}
	if c.Caller.Key != nil {
		body.Key = new(keyRow(*c.Caller.Key))
	}
	return call.Reply(c, http.StatusOK, body)
}
