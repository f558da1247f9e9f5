package bucket

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"

	"github.com/minio/minio-go/v7"
)

const ownerName = "owner"

// Owner is the object that says whose prefix this is. A second cluster would take
// the first one's chunks for garbage. The zero Owner means that there is none.
type Owner struct {
	Cluster string `json:"cluster"`
	// Store is the name by which the cluster last knew these objects. In a copy of
	// the prefix, it says what was copied.
	Store string `json:"store"`
}

// Owner reads the object.
func (b *Bucket) Owner(ctx context.Context) (owner Owner, err error) {
	err = b.promptly(ctx, func(ctx context.Context) error {
		return b.get(ctx, ownerName, func(content io.Reader) error {
			text, err := io.ReadAll(io.LimitReader(content, 4096))
			if json.Unmarshal(text, &owner) != nil || owner.Cluster == "" {
				owner = Owner{Cluster: "unknown"}
			}
			return err
		})
	})
	if errors.Is(err, fs.ErrNotExist) {
		return Owner{}, nil
	}
	return owner, err
}

// Claim makes a cluster the owner unless there is one, and returns who is.
func (b *Bucket) Claim(ctx context.Context, cluster string) (Owner, error) {
	var ifAbsent minio.PutObjectOptions
	ifAbsent.SetMatchETagExcept("*")
	refusal := b.writeOwner(ctx, cluster, ifAbsent)
	// Some servers send that code with a 400.
	if answer := answerIn(refusal); answer.StatusCode == http.StatusNotImplemented || answer.Code == minio.NotImplemented {
		if owner, err := b.Owner(ctx); err != nil || owner != (Owner{}) {
			return owner, err
		}
		refusal = b.Reclaim(ctx, cluster)
	}
	// Whether a rival was first, or only the answer was lost, the object tells.
	owner, err := b.Owner(ctx)
	if err != nil || owner != (Owner{}) {
		return owner, err
	}
	return owner, cmp.Or(refusal, b.Unavailable("an object that was just written is not there"))
}

// Reclaim writes the object whatever it says, with this Bucket's name.
func (b *Bucket) Reclaim(ctx context.Context, cluster string) error {
	return b.writeOwner(ctx, cluster, minio.PutObjectOptions{})
}

func (b *Bucket) writeOwner(ctx context.Context, cluster string, options minio.PutObjectOptions) error {
	text, _ := json.Marshal(Owner{cluster, b.name}) // strings cannot fail
	return b.promptly(ctx, func(ctx context.Context) error {
		return b.put(ctx, ownerName, bytes.NewReader(text), options)
	})
}

// OwnedBy is the error for a prefix that another cluster has claimed.
func (b *Bucket) OwnedBy(owner Owner) error {
	return b.Unavailable(fmt.Sprintf("it belongs to cluster %.64q; use another prefix or, if this cluster was restored or recovered from that one, delete the object %s",
		owner.Cluster, b.prefix+ownerName))
}
