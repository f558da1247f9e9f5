// Package operator serves the routes for running a cluster: keys, members, backups and health.
package operator

import (
	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/internal/request/access"
)

// Routes returns the routes.
func Routes() []call.Route {
	adminCluster := call.TheCluster.With(access.Admin)
	debugNode := call.Needs{On: call.TheCluster, Permission: access.Admin, WithoutQuorum: true}
	return []call.Route{
		call.Post("/api/keys", createKey, call.Needs{On: call.RootKeyOnly}),
		call.Get("/api/keys", listKeys, call.Needs{On: call.RootKeyOnly}),
		call.Post("/api/keys/{keyId}/rotate", rotateKey, call.Needs{On: call.RootKeyOnly}),
		call.Delete("/api/keys/{keyId}", revokeKey, call.Needs{On: call.RootKeyOnly}),
		call.Get("/api/whoami", whoami, call.Needs{On: call.AnyKey}),

		call.Get("/v1/cluster", getCluster, call.Needs{On: call.TheCluster, Permission: access.Read, WithoutQuorum: true}),
		call.Delete("/v1/cluster/members/{id}", removeMember, adminCluster),
		call.Post("/v1/cluster/transfer-leader", transferLeader, adminCluster),
		call.Post("/v1/cluster/verify", verify, adminCluster),
		call.Post("/v1/cluster/upgrade", upgrade, adminCluster),
		call.Post("/v1/cluster/reset-time", resetTime, adminCluster),
		call.Post("/v1/cluster/gc", collect, adminCluster),
		call.Get("/v1/cluster/backup", backup, call.Needs{On: call.TheCluster, Permission: access.Admin, NeverStale: true}),
		call.Get("/debug/pprof/", getProfile, debugNode),
		call.Get("/debug/pprof/{profile}", getProfile, debugNode),
		call.Get("/health/live", live, call.NoKey),
		call.Get("/health/ready", ready, call.NoKey),
	}
}
