package fsm

import (
	"bytes"
	"fmt"
	"reflect"

	"github.com/rookery-store/rookery/internal/base/bulk"
	"github.com/rookery-store/rookery/internal/base/dataformat"
)

// Result lists what a command can return.
type Result interface {
	Done | Context | ContextInfo | Appended | Compacted | Corrected | Roost | Pointer | Version | Rollout | RolloutDetail | APIKey | Usage |
		Collected | Sweep | TimeReset
}

// Done is the result of a command that has nothing to tell.
type Done struct{}

// Command is a change to the state that yields an R.
type Command[R Result] interface {
	kind() kind
	apply(*txn) (R, *Refusal)
}

// kind is the first byte of an encoded command. The values are part of the
// format, and are never reused.
type kind byte

const (
	kindIdempotent          kind = 1 // an Idempotency, then another command
	kindBeginTerm           kind = 2
	kindTick                kind = 3
	kindFragment            kind = 4
	kindAssemble            kind = 5 // the id and size of a command that came in fragments
	kindIdempotentInContext kind = 6 // as kindIdempotent, with a context's id in between
	kindUpgrade             kind = 7
	kindResetTime           kind = 8
	kindPutContext          kind = 10
	kindPatchMetadata       kind = 11
	kindDeleteContext       kind = 12
	kindAppend              kind = 13
	kindCompact             kind = 14
	kindPurgeContext        kind = 15
	kindExtendDraft         kind = 16
	kindFinishDraft         kind = 17
	kindDiscardDraft        kind = 18
	kindContinueCut         kind = 19
	kindCreateRoost         kind = 20
	kindPatchRoost          kind = 21
	kindDeleteRoost         kind = 22
	kindPublish             kind = 23
	kindDescribeVersion     kind = 24
	kindRollback            kind = 25
	kindPruneVersion        kind = 26
	kindRecordChunks        kind = 30
	kindMountChunk          kind = 31
	kindRenewChunks         kind = 32
	kindCollectChunks       kind = 33
	kindBeginSweep          kind = 34
	kindHoldChunks          kind = 35
	kindSetQuota            kind = 36
	kindUseChunkStore       kind = 37
	kindDeploy              kind = 40
	kindReport              kind = 41
	kindAbortRollout        kind = 42
	kindPromoteRollout      kind = 43
	kindCreateKey           kind = 50
	kindRotateKey           kind = 51
	kindRevokeKey           kind = 52
	kindAppendOutlined      kind = 60
	kindConvert             kind = 61
	kindRewind              kind = 62
	kindCorrect             kind = 63
	kindSummarize           kind = 64
	kindFailSummary         kind = 65
	kindArchiveMessages     kind = 70
	kindRetireSegment       kind = 71
	kindDropSegments        kind = 72
	kindFinishReview        kind = 73
	kindRecordSegments      kind = 74
)

// runner decodes and applies one kind of command, which the formats from since on have.
type runner struct {
	name  string
	since int
	run   func(t *txn, payload []byte) (outcome []byte)
}

func runnerOf[C Command[R], R Result](since int) runner {
	return runner{name: reflect.TypeFor[C]().Name(), since: since, run: run[C]}
}

var runners = map[kind]runner{
	kindUpgrade:         runnerOf[Upgrade](1),
	kindResetTime:       runnerOf[ResetTime](2),
	kindContinueCut:     runnerOf[ContinueCut](2),
	kindBeginTerm:       runnerOf[BeginTerm](1),
	kindTick:            runnerOf[Tick](1),
	kindFragment:        runnerOf[fragment](1),
	kindPutContext:      runnerOf[PutContext](1),
	kindPatchMetadata:   runnerOf[PatchMetadata](1),
	kindDeleteContext:   runnerOf[DeleteContext](1),
	kindAppend:          {name: "Append", since: 1, run: runAppend(decodeAppend)},
	kindAppendOutlined:  {name: "Append", since: 2, run: runAppend(decodeOutlinedAppend)},
	kindConvert:         runnerOf[Convert](2),
	kindRewind:          runnerOf[Rewind](2),
	kindCorrect:         runnerOf[Correct](2),
	kindSummarize:       runnerOf[Summarize](2),
	kindFailSummary:     runnerOf[FailSummary](2),
	kindRecordSegments:  runnerOf[RecordSegments](2),
	kindArchiveMessages: runnerOf[ArchiveMessages](2),
	kindRetireSegment:   runnerOf[RetireSegment](2),
	kindDropSegments:    runnerOf[DropSegments](2),
	kindFinishReview:    runnerOf[FinishReview](2),
	kindCompact:         runnerOf[Compact](1),
	kindPurgeContext:    runnerOf[PurgeContext](1),
	kindExtendDraft:     runnerOf[ExtendDraft](1),
	kindFinishDraft:     runnerOf[FinishDraft](1),
	kindDiscardDraft:    runnerOf[DiscardDraft](1),
	kindCreateRoost:     runnerOf[CreateRoost](1),
	kindPatchRoost:      runnerOf[PatchRoost](1),
	kindDeleteRoost:     runnerOf[DeleteRoost](1),
	kindPublish:         runnerOf[Publish](1),
	kindDescribeVersion: runnerOf[DescribeVersion](1),
	kindRollback:        runnerOf[Rollback](1),
	kindRecordChunks:    runnerOf[RecordChunks](1),
	kindMountChunk:      runnerOf[MountChunk](1),
	kindRenewChunks:     runnerOf[RenewChunks](1),
	kindCollectChunks:   runnerOf[CollectChunks](1),
	kindBeginSweep:      runnerOf[BeginSweep](1),
	kindHoldChunks:      runnerOf[HoldChunks](1),
	kindSetQuota:        runnerOf[SetQuota](1),
	kindUseChunkStore:   runnerOf[UseChunkStore](1),
	kindDeploy:          runnerOf[Deploy](1),
	kindReport:          runnerOf[Report](1),
	kindAbortRollout:    runnerOf[AbortRollout](1),
	kindPromoteRollout:  runnerOf[PromoteRollout](2),
	kindPruneVersion:    runnerOf[PruneVersion](2),
	kindCreateKey:       runnerOf[CreateKey](1),
	kindRotateKey:       runnerOf[RotateKey](1),
	kindRevokeKey:       runnerOf[RevokeKey](1),
}

