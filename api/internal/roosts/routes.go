// Package roosts serves the routes under /api for roosts: their versions, chunks,
// rollouts and quotas.
package roosts

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/internal/request/access"
)

// Routes returns the routes, the busiest first.
func Routes(registry *prometheus.Registry) []call.Route {
	publisher := newPublisher(registry)
	readRoost := call.TheRoost.With(access.Read)
	writeRoost := call.TheRoost.With(access.Write)
	readSome := call.SomeRoost.With(access.Read)
	return []call.Route{
		call.Put("/api/signed/chunks/{hash}", putChunk, call.NoKey),
		call.Get("/api/signed/chunks/{hash}", getChunk, call.NoKey),
		call.Get("/api/signed/roosts/{roostId}/versions/{versionId}", getSignedVersionBody, call.NoKey),
		call.Post("/api/chunks/upload", putChunks, call.Needs{
			On:          call.SomeRoost,
			Permission:  access.Write,
			SiteInQuery: true,
		}),
		call.Post("/api/chunks/check", checkChunks, call.Needs{On: call.SomeRoost, Permission: access.Write, OrRead: true}),
		call.Post("/api/chunks/upload-urls", uploadURLs, call.SomeRoost.With(access.Write)),
		call.Post("/api/chunks/download-urls", downloadURLs, readSome),
		call.Get("/api/chunks/download-urls", downloadURLsByQuery, call.Needs{
			On:         call.SomeRoost,
			Permission: access.Read,
			NeverStale: true,
		}),
		call.Post("/api/chunks/{hash}/mount", mountChunk, call.NamedRoosts.With(access.Write)),
		call.Get("/api/chunks/{hash}/referrers", listReferrers, readSome),

		call.Post("/api/roosts", createRoost, writeRoost),
		call.Get("/api/roosts", listRoosts, readSome),
		call.Get("/api/roosts/{roostId}", getRoost, readRoost),
		call.Patch("/api/roosts/{roostId}", patchRoost, writeRoost),
		call.Delete("/api/roosts/{roostId}", deleteRoost, writeRoost),
		call.Post("/api/roosts/{roostId}/versions", publisher.publish, writeRoost).WithGuard(expectedCurrent),
		call.Get("/api/roosts/{roostId}/versions", listVersions, readRoost),
		call.Get("/api/roosts/{roostId}/versions/{versionRef}", getVersion, readRoost),
		call.Patch("/api/roosts/{roostId}/versions/{versionRef}", describeVersion, writeRoost),
		call.Delete("/api/roosts/{roostId}/versions/{versionRef}", pruneVersion, writeRoost),
		call.Get("/api/roosts/{roostId}/versions/{versionRef}/body", getVersionBody, readRoost),
		call.Get("/api/roosts/{roostId}/versions/{versionRef}/files", listFiles, readRoost),
		call.Get("/api/roosts/{roostId}/versions/{versionRef}/diff", diff, readRoost),
		call.Post("/api/roosts/{roostId}/version-url", signVersionURL, readRoost),
		call.Post("/api/roosts/{roostId}/rollback", publisher.rollback, call.TheRoost.With(access.Rollback)).WithGuard(expectedCurrent),
		call.Post("/api/roosts/{roostId}/deploy", deploy, call.TheRoost.With(access.Deploy)),
		call.Get("/api/roosts/{roostId}/deployments", listRollouts, readRoost),
		call.Get("/api/roosts/{roostId}/deployments/{rolloutId}", getRollout, readRoost),
		call.Post("/api/roosts/{roostId}/deployments/{rolloutId}/report", report, call.TheRoost.With(access.Report)),
		call.Post("/api/roosts/{roostId}/deployments/{rolloutId}/abort", abortRollout, call.TheRoost.With(access.Deploy)),
		call.Get("/api/sites/{siteId}/machines/{machineId}/assignments", getAssignments, readSome),
		call.Post("/api/roosts/{roostId}/deployments/{rolloutId}/promote", promoteRollout, call.TheRoost.With(access.Deploy)),
		call.Post("/api/roosts/{roostId}/resync", resync, call.TheRoost.With(access.Deploy)),
		call.Get("/api/sites", listSites, call.Needs{On: call.AnyKey}),
		call.Get("/api/sites/{siteId}/fleet", getFleet, readSome),
		call.Get("/api/sites/{siteId}/quota", getQuota, call.Needs{On: call.TheSite, Permission: access.Read}),
		call.Put("/api/sites/{siteId}/quota", putQuota, call.TheCluster.With(access.Admin)),
		call.Get("/api/version", getAPIVersion, call.NoKey),
	}
}
