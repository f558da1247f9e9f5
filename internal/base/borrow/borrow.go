// Package borrow spares large values a copy when they are decoded.
package borrow

// Bytes decodes from CBOR as a slice of the input, which must not change while it is in use.
type Bytes []byte

// UnmarshalBinary keeps data.
func (b *Bytes) UnmarshalBinary(data []byte) error {
	*b = data[:len(data):len(data)]
	return nil
}
