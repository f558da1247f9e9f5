package call

import (
	"crypto/rand"
	"fmt"
	"regexp"

	"github.com/rookery-store/rookery/internal/request/input"
)

// IDKind is a kind of id on the roost routes, by its greatest length.
type IDKind int

// The kinds of id.
const (
	SiteID  IDKind = 128
	RoostID IDKind = 64
)

const (
	// MaxContextIDSize is in bytes.
	MaxContextIDSize = 256
	// MaxNameLength is in characters, for the name of a roost or a key.
	MaxNameLength = 256
)

var idCharacters = regexp.MustCompile(`^[A-Za-z0-9_-]+$`)

// Fault says what is wrong with an id, or "".
func (k IDKind) Fault(id string) string {
	switch {
	case id == "":
		return "is required"
	case len(id) > int(k) || !idCharacters.MatchString(id):
		return fmt.Sprintf("must be 1 to %d letters, digits, dashes and underscores, not %s", k, input.Quote(id))
	}
	return ""
}

// FromField reads an id from a body, and refuses the document if it is malformed.
func (k IDKind) FromField(f input.Field) string {
	id := f.Text()
	if fault := k.Fault(id); fault != "" {
		f.Refuse(fault)
	}
	return id
}

// FromQuery reads an id from the query.
func (k IDKind) FromQuery(c *Call, name string) (string, error) {
	id := c.Query.Get(name)
	if fault := k.Fault(id); fault != "" {
		return "", BadQuery(name, fault)
	}
	return id, nil
}

// FromPath reads an id from the path.
func (k IDKind) FromPath(c *Call, name string) (string, error) {
	id := c.PathValue(name)
	if fault := k.Fault(id); fault != "" {
		return "", BadPath(name, fault)
	}
	return id, nil
}

// RandomID returns a new id that starts with prefix.
func RandomID(prefix string) string {
	var random [9]byte
	rand.Read(random[:])
	return fmt.Sprintf("%s%x", prefix, random)
}