// The first byte of an outcome; a result or a Refusal follows.
const (
	outcomeOK byte = iota
	outcomeRefused
	outcomeReplayed
)

// sized is a command that can be large. Outgrowing its buffer would hold it twice,
// and take a copy that cannot be interrupted.
type sized interface {
	// size with fixedFieldsSize added is room enough for its encoding.
	size() int
}

// fixedFieldsSize allows for a command's kind, numbers and headers.
const fixedFieldsSize = 64

// textsSize allows for a list and its headers, in CBOR or in frames.
func textsSize(texts []string) (size int) {
	const header = 5
	for _, text := range texts {
		size += header + len(text)
	}
	return header + size
}

// Encode returns a command as it goes into a batch. With idempotency, which may be nil,
// a repeat of the command gets the result of its first success.
func Encode[R Result](cmd Command[R], idempotency *Idempotency) []byte {
	var data []byte
	if large, ok := cmd.(sized); ok {
		data = bulk.Buffer(idempotency.size() + fixedFieldsSize + large.size())
	}
	if idempotency != nil {
		data = idempotency.appendTo(data)
	}
	data = append(data, byte(cmd.kind()))
	if own, ok := cmd.(interface{ appendTo([]byte) []byte }); ok {
		return own.appendTo(data)
	}
	buf := bytes.NewBuffer(data)
	must(encoding.MarshalToBuffer(cmd, buf))
	return buf.Bytes()
}

// Decode returns the result in an outcome, or its *Refusal as the error.
// replayed says that the result is that of an earlier command with the same
// Idempotency.
func Decode[R Result](outcome []byte) (result R, replayed bool, err error) {
	if len(outcome) == 0 {
		return result, false, fmt.Errorf("%w: an outcome is empty", dataformat.ErrCorrupt)
	}
	if outcome[0] == outcomeRefused {
		refusal := new(Refusal)
		if err := decoding.Unmarshal(outcome[1:], refusal); err != nil {
			return result, false, decodeFailure("a refusal", err)
		}
		return result, false, refusal
	}
	if err := decoding.Unmarshal(outcome[1:], &result); err != nil {
		return result, false, decodeFailure("a result", err)
	}
	return result, outcome[0] == outcomeReplayed, nil
}

// execute applies one encoded command and returns its outcome, which is valid until the next.
func (t *txn) execute(command []byte) []byte {
	if id, size, ok := parseAssemble(command); ok {
		command = t.assemble(id, size)
		if command == nil {
			return refuse(Incomplete, "the request took too long to reach the log; the write was not applied").outcome()
		}
	}
	if hasIdempotency(command) {
		return t.executeIdempotent(command)
	}
	return t.dispatch(command)
}

func (t *txn) dispatch(command []byte) []byte {
	if len(command) == 0 {
		t.check(fmt.Errorf("%w: a command is empty", errMalformed))
		return nil
	}
	runner, known := runners[kind(command[0])]
	if !known || runner.since > t.format() {
		t.check(fmt.Errorf("command %d is unknown: %w", command[0], dataformat.ErrNewer))
		return nil
	}
	return runner.run(t, command[1:])
}

func run[C Command[R], R Result](t *txn, payload []byte) []byte {
	var cmd C
	if err := decoding.Unmarshal(payload, &cmd); err != nil {
		t.check(decodeFailure("a command", err))
		return nil
	}
	result, refusal := cmd.apply(t)
	return outcomeOf(t, result, refusal)
}

func outcomeOf[R Result](t *txn, result R, refusal *Refusal) []byte {
	if refusal != nil {
		return refusal.outcome()
	}
	t.outcome.Reset()
	t.outcome.WriteByte(outcomeOK)
	must(encoding.MarshalToBuffer(&result, &t.outcome))
	return t.outcome.Bytes()
}

func (r *Refusal) outcome() []byte {
	buf := bytes.NewBuffer([]byte{outcomeRefused})
	must(encoding.MarshalToBuffer(r, buf))
	return buf.Bytes()
}
