package raftlog

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"slices"

	"github.com/hashicorp/raft"

	"github.com/rookery-store/rookery/internal/base/dataformat"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// addChecksum returns a copy of an entry with its checksum at the end of Extensions.
func addChecksum(entry *raft.Log) *raft.Log {
	withChecksums := *entry
	withChecksums.Extensions = binary.BigEndian.AppendUint32(slices.Clip(entry.Extensions), checksum(entry))
	return &withChecksums
}

func verifyChecksum(index uint64, entry *raft.Log) error {
	if at := len(entry.Extensions) - crc32.Size; at >= 0 && entry.Index == index {
		sum := binary.BigEndian.Uint32(entry.Extensions[at:])
		entry.Extensions = entry.Extensions[:at]
		if sum == checksum(entry) {
			return nil
		}
	}
	return fmt.Errorf("%w: the checksum of log entry %d does not match", dataformat.ErrCorrupt, index)
}

func checksum(entry *raft.Log) uint32 {
	header := append(make([]byte, 0, 32), byte(entry.Type))
	header = binary.BigEndian.AppendUint64(header, entry.Index)
	header = binary.BigEndian.AppendUint64(header, entry.Term)
	header = append(header, entry.Extensions...)
	return crc32.Update(crc32.Checksum(header, castagnoli), castagnoli, entry.Data)
}
