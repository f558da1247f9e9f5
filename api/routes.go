package api

import "net/http"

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

// routes are tried in order, so the busiest come first. Each is described in openapi.yaml.
var routes = []route{
	{post, "/v1/contexts/{id}/messages", (*call).appendMessage, ifVersion},
	{get, "/v1/contexts/{id}/context", (*call).getWindow, ifVersion},
	{get, "/v1/contexts/{id}/tail", (*call).getTail, ""},
	{post, "/v1/contexts/{id}/compact", (*call).compact, ifVersion},
	{patch, "/v1/contexts/{id}/metadata", (*call).patchMetadata, ""},
	{put, "/v1/contexts/{id}", (*call).putContext, ""},
	{get, "/v1/contexts/{id}", (*call).getContext, ""},
	{remove, "/v1/contexts/{id}", (*call).deleteContext, ""},

	{put, "/api/signed/chunks/{hash}", (*call).putChunk, ""},
	{get, "/api/signed/chunks/{hash}", (*call).getChunk, ""},
	{get, "/api/signed/roosts/{roostId}/versions/{versionId}", (*call).getSignedBody, ""},
	{post, "/api/chunks/upload", (*call).putChunks, ""},
	{post, "/api/chunks/check", (*call).checkChunks, ""},
	{post, "/api/chunks/upload-urls", (*call).uploadURLs, ""},
	{post, "/api/chunks/download-urls", (*call).downloadURLs, ""},
	{get, "/api/chunks/download-urls", (*call).downloadURLsByQuery, ""},
	{post, "/api/chunks/{hash}/mount", (*call).mountChunk, ""},
	{get, "/api/chunks/{hash}/referrers", (*call).listReferrers, ""},

	{post, "/api/roosts", (*call).createRoost, ""},
	{get, "/api/roosts", (*call).listRoosts, ""},
	{get, "/api/roosts/{roostId}", (*call).getRoost, ""},
	{patch, "/api/roosts/{roostId}", (*call).patchRoost, ""},
	{remove, "/api/roosts/{roostId}", (*call).deleteRoost, ""},
	{post, "/api/roosts/{roostId}/versions", (*call).publish, expectedCurrent},
	{get, "/api/roosts/{roostId}/versions", (*call).listVersions, ""},
	{get, "/api/roosts/{roostId}/versions/{versionRef}", (*call).getVersion, ""},
	{patch, "/api/roosts/{roostId}/versions/{versionRef}", (*call).describeVersion, ""},
	{get, "/api/roosts/{roostId}/versions/{versionRef}/body", (*call).getBody, ""},
	{get, "/api/roosts/{roostId}/versions/{versionRef}/files", (*call).listFiles, ""},
	{get, "/api/roosts/{roostId}/versions/{versionRef}/diff", (*call).diff, ""},
	{post, "/api/roosts/{roostId}/version-url", (*call).signVersionURL, ""},
	{post, "/api/roosts/{roostId}/rollback", (*call).rollback, expectedCurrent},
	{post, "/api/roosts/{roostId}/deploy", (*call).deploy, ""},
	{get, "/api/roosts/{roostId}/deployments", (*call).listRollouts, ""},
	{get, "/api/roosts/{roostId}/deployments/{rolloutId}", (*call).getRollout, ""},
	{post, "/api/roosts/{roostId}/deployments/{rolloutId}/report", (*call).report, ""},
	{post, "/api/roosts/{roostId}/deployments/{rolloutId}/abort", (*call).abortRollout, ""},
	{get, "/api/sites/{siteId}/machines/{machineId}/assignments", (*call).getAssignments, ""},
	{get, "/api/version", (*call).getAPIVersion, ""},

	{get, "/v1/cluster", (*call).getCluster, ""},
	{remove, "/v1/cluster/members/{id}", (*call).removeMember, ""},
	{post, "/v1/cluster/transfer-leader", (*call).transferLeader, ""},
	{post, "/v1/cluster/verify", (*call).verify, ""},
	{get, "/v1/cluster/backup", (*call).backup, ""},
	{get, "/health/live", (*call).live, ""},
	{get, "/health/ready", (*call).ready, ""},
	{get, "/metrics", (*call).getMetrics, ""},
	{get, "/openapi.json", (*call).getOpenAPI, ""},
	{get, errorPagePath, (*call).getErrorPage, ""},
}
