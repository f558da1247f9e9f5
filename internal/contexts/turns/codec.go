package turns

import (
	"encoding/binary"
	"errors"
)

// An outline is stored with every message, and a read decodes hundreds, so it is encoded in
// varints: its tokens, flags, ID and number of parts, and for each part its flags, tokens
// and the counted bytes of its type, id and name.
const (
	// The flags have the role or kind above their lowest bit, which is Follows or Shrinks.
	lowestBit = 1
	// smallestPart is the size of a part whose texts are empty.
	smallestPart = 5
)

var errMalformed = errors.New("an outline is malformed")

func flags(value uint8, bit bool) byte {
	if bit {
		return value<<1 | lowestBit
	}
	return value << 1
}

// AppendBinary implements encoding.BinaryAppender. It never fails.
func (o Outline) AppendBinary(dst []byte) ([]byte, error) {
	dst = append(binary.AppendUvarint(dst, o.Tokens), flags(uint8(o.Role), o.Follows))
	dst = binary.AppendUvarint(binary.AppendUvarint(dst, o.ID), uint64(len(o.Parts)))
	for _, part := range o.Parts {
		dst = binary.AppendUvarint(append(dst, flags(uint8(part.Kind), part.Shrinks)), part.Tokens)
		for _, text := range [...]string{part.Type, part.ID, part.Name} {
			dst = append(binary.AppendUvarint(dst, uint64(len(text))), text...)
		}
	}
	return dst, nil
}

// MarshalBinary implements encoding.BinaryMarshaler.
func (o Outline) MarshalBinary() ([]byte, error) { return o.AppendBinary(make([]byte, 0, o.Size())) }

// Size is room enough for the outline's encoding.
func (o Outline) Size() int {
	size := 32
	for _, part := range o.Parts {
		size += 20 + len(part.Type) + len(part.ID) + len(part.Name)
	}
	return size
}

// UnmarshalBinary implements encoding.BinaryUnmarshaler.
func (o *Outline) UnmarshalBinary(data []byte) error {
	in := decoder{data: data, text: string(data)}
	*o = Outline{Tokens: in.number()}
	bits := in.number()
	o.Role = Role(bits >> 1)
	o.Follows = bits&lowestBit != 0
	o.ID = in.number()
	count := in.number()
	if bits>>1 > uint64(Removed) || count > uint64(len(data)/smallestPart) {
		return errMalformed
	}
	o.Parts = make([]Part, count)
	left := o.Tokens
	for i := range o.Parts {
		bits := in.number()
		part := Part{Kind: Kind(bits >> 1), Shrinks: bits&lowestBit != 0, Tokens: in.number()}
		part.Type = in.string()
		part.ID = in.string()
		part.Name = in.string()
		if bits>>1 > uint64(Exchange) || part.Tokens > left {
			return errMalformed
		}
		left -= part.Tokens
		o.Parts[i] = part
	}
	if in.failed || in.at != len(data) {
		return errMalformed
	}
	return nil
}

// decoder reads zeros once it has failed. Its strings are parts of one copy of the data.
type decoder struct {
	data   []byte
	text   string
	at     int
	failed bool
}

func (d *decoder) number() uint64 {
	n, size := binary.Uvarint(d.data[d.at:])
	if size <= 0 {
		d.failed = true
		return 0
	}
	d.at += size
	return n
}

func (d *decoder) string() string {
	size := d.number()
	if size > uint64(len(d.data)-d.at) {
		d.failed = true
		return ""
	}
	d.at += int(size)
	return d.text[d.at-int(size) : d.at]
}
