package fsm

// UseChunkStore records the bucket that a cluster keeps its chunks in, before any is put
// there. A cluster that is restored from this state is not bound by it.
type UseChunkStore struct {
	Cluster string `cbor:"1,keyasint"`
	Name    string `cbor:"2,keyasint"`
}

func (UseChunkStore) kind() kind { return kindUseChunkStore }

func (cmd UseChunkStore) apply(t *txn) (Done, *Refusal) { //nolint:unparam // Command sets the signature
	put(t, tableChunkStore.key(), cmd)
	return Done{}, nil
}

// ChunkStore returns the name of a cluster's bucket, or "".
func (v *View) ChunkStore(cluster string) (string, error) {
	if used, _ := get[UseChunkStore](&v.r, tableChunkStore.key()); used.Cluster == cluster {
		return used.Name, v.r.err
	}
	return "", v.r.err
}
