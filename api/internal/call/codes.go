package call

import "net/http"

// Code is a kind of failure, under the name that each API has for it. A name is
// empty where that API never fails this way.
type Code struct {
	Status   int
	Contexts string
	Roosts   string
	Title    string
	Advice   string
}

// The kinds of failure.
var (
	Invalid = &Code{http.StatusBadRequest, "invalid_payload", "validation_failed", "invalid request",
		"The body, query, path or a header is not acceptable. The message names the field or byte. Nothing was changed."}
	unsupportedVersion = &Code{http.StatusBadRequest, "", "unsupported_version", "unsupported API version",
		"Leave out Roost-Version, or send one of the dates in supported."}
	RefMalformed = &Code{http.StatusBadRequest, "", "version_ref_malformed", "malformed version reference",
		"Refer to a version by its id, by its number (3, v3 or #3), or as current, previous or first."}
	ContentImmutable = &Code{http.StatusBadRequest, "", "version_content_immutable", "version content is immutable",
		"Only a version's description can change. Publish a new version for anything else."}
	rollbackNoOp = &Code{http.StatusBadRequest, "", "rollback_no_op", "already current",
		"The version to roll back to is the current one."}
	keyBlank = &Code{http.StatusBadRequest, "idempotency_key_required", "idempotency_key_required", "blank idempotency key",
		"Give Idempotency-Key a value, or leave the header out."}
	keyTooLong = &Code{http.StatusBadRequest, "idempotency_key_invalid", "idempotency_key_invalid", "idempotency key too long",
		"An Idempotency-Key has at most 255 characters."}
	unauthorized = &Code{http.StatusUnauthorized, "unauthorized", "unauthorized", "unauthorized",
		"The key is missing, unknown or revoked. Send it as Authorization: Bearer, or as X-Api-Key."}
	keyExpired = &Code{http.StatusUnauthorized, "token_expired", "token_expired", "key expired",
		"The key is past its expiry, or this value was rotated more than 24 hours ago."}
	quotaExceeded = &Code{http.StatusPaymentRequired, "", "quota_exceeded", "quota exceeded",
		"The upload would take the site past its storage quota. Nothing was kept. Raise the quota, or prune versions and collect their chunks."}
	scopeInsufficient = &Code{http.StatusForbidden, "scope_insufficient", "scope_insufficient", "insufficient scope",
		"The key is valid, and lacks the permission that required names."}
	Forbidden = &Code{http.StatusForbidden, "forbidden", "forbidden", "forbidden",
		"A signed URL has expired or was altered, a browser tried to write from another origin, the Host is foreign, or the route needs the root key."}
	NotFound = &Code{http.StatusNotFound, "not_found", "not_found", "not found",
		"The route, context, roost, chunk, rollout, machine or member does not exist."}
	versionNotFound = &Code{http.StatusNotFound, "", "version_not_found", "version not found",
		"The reference is well formed, and the roost has no such version."}
	methodNotAllowed = &Code{http.StatusMethodNotAllowed, "method_not_allowed", "method_not_allowed", "method not allowed",
		"The Allow header lists the methods that the route takes."}
	timedOut = &Code{http.StatusRequestTimeout, "request_timeout", "request_timeout", "request timed out",
		"The body stopped arriving, or came too slowly. Nothing was changed."}
	conflict = &Code{http.StatusConflict, "conflict", "conflict", "conflict",
		"if_version does not match, a roost or the context to fork or import to exists already, a roost is deleted, a rollout's state forbids the request, or a change to the cluster is unsafe. Read the current state before trying again."}
	tombstoned = &Code{http.StatusConflict, "context_tombstoned", "", "context tombstoned",
		"The context has been deleted. It can be read, but not written."}
	versionStale = &Code{http.StatusConflict, "", "version_stale", "current version has changed",
		"expectedCurrentVersionId is not the current version, which is in currentId. The status is 412 on a node run with --stale-status=412."}
	pruned = &Code{http.StatusGone, "", "not_found", "version pruned",
		"The version existed, and the roost's keepVersions or a request has removed it."}
	PreconditionFailed = &Code{http.StatusPreconditionFailed, "", "precondition_failed", "precondition failed",
		"A publish names chunks that the site lacks, and missingChunks lists up to 20 of them: upload them and publish again. On a download, If-Match is not the ETag."}
	PayloadTooLarge = &Code{http.StatusRequestEntityTooLarge, "payload_too_large", "payload_too_large", "payload too large",
		"The body, the chunk or the metadata is over its limit, which the message gives."}
	BadRange = &Code{http.StatusRequestedRangeNotSatisfiable, "", "range_not_satisfiable", "range not satisfiable",
		"The Range header is malformed, or starts past the end of the content."}
	keyMismatch = &Code{http.StatusUnprocessableEntity, "idempotency_key_mismatch", "idempotency_key_mismatch", "idempotency key reused",
		"This Idempotency-Key was used in the last 24 hours with another body."}
	rateLimited = &Code{http.StatusTooManyRequests, "rate_limited", "rate_limited", "too many requests",
		"A rate limit is reached, or the node is holding as many request bodies or streams as it may; Roost-Rate-Limited-Reason says which. Retry after the time in Retry-After."}
	internalError = &Code{http.StatusInternalServerError, "internal_error", "internal_error", "internal error",
		"The node's log has the cause, under the id in X-Request-Id."}
	upgradeRequired = &Code{http.StatusNotImplemented, "cluster_upgrade_required", "cluster_upgrade_required", "cluster upgrade required",
		"The request needs a newer data format than the cluster uses. Nothing was changed. Once every node runs the new release, run rookery cluster upgrade."}
	unavailable = &Code{http.StatusServiceUnavailable, "unavailable", "service_unavailable", "no quorum",
		"This node cannot reach a majority, or is still catching up. Retry, on another node if you can. For a write, outcome is not_applied, or unknown if it may have been applied."}
	storeUnavailable = &Code{http.StatusServiceUnavailable, "unavailable", "service_unavailable", "chunk store unavailable",
		"The chunks are in a bucket that this node cannot use, and the message says why. Only what moves the bytes of chunks is affected. Retry later."}
	diskFull = &Code{http.StatusInsufficientStorage, "insufficient_storage", "insufficient_storage", "disk nearly full",
		"A node is short of disk space, so the write was refused. Reads and deletions still work."}
)

// Codes is what the error page lists.
var Codes = []*Code{
	Invalid, unsupportedVersion, RefMalformed, ContentImmutable, rollbackNoOp, keyBlank, keyTooLong,
	unauthorized, keyExpired, quotaExceeded, scopeInsufficient,
	Forbidden, NotFound, versionNotFound, methodNotAllowed, timedOut, conflict, tombstoned, versionStale,
	pruned, PreconditionFailed, PayloadTooLarge, BadRange, keyMismatch, rateLimited, internalError, upgradeRequired,
	unavailable, storeUnavailable, diskFull,
}

// ErrorPagePath is where the codes are listed.
const ErrorPagePath = "/docs/errors"
