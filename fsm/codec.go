package fsm

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/fxamacker/cbor/v2"

	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/contexts/window"
)

// errMalformed is the ErrCorrupt for bytes that no encoder writes, as opposed to a state
// that contradicts itself.
var errMalformed = fmt.Errorf("%w", dataformat.ErrCorrupt)

// record lists what is stored as a format byte and CBOR. Fields are numbered,
// so a later format can add some and still read the old records.
type record interface {
	meta | session | idempotencyRecord | uint64 | []string |
		Context | contextSetup | window.Entry | change | Segment | Review |
		Roost | Version | chunkRecord | Referrer | Usage | release | UseChunkStore |
		Rollout | Machine | machineVersions |
		APIKey | credential
}

var encoding, decoding = codecModes()

func codecModes() (cbor.UserBufferEncMode, cbor.DecMode) {
	enc, encErr := cbor.EncOptions{NilContainers: cbor.NilContainerAsEmpty}.UserBufferEncMode()
	dec, decErr := cbor.DecOptions{
		MaxArrayElements: 1 << 30,
		// Whatever encodes must decode, or one command would stop every node.
		UTF8:              cbor.UTF8DecodeInvalid,
		ExtraReturnErrors: cbor.ExtraDecErrorUnknownField,
	}.DecMode()
	must(errors.Join(encErr, decErr))
	return enc, dec
}

// must is for errors that only a mistake in this package's own types can cause.
func must(err error) {
	if err != nil {
		panic("fsm: " + err.Error())
	}
}

// decodeFailure tells data of a newer release from damaged data.
func decodeFailure(thing string, err error) error {
	if _, unknown := errors.AsType[*cbor.UnknownFieldError](err); unknown {
		return fmt.Errorf("%s has an unknown field: %w", thing, dataformat.ErrNewer)
	}
	return fmt.Errorf("%w: %s: %w", errMalformed, thing, err)
}

func decodeRecord[T record](data []byte) (T, error) {
	var value T
	if err := checkFormatByte("a record", data); err != nil {
		return value, err
	}
	if err := decoding.Unmarshal(data[1:], &value); err != nil {
		return value, decodeFailure("a record", err)
	}
	return value, nil
}

func checkFormatByte(thing string, data []byte) error {
	if len(data) == 0 {
		return fmt.Errorf("%w: %s is empty", errMalformed, thing)
	}
	if data[0] == 0 {
		return fmt.Errorf("%w: %s has no format version", errMalformed, thing)
	}
	return dataformat.Check(thing, int(data[0]))
}

// A frame is a length and that many bytes.
func appendFrame[Text ~[]byte | ~string](dst []byte, payload Text) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(payload))), payload...)
}

func cutFrame(data []byte) (frame, rest []byte, err error) {
	size, n := binary.Uvarint(data)
	if n <= 0 || size > uint64(len(data)-n) {
		return nil, nil, fmt.Errorf("%w: a frame is cut short", errMalformed)
	}
	end := n + int(size)
	return data[n:end:end], data[end:], nil
}

func splitFrames(data []byte) ([][]byte, error) {
	var frames [][]byte
	for len(data) > 0 {
		frame, rest, err := cutFrame(data)
		if err != nil {
			return nil, err
		}
		frames, data = append(frames, frame), rest
	}
	return frames, nil
}
