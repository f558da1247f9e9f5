package api

import (
	"net/http"

	"github.com/rookery-store/rookery/internal/request/access"
)

const (
	get    = http.MethodGet
	put    = http.MethodPut
	post   = http.MethodPost
	patch  = http.MethodPatch
	remove = http.MethodDelete

	// unmatched stands for the path of a request that no route takes.
	unmatched = "unmatched"
)

var httpMethods = []string{get, http.MethodHead, put, post, patch, remove}

type route struct {
	method string
	path   string
	handle func(*call) error
	needs  needs
	// guard is the name of the route's concurrency guard: in the query of a GET,
	// and otherwise in the body.
	guard string
}

func (r route) methods() []string {
	if r.method == get {
		return []string{get, http.MethodHead}
	}
	return []string{r.method}
}

var (
	noKey        = needs{on: everyone}
	readContext  = theContext.with(access.Read)
	writeContext = theContext.with(access.Write)
	readRoost    = theRoost.with(access.Read)
	writeRoost   = theRoost.with(access.Write)
	readSome     = someRoost.with(access.Read)
	adminCluster = theCluster.with(access.Admin)
)

// routes are tried in order, so the busiest come first. Each is described in openapi.yaml.
var routes = []route{
	{post, "/v1/contexts/{id}/messages", (*call).appendMessage, writeContext, ifVersion},
	{get, "/v1/contexts/{id}/context", (*call).getWindow, readContext, ifVersion},
	{get, "/v1/contexts/{id}/tail", (*call).getTail, readContext, ""},
	{post, "/v1/contexts/{id}/compact", (*call).compact, writeContext, ifVersion},
	{patch, "/v1/contexts/{id}/metadata", (*call).patchMetadata, writeContext, ""},
	{put, "/v1/contexts/{id}", (*call).putContext, writeContext, ""},
	{get, "/v1/contexts/{id}", (*call).getContext, readContext, ""},
	{remove, "/v1/contexts/{id}", (*call).deleteContext, writeContext, ""},
	{get, "/v1/contexts/{id}/messages", (*call).getMessages, readContext, ""},
	{get, "/v1/contexts/{id}/stream", (*call).follow, needs{on: theContext, permission: access.Read, neverStale: true}, ""},
	{post, "/v1/contexts/{id}/fork", (*call).fork, readContext, ""}, // the handler checks the child
	{get, "/v1/contexts/{id}/export", (*call).export, readContext, ""},
	{post, "/v1/contexts/{id}/import", (*call).importContext, writeContext, ""},
	{get, "/v1/contexts", (*call).listContexts, someContext.with(access.Read), ""},

	{put, "/api/signed/chunks/{hash}", (*call).putChunk, noKey, ""},
	{get, "/api/signed/chunks/{hash}", (*call).getChunk, noKey, ""},
	{get, "/api/signed/roosts/{roostId}/versions/{versionId}", (*call).getSignedVersionBody, noKey, ""},
	{post, "/api/chunks/upload", (*call).putChunks, needs{on: someRoost, permission: access.Write, siteInQuery: true}, ""},
	{post, "/api/chunks/check", (*call).checkChunks, needs{on: someRoost, permission: access.Write, orRead: true}, ""},
	{post, "/api/chunks/upload-urls", (*call).uploadURLs, someRoost.with(access.Write), ""},
	{post, "/api/chunks/download-urls", (*call).downloadURLs, readSome, ""},
	{get, "/api/chunks/download-urls", (*call).downloadURLsByQuery, needs{on: someRoost, permission: access.Read, neverStale: true}, ""},
	{post, "/api/chunks/{hash}/mount", (*call).mountChunk, namedRoosts.with(access.Write), ""},
	{get, "/api/chunks/{hash}/referrers", (*call).listReferrers, readSome, ""},

	{post, "/api/roosts", (*call).createRoost, writeRoost, ""},
	{get, "/api/roosts", (*call).listRoosts, readSome, ""},
	{get, "/api/roosts/{roostId}", (*call).getRoost, readRoost, ""},
	{patch, "/api/roosts/{roostId}", (*call).patchRoost, writeRoost, ""},
	{remove, "/api/roosts/{roostId}", (*call).deleteRoost, writeRoost, ""},
	{post, "/api/roosts/{roostId}/versions", (*call).publish, writeRoost, expectedCurrent},
	{get, "/api/roosts/{roostId}/versions", (*call).listVersions, readRoost, ""},
	{get, "/api/roosts/{roostId}/versions/{versionRef}", (*call).getVersion, readRoost, ""},
	{patch, "/api/roosts/{roostId}/versions/{versionRef}", (*call).describeVersion, writeRoost, ""},
	{get, "/api/roosts/{roostId}/versions/{versionRef}/body", (*call).getVersionBody, readRoost, ""},
	{get, "/api/roosts/{roostId}/versions/{versionRef}/files", (*call).listFiles, readRoost, ""},
	{get, "/api/roosts/{roostId}/versions/{versionRef}/diff", (*call).diff, readRoost, ""},
	{post, "/api/roosts/{roostId}/version-url", (*call).signVersionURL, readRoost, ""},
	{post, "/api/roosts/{roostId}/rollback", (*call).rollback, theRoost.with(access.Rollback), expectedCurrent},
	{post, "/api/roosts/{roostId}/deploy", (*call).deploy, theRoost.with(access.Deploy), ""},
	{get, "/api/roosts/{roostId}/deployments", (*call).listRollouts, readRoost, ""},
	{get, "/api/roosts/{roostId}/deployments/{rolloutId}", (*call).getRollout, readRoost, ""},
	{post, "/api/roosts/{roostId}/deployments/{rolloutId}/report", (*call).report, theRoost.with(access.Report), ""},
	{post, "/api/roosts/{roostId}/deployments/{rolloutId}/abort", (*call).abortRollout, theRoost.with(access.Deploy), ""},
	{get, "/api/sites/{siteId}/machines/{machineId}/assignments", (*call).getAssignments, readSome, ""},
	{get, "/api/sites/{siteId}/quota", (*call).getQuota, needs{on: theSite, permission: access.Read}, ""},
	{put, "/api/sites/{siteId}/quota", (*call).putQuota, adminCluster, ""},
	{get, "/api/version", (*call).getAPIVersion, noKey, ""},

	{post, "/api/keys", (*call).createKey, needs{on: rootKey}, ""},
	{get, "/api/keys", (*call).listKeys, needs{on: rootKey}, ""},
	{post, "/api/keys/{keyId}/rotate", (*call).rotateKey, needs{on: rootKey}, ""},
	{remove, "/api/keys/{keyId}", (*call).revokeKey, needs{on: rootKey}, ""},
	{get, "/api/whoami", (*call).whoami, needs{on: anyKey}, ""},

	{get, "/v1/cluster", (*call).getCluster, needs{on: theCluster, permission: access.Read, withoutQuorum: true}, ""},
	{remove, "/v1/cluster/members/{id}", (*call).removeMember, adminCluster, ""},
	{post, "/v1/cluster/transfer-leader", (*call).transferLeader, adminCluster, ""},
	{post, "/v1/cluster/verify", (*call).verify, adminCluster, ""},
	{post, "/v1/cluster/upgrade", (*call).upgrade, adminCluster, ""},
	{post, "/v1/cluster/reset-time", (*call).resetTime, adminCluster, ""},
	{post, "/v1/cluster/gc", (*call).collect, adminCluster, ""},
	{get, "/v1/cluster/backup", (*call).backup, needs{on: theCluster, permission: access.Admin, neverStale: true}, ""},
	{get, "/health/live", (*call).live, noKey, ""},
	{get, "/health/ready", (*call).ready, noKey, ""},
	{get, "/metrics", (*call).getMetrics, noKey, ""},
	{get, "/openapi.json", (*call).getOpenAPI, noKey, ""},
	{get, "/ui", (*call).toStatusPage, noKey, ""},
	{get, "/ui/", (*call).getStatusPage, noKey, ""},
	{get, "/ui/{file}", (*call).getStatusPage, noKey, ""},
	{get, errorPagePath, (*call).getErrorPage, noKey, ""},
}
