// Package fsm is the state machine that every node runs: typed commands, the
// function that applies each, and queries, over a Pebble database.
//
// Applying is deterministic. It reads no clock, random source, flag or
// tokenizer; the time comes with the log entry and all else with the command.
//
// The caller's duties, in order:
//
//  1. Open a Store.
//  2. Encode commands, and pack them with EncodeBatch into one log entry. A
//     sender has one batch in flight per session, numbers its batches upwards,
//     and repeats a batch unchanged when it does not know what became of it.
//     Split turns a large command into several.
//  3. Apply committed entries in log order, from one goroutine. Entries and
//     batches that were applied before have no second effect. Stop on an error.
//  4. Give each of SplitOutcomes to Decode for the command's result or Refusal.
//     Put a command whose outcome IsDeferred in a new batch.
//  5. Keep every log entry after the latest Checkpoint: Apply does not sync, so
//     a crash sets the Store back, and replay brings it forward again.
//
// Views may be opened and read at any time, from any goroutine.
//
// DESIGN.md says what an entry may cost. The files:
//
//	The store    store, view, checkpoint, erase, watch, signal, totals, pebble*
//	Applying     apply (entries), batch (sessions), command (the list of commands),
//	             idempotency, fragment, work_budget, refusal
//	Keys, values keys (the list of tables), codec, reader, txn, piece
//	Contexts     context (the record), context_setup, context_append*, context_compact,
//	             context_summary, context_correct, context_message (the log), context_window,
//	             context_entries (by count), context_outlines and context_convert (by turns),
//	             context_index and context_list,
//	             context_history, context_draft, context_purge, context_delta, context_*cache
//	The archive  archive*, reclaim
//	Roosts       roost*, version*, retention, chunk*, quota
//	Rollouts     rollout*, assignment
//	The cluster  term, tick, upgrade, reset_time, apikey
package fsm
