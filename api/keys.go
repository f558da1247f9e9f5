package api

import (
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/cli/admin"
	"github.com/rookery-store/rookery/internal/request/access"
	"github.com/rookery-store/rookery/internal/request/input"
)

const (
	day            fsm.Millis = 24 * 60 * 60 * 1000
	defaultKeyDays            = 90
	maxKeyDays                = 365
	maxScopes                 = 100
	keyIDPrefix               = "key_"
	shownOfKey                = len(keyPrefix) + 6
)

type identity struct {
	UserID *string    `json:"userId"`
	Key    *admin.Key `json:"key"`
}

func keyRow(k fsm.APIKey) admin.Key {
	return admin.Key{
		ID: k.ID, KeyID: k.ID, Name: k.Name, Scopes: k.Scopes, KeyPrefix: k.Value.Prefix,
		CreatedAt: int64(k.CreatedAt), ExpiresAt: int64(k.ExpiresAt), RotatedAt: int64(k.RotatedAt), RevokedAt: int64(k.RevokedAt),
	}
}

// newKeyValue draws a value here, so that only its hash leaves this node.
func newKeyValue(doc *input.Document, days uint64) (string, fsm.KeyValue) {
	if ttl := doc.Get("ttlDays"); ttl.Set() {
		days = ttl.Uint(1, maxKeyDays)
	}
	value := keyPrefix + strings.ToLower(rand.Text()+rand.Text())
	return value, fsm.KeyValue{Hash: sha256.Sum256([]byte(value)), Prefix: value[:shownOfKey], Lifetime: fsm.Millis(days) * day}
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
	if id := o.Get("id"); id.Set() || s.Resource != access.Cluster {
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
		fault = siteID.fault(s.ID)
	case access.Roost:
		if site, roost, _ := strings.Cut(s.ID, "/"); siteID.fault(site) != "" || roostID.fault(roost) != "" && roost != access.Any {
			fault = "must be site/roost, site/* or *"
		}
	case access.Context:
		if s.ID == "" || len(strings.TrimSuffix(s.ID, access.Any)) > maxContextIDSize {
			fault = "must be a context id, or the start of one and then *"
		}
	case access.Cluster:
		fault = "must be *"
	default:
		return "", false
	}
	return fault, true
}

func (c *call) createKey() error {
	doc, err := c.body(smallBody)
	if err != nil {
		return err
	}
	value, stored := newKeyValue(doc, defaultKeyDays)
	cmd := fsm.CreateKey{ID: randomID(keyIDPrefix), Name: doc.Get("name").TextOfLength(1, maxNameLength), Scopes: parseScopes(doc.Get("scopes")), Value: stored}
	if err := doc.Err(); err != nil {
		return err
	}
	key, err := write(c, cmd, nil)
	if err != nil {
		return err
	}
	return c.replyNewKey(http.StatusCreated, admin.NewKey{Value: value, Key: keyRow(key)})
}

// keyID keeps a value that was pasted in the place of an id out of the log.
func (c *call) keyID() (string, error) {
	if id := c.pathValue("keyId"); strings.HasPrefix(id, keyIDPrefix) {
		return id, nil
	}
	return "", notFound.with("no key has this id; ids start with " + keyIDPrefix)
}

func (c *call) rotateKey() error {
	doc, err := c.optionalBody()
	if err != nil {
		return err
	}
	value, stored := newKeyValue(doc, 0)
	id, err := c.keyID()
	if err := cmp.Or(err, doc.Err()); err != nil {
		return err
	}
	key, err := write(c, fsm.RotateKey{ID: id, Value: stored}, nil)
	if err != nil {
		return err
	}
	previous := &admin.PreviousKey{KeyID: key.ID, RetiresAt: int64(key.RetiresAt)}
	return c.replyNewKey(http.StatusOK, admin.NewKey{Value: value, Key: keyRow(key), RotatedFrom: key.ID, Previous: previous})
}

func (c *call) replyNewKey(status int, key admin.NewKey) error {
	c.w.Header().Set("Cache-Control", "no-store")
	return reply(c, status, key)
}

func (c *call) revokeKey() error {
	id, err := c.keyID()
	if err != nil {
		return err
	}
	key, err := write(c, fsm.RevokeKey{ID: id}, nil)
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, keyRow(key))
}

func (c *call) listKeys() error {
	includeRevoked, err := c.queryBool("includeRevoked", false)
	if err != nil {
		return err
	}
	return c.read(func(view *fsm.View) error {
		keys, err := view.Keys()
		if err != nil {
			return err
		}
		var list admin.Keys
		for _, key := range keys {
			if includeRevoked || key.RevokedAt == 0 {
				list.Keys = append(list.Keys, keyRow(key))
			}
		}
		return reply(c, http.StatusOK, list)
	})
}

func (c *call) whoami() error {
	body := identity{UserID: orNull(c.caller.id)}
	if c.caller.key != nil {
		body.Key = new(keyRow(*c.caller.key))
	}
	return reply(c, http.StatusOK, body)
}
