package fsm

const MaxMetadataSize = maxMetadataSize

// ContextKeys counts the keys that contexts and drafts have in the store.
func (v *View) ContextKeys() (count int, err error) {
	for _, keys := range []span{tableDraft.key().all(), tableContextDue.key().all(), {tableContext.key(), tableRoost.key()}} {
		for range v.r.scan(keys, ascending) {
			count++
		}
	}
	return count, v.r.err
}
