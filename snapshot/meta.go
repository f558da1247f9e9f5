package snapshot

import (
	"bytes"
	"encoding/json"
	"fmt"
	"hash/crc32"

	"github.com/hashicorp/raft"

	"github.com/rookery-store/rookery/internal/base/dataformat"
	"github.com/rookery-store/rookery/internal/base/durable"
)

// storedMeta is the content of meta.json.
type storedMeta struct {
	Format             int    `json:"format"`
	Index              uint64 `json:"index"`
	Term               uint64 `json:"term"`
	Configuration      []byte `json:"configuration"`
	ConfigurationIndex uint64 `json:"configuration_index"`
	Checksum           uint32 `json:"checksum"`
}

func (m storedMeta) checksum() uint32 {
	fields := fmt.Appendf(nil, "%d %d %d %x", m.Index, m.Term, m.ConfigurationIndex, m.Configuration)
	return crc32.Checksum(fields, castagnoli)
}

func (s *Store) writeMeta(dir string, meta *raft.SnapshotMeta) error {
	stored := storedMeta{
		Format:             layoutFormat,
		Index:              meta.Index,
		Term:               meta.Term,
		Configuration:      raft.EncodeConfiguration(meta.Configuration),
		ConfigurationIndex: meta.ConfigurationIndex,
	}
	stored.Checksum = stored.checksum()
	text, err := json.Marshal(stored)
	if err != nil {
		return err
	}
	return durable.Replace(s.fs, s.fs.PathJoin(s.dir, dir, metaFile), bytes.NewReader(text))
}

func (s *Store) readMeta(id string) (*raft.SnapshotMeta, error) {
	text, err := durable.ReadFile(s.fs, s.fs.PathJoin(s.dir, id, metaFile))
	if err != nil {
		return nil, err
	}
	var stored storedMeta
	if err := json.Unmarshal(text, &stored); err != nil {
		return nil, fmt.Errorf("%w: snapshot %s: %w", dataformat.ErrCorrupt, id, err)
	}
	if err := dataformat.Check("snapshot "+id, stored.Format); err != nil {
		return nil, err
	}
	if stored.Checksum != stored.checksum() {
		return nil, fmt.Errorf("%w: the checksum in %s of snapshot %s does not match", dataformat.ErrCorrupt, metaFile, id)
	}
	return &raft.SnapshotMeta{
		Version:            raft.SnapshotVersionMax,
		ID:                 id,
		Index:              stored.Index,
		Term:               stored.Term,
		Configuration:      raft.DecodeConfiguration(stored.Configuration),
		ConfigurationIndex: stored.ConfigurationIndex,
	}, nil
}
