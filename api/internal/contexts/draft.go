package contexts

import (
	"context"
	"errors"
	"math/rand/v2"
	"net/http"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/fsm"
)

// One log entry of a draft takes about as long to apply as a full batch of appends.
const (
	draftSteps = 500
	draftBytes = 256 << 10
)

// draft builds a new context for a fork or an import. Nobody sees it before
// finish, and a small one takes a single log entry.
type draft struct {
	call *call.Call
	cmd  fsm.FinishDraft
	size int
	// taken says that the id exists. Then nothing is sent but the last command,
	// which gets the refusal, or the result of the request that this one repeats.
	taken bool
	// needsDiscard says that the state may hold a draft which no context has come of.
	needsDiscard bool
}

// newDraft needs a view that is current. The caller must close the draft.
func newDraft(c *call.Call, view *fsm.View, cmd fsm.FinishDraft) (*draft, error) {
	existing, err := view.Context(cmd.ID)
	if _, missing := errors.AsType[*fsm.Refusal](err); err != nil && !missing {
		return nil, err
	}
	taken := err == nil
	if taken {
		cmd.PolicyConfig = existing.PolicyConfig
		cmd.Metadata = existing.Metadata // for the answer to a repeat
		// The state has no such draft, so nothing is made if the id is freed meanwhile.
		cmd.Last.Begun = true
	}
	cmd.Last.Draft = rand.Uint64()
	return &draft{call: c, cmd: cmd, taken: taken}, nil
}

// reserve takes from the node's budget what the draft holds with a message of a size.
func (d *draft) reserve(size int) error { return d.call.ReserveAtLeast(int64(d.size + size)) }

func (d *draft) add(step fsm.Step) error {
	next := &d.cmd.Last
	next.Steps = append(next.Steps, step)
	d.size += len(step.Message.Body)
	if step.Message.Outline != nil {
		d.size += step.Message.Outline.Size()
	}
	if len(next.Steps) < draftSteps && d.size < draftBytes {
		return nil
	}
	var err error
	if !d.taken {
		d.needsDiscard = true
		_, err = call.Write(d.call, *next, nil)
	}
	next.Begun = true
	next.Steps = nil
	d.size = 0
	if errors.Is(err, cluster.ErrOutcomeUnknown) {
		// Whatever became of these steps, no context has been made.
		return incomplete("the cluster stopped answering during the copy")
	}
	return err
}

// finish gives the draft its id and answers the request.
func (d *draft) finish(idempotency *fsm.Idempotency) error {
	c := d.call
	checkKey := c.ReauthenticateIfSlow
	if d.cmd.Last.Begun {
		checkKey = c.Authenticate // a copy of several entries counts as slow
	}
	if err := checkKey(); err != nil {
		return err
	}
	made, err := call.Write(c, d.cmd, idempotency)
	if err != nil {
		return err
	}
	finishCut(c, d.cmd.ID, made.Window.Cutting)
	d.needsDiscard = d.needsDiscard && c.W.Header().Get(call.ReplayedHeader) != ""
	return call.Reply(c, http.StatusCreated, newContextBody(d.cmd.ID, fsm.ContextInfo{
		Context:      made,
		PolicyConfig: d.cmd.PolicyConfig,
		Metadata:     d.cmd.Metadata,
	}))
}

func (d *draft) close() {
	if d.needsDiscard {
		ctx := context.WithoutCancel(d.call.Req.Context())
		node := d.call.Node
		discard := fsm.DiscardDraft{Draft: d.cmd.Last.Draft}
		go func() { _, _, _ = cluster.Submit(ctx, node, discard, nil) }() // else it expires
	}
}
