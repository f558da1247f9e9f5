package raftlog

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"

	"github.com/hashicorp/raft"

	"github.com/rookery-store/rookery/fsm"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// seal returns a copy of an entry with its checksum in Extensions, which
// Rookery does not otherwise use.
func seal(entry *raft.Log) *raft.Log {
	sealed := *entry
	sealed.Extensions = checksum(entry)
	return &sealed
}

func unseal(index uint64, entry *raft.Log) error {
	if entry.Index != index || !bytes.Equal(entry.Extensions, checksum(entry)) {
		return fmt.Errorf("%w: the checksum of log entry %d does not match", fsm.ErrCorrupt, index)
	}
	entry.Extensions = nil
	return nil
}

func checksum(entry *raft.Log) []byte {
	header := append(make([]byte, 0, 25), byte(entry.Type))
	header = binary.BigEndian.AppendUint64(header, entry.Index)
	header = binary.BigEndian.AppendUint64(header, entry.Term)
	header = binary.BigEndian.AppendUint64(header, uint64(entry.AppendedAt.UnixMilli()))
	sum := crc32.Update(crc32.Checksum(header, castagnoli), castagnoli, entry.Data)
	return binary.BigEndian.AppendUint32(header[:0], sum)
}
