// Package contexts serves /v1/contexts: conversations, their windows and their streams. It also
// serves /v1/conversations, OpenAI's API, over the contexts in the format openai-responses.
package contexts

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/internal/request/access"
)

// Routes returns the routes, the busiest first.
func Routes(registry *prometheus.Registry) []call.Route {
	writer := newWriter(registry)
	streams := newStreams(registry)
	readContext := call.TheContext.With(access.Read)
	writeContext := call.TheContext.With(access.Write)
	return []call.Route{
		call.Post("/v1/contexts/{id}/messages", writer.appendMessage, writeContext).WithGuard(ifVersion),
		call.Post("/v1/appends", writer.appendToMany, call.SomeContext.With(access.Write)).WithGuard(ifVersion), // the handler checks each
		call.Get("/v1/contexts/{id}/context", getWindow, readContext).WithGuard(ifVersion),
		call.Get("/v1/contexts/{id}/tail", getTail, readContext),
		call.Post("/v1/contexts/{id}/compact", writer.compact, writeContext).WithGuard(ifVersion),
		call.Patch("/v1/contexts/{id}/metadata", patchMetadata, writeContext),
		call.Put("/v1/contexts/{id}", writer.putContext, writeContext),
		call.Get("/v1/contexts/{id}", getContext, readContext),
		call.Delete("/v1/contexts/{id}", deleteContext, writeContext).WithGuard(ifVersion),
		call.Get("/v1/contexts/{id}/messages", getMessages, readContext),
		call.Post("/v1/contexts/{id}/rewind", writer.rewind, writeContext).WithGuard(ifVersion),
		call.Put("/v1/contexts/{id}/messages/{seq}", writer.replaceMessage, writeContext).WithGuard(ifVersion),
		call.Delete("/v1/contexts/{id}/messages/{seq}", writer.removeMessage, writeContext).WithGuard(ifVersion),
		call.Get("/v1/contexts/{id}/stream", streams.follow, call.Needs{
			On:         call.TheContext,
			Permission: access.Read,
			NeverStale: true,
		}),
		call.Post("/v1/contexts/{id}/fork", fork, readContext), // the handler checks the child
		call.Get("/v1/contexts/{id}/export", export, readContext),
		call.Post("/v1/contexts/{id}/import", importContext, writeContext),
		call.Get("/v1/contexts", listContexts, call.SomeContext.With(access.Read)),
		call.Get("/v1/search", newSearcher().search, call.SomeContext.With(access.Read)),

		call.Post("/v1/conversations", writer.createConversation, call.SomeContext.With(access.Write)),
		call.Get("/v1/conversations/{id}", getConversation, readContext),
		call.Post("/v1/conversations/{id}", updateConversation, writeContext),
		call.Delete("/v1/conversations/{id}", deleteConversation, writeContext),
		call.Post("/v1/conversations/{id}/items", writer.createItems, writeContext),
		call.Get("/v1/conversations/{id}/items", listItems, readContext),
		call.Get("/v1/conversations/{id}/items/{item}", getItem, readContext),
		call.Delete("/v1/conversations/{id}/items/{item}", deleteItem, writeContext),
	}
}
