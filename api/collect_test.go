package api_test

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rookery-store/rookery/internal/node/datadir"
)

const (
	gcRoute = "/v1/cluster/gc"
	noGrace = `{"grace_seconds":0}`
)

// chunkFiles returns the files of chunks, on the node's disk or in its bucket.
func (n *node) chunkFiles(hashPrefix string) []string {
	files, _ := filepath.Glob(filepath.Join(n.cluster.Dir().Path(datadir.ChunkDir), "*", hashPrefix+"*")) // the pattern is sound
	if n.s3 != nil {
		files = append(files, n.s3.Objects(hashPrefix)...)
	}
	return files
}

// hasChunkFiles checks that there is one copy of each of these chunks, and no other.
func (n *node) hasChunkFiles(contents ...string) {
	n.t.Helper()
	var got, want []string
	for _, file := range n.chunkFiles("") {
		got = append(got, strings.TrimSuffix(filepath.Base(file), filepath.Ext(file)))
	}
	for _, content := range contents {
		want = append(want, hashOf(content))
	}
	slices.Sort(want)
	if !slices.Equal(got, want) {
		n.t.Errorf("the store has %v, want %v", got, want)
	}
}

func TestCollection(t *testing.T) {
	t.Parallel()
	l := startLocked(t)
	n := l.root
	n.upload("x", "idle", "checked", "peeked at", "shared")
	n.publish(usesX).is(201)
	n.post(gcRoute, "").is(200).has(`{"dry_run":false,"grace_seconds":86400,"chunks":0,"bytes":0,"held_by_backup":false,"unswept":[]}`)
	n.post(gcRoute, with(noGrace, `"dry_run":true`)).is(200).has(`{"dry_run":true,"grace_seconds":0,"chunks":4,"bytes":26}`)
	n.post(gcRoute, `{"grace_seconds":4294967296}`).is(200).has(`{"chunks":0}`)

	// A slip of the pen must not turn a dry run into a real one.
	n.post(gcRoute, with(noGrace, `"dryRun":true`)).invalid("dryRun")
	n.post(gcRoute, with(noGrace, `"dry_run":"yes"`)).invalid("dry_run")
	n.post(gcRoute+"?dry_run=true", noGrace).invalid("query")
	n.post(gcRoute, `{"grace_seconds":-1}`).invalid("grace_seconds")
	n.hasChunkFiles("x", "idle", "checked", "peeked at", "shared")

	l.advance(13 * time.Hour)
	n.post("/api/chunks/check", chunkList("s1", "checked")).has(`{"missing":[]}`)
	n.post("/api/chunks/check?consistency=stale", chunkList("s1", "peeked at")).has(`{"missing":[]}`)
	n.put(n.uploadURL("s2", "shared"), "shared").is(200)
	l.advance(13 * time.Hour)
	n.post(gcRoute, "").is(200).has(`{"chunks":3,"bytes":19,"unswept":[]}`)
	n.hasChunkFiles("x", "checked", "shared")
	n.get(n.downloadURL("s1", "shared")).fails(404, "not_found")
	n.get(n.downloadURL("s2", "shared")).is(200).hasBody("shared")

	late := version(file("a", "idle", "checked"))
	n.get(n.downloadURL("s1", "idle")).fails(404, "not_found")
	n.post("/api/chunks/check", chunkList("s1", "idle", "checked")).has(`{"missing":[%q]}`, hashOf("idle"))
	n.publish(late).fails(412, "precondition_failed").has(`{"missingChunks":[%q]}`, hashOf("idle"))
	n.upload("idle")
	n.publish(late).is(201)

	// Pruning and purging each start a grace period.
	n.publish(v1, `"keepVersions":1`).is(201)
	n.post(gcRoute, "").is(200).has(`{"chunks":0}`)
	n.delete(lobby + inSite).is(200)
	l.advance(31 * oneDay)
	n.post(gcRoute, "").is(200).has(`{"chunks":2,"bytes":7}`)
	n.get(lobby+inSite).fails(404, "not_found")
	n.hasChunkFiles("idle", "checked")
	n.post(gcRoute, noGrace).is(200).has(`{"chunks":2,"bytes":11}`)
	n.hasChunkFiles()
}

func TestBackupHoldsCollectionBack(t *testing.T) {
	t.Parallel()
	l := startLocked(t)
	n := l.root
	n.upload("x")
	release, err := l.config.Chunks.Hold(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	n.post(gcRoute, noGrace).is(200).has(`{"chunks":0,"held_by_backup":true}`)
	n.hasChunkFiles("x")
	release()

	// A backup lets go only after its last byte is out.
	n.get("/v1/cluster/backup").is(200)
	eventually(t, "the backup lets go", func() bool { return string(n.post(gcRoute, noGrace).is(200).value("held_by_backup")) == "false" })
	n.hasChunkFiles()
}

func TestVerifyFindsADamagedChunk(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	const route, withChunks = "/v1/cluster/verify", `{"chunks":true}`
	n.upload("sound", "rotten")
	n.damageChunk("rotten")
	n.post(route, `{"chunks":1}`).invalid("chunks")
	n.post(route, `{"chunks":false}`).is(200).has(`{"consistent":true}`)
	n.post(route, withChunks).is(200).
		has(`{"consistent":false,"complete":true,"chunks":[{"id":"n1","checked":2,"repaired":0,"lost":1,"unrepaired":0,"bad":[%q]}]}`, hashOf("rotten"))
	n.post("/api/chunks/check", chunkList("s1", "sound", "rotten")).has(`{"missing":[%q]}`, hashOf("rotten"))
	n.upload("rotten")
	n.post(route, withChunks).is(200).has(`{"consistent":true,"chunks":[{"checked":2,"lost":0}]}`)
}
