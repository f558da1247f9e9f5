package adminapi

import "github.com/rookery-store/rookery/internal/request/access"

// Key describes an API key. Times are milliseconds since the Unix epoch.
type Key struct {
	// ID and KeyID are the same; Owlette's clients read one or the other.
	ID        string        `json:"id"`
	KeyID     string        `json:"keyId"`
	Name      string        `json:"name"`
	Scopes    access.Scopes `json:"scopes"`
	KeyPrefix string        `json:"keyPrefix"`
	CreatedAt int64         `json:"createdAt"`
	ExpiresAt int64         `json:"expiresAt"`
	RotatedAt int64         `json:"rotatedAt,omitzero"`
	RevokedAt int64         `json:"revokedAt,omitzero"`
}

// NewKey is a key with its value, which is shown only this once.
type NewKey struct {
	Value string `json:"key"`
	Key
	RotatedFrom string       `json:"rotatedFromKeyId,omitzero"`
	Previous    *PreviousKey `json:"previousKey,omitzero"`
}

// PreviousKey says when the value before a rotation stops working.
type PreviousKey struct {
	KeyID     string `json:"keyId"`
	RetiresAt int64  `json:"retiresAt"`
}

// Keys is a list of keys.
type Keys struct {
	Keys []Key `json:"keys"`
}

// KeyRequest asks for a new key, or with only TTLDays for a new value.
type KeyRequest struct {
	Name    string        `json:"name,omitzero"`
	Scopes  access.Scopes `json:"scopes,omitzero"`
	TTLDays int           `json:"ttlDays,omitzero"`
}
