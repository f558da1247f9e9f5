// Package backups keeps a cluster's scheduled backups in a bucket, and reads them back.
//
// A backup is an index, backups/NUMBER_TIME_CLUSTER, that lists the parts of a backup
// file. Each part is an object data/HASH.NUMBER, where the number is that of the backup
// which uploaded it. Later backups list the same object while they have that content.
//
// A delete that got no answer may take effect at any time, so no backup may list an object
// that anyone has tried to delete. Three rules see to that:
//
//   - A backup reuses only the objects of the newest index, and those with a higher number,
//     which an interrupted attempt has left.
//   - Pruning spares the objects of the newest index, and those with its number or a higher one.
//   - A node prunes only if it was still the leader after its index had been stored. So the
//     next leader starts from that index.
package backups

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rookery-store/rookery/internal/roosts/bucket"
	"github.com/rookery-store/rookery/internal/roosts/manifest"
)

const (
	indexDir   = "backups/"
	dataDir    = "data/"
	timeLayout = "20060102T150405Z"
	// requests is how many are in flight at a time.
	requests = 8
)

// Name names a backup.
type Name struct {
	Number  uint64
	Time    time.Time
	Cluster string
}

func (n Name) String() string {
	return fmt.Sprintf("%08d_%s_%s", n.Number, n.Time.UTC().Format(timeLayout), n.Cluster)
}

func parseName(text string) (n Name, ok bool) {
	fields := strings.Split(text, "_")
	if len(fields) != 3 {
		return n, false
	}
	n.Number, _ = strconv.ParseUint(fields[0], 10, 64)
	n.Time, _ = time.Parse(timeLayout, fields[1])
	n.Cluster = fields[2]
	return n, n.String() == text
}

// SplitURL parts the URL of one backup into that of the prefix and its name. For the URL of
// a prefix, the name is zero.
func SplitURL(url string) (prefix string, name Name) {
	if at := strings.LastIndex(url, "/"+indexDir); at >= 0 {
		if name, ok := parseName(url[at+1+len(indexDir):]); ok {
			return url[:at], name
		}
	}
	return url, Name{}
}

// URL is the opposite of SplitURL.
func (n Name) URL(prefix string) string {
	return strings.TrimRight(prefix, "/") + "/" + indexDir + n.String()
}

// List returns the backups, the oldest first.
func List(ctx context.Context, b *bucket.Bucket) (names []Name, err error) {
	err = b.List(ctx, indexDir, func(object string) error {
		if name, ok := parseName(strings.TrimPrefix(object, indexDir)); ok {
			names = append(names, name)
		}
		return nil
	})
	slices.SortFunc(names, func(a, b Name) int { return cmp.Or(cmp.Compare(a.Number, b.Number), a.Time.Compare(b.Time)) })
	return names, err
}

// object is the content of a part, as one backup uploaded it.
type object struct {
	hash   manifest.Hash
	number uint64
}

func (o object) String() string { return fmt.Sprint(dataDir, o.hash, ".", o.number) }

func parseObject(text string) (o object, ok bool) {
	hash, number, _ := strings.Cut(strings.TrimPrefix(text, dataDir), ".")
	o.hash, _ = manifest.ParseHash(hash)
	o.number, _ = strconv.ParseUint(number, 10, 64)
	return o, o.String() == text
}

func listObjects(ctx context.Context, b *bucket.Bucket) (objects []object, err error) {
	err = b.List(ctx, dataDir, func(name string) error {
		if o, ok := parseObject(name); ok {
			objects = append(objects, o)
		}
		return nil
	})
	return objects, err
}
