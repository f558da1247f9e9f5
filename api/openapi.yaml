openapi: 3.0.3
info:
  title: Rookery
  version: '2026-04-22'
  license: {name: Apache-2.0}
  description: |
    A Raft-replicated store of LLM contexts (/v1) and of versioned file trees (/api). Any node takes any request.

    Every GET route also takes HEAD. A request body is read as JSON whatever its Content-Type, and may be gzipped.
    An unknown route is 404 and a wrong method 405: a Problem under /api, an OpenAIError under /v1/conversations, and an Error elsewhere.
    Responses may gain fields. A node run without --api-key asks for no key, and ignores one that is sent.
security: [{bearer: []}, {apiKey: []}]
tags:
  - {name: contexts, description: Message logs and the windows cut from them.}
  - {name: conversations, description: "OpenAI's Conversations API, over the contexts in the format openai-responses."}
  - {name: roosts, description: Named histories of versions.}
  - {name: versions, description: Immutable lists of files.}
  - {name: rollouts, description: Bringing a version to machines in two waves.}
  - {name: chunks, description: The bytes of files.}
  - {name: keys, description: Who may do what. Only the root key manages them.}
  - {name: cluster, description: Membership and backups.}
  - {name: node, description: 'Health, metrics and documents.'}

# Failures that operations share, merged into their responses.
x-failures:
  - &probe {'400': {$ref: '#/components/responses/Error400'}, '403': {$ref: '#/components/responses/Error403'}, '500': {$ref: '#/components/responses/Error500'}}
  - &any {<<: *probe, '429': {$ref: '#/components/responses/Error429'}}
  - &keyed {<<: *any, '401': {$ref: '#/components/responses/Error401'}}
  - &read {<<: *keyed, '503': {$ref: '#/components/responses/Error503'}}
  - &body {<<: *read, '408': {$ref: '#/components/responses/Error408'}, '413': {$ref: '#/components/responses/Error413'}}
  - &write {<<: *body, '507': {$ref: '#/components/responses/Error507'}}
  - &apiAny {'400': {$ref: '#/components/responses/Problem400'}, '403': {$ref: '#/components/responses/Problem403'}, '429': {$ref: '#/components/responses/Problem429'}, '500': {$ref: '#/components/responses/Problem500'}}
  - &apiSigned {<<: *apiAny, '503': {$ref: '#/components/responses/Problem503'}}
  - &apiRead {<<: *apiSigned, '401': {$ref: '#/components/responses/Problem401'}}
  - &apiBody {<<: *apiRead, '408': {$ref: '#/components/responses/Problem408'}, '413': {$ref: '#/components/responses/Problem413'}}
  - &apiWrite {<<: *apiBody, '501': {$ref: '#/components/responses/Problem501'}, '507': {$ref: '#/components/responses/Problem507'}}
  - &openAIRead {'400': {$ref: '#/components/responses/OpenAIError'}, '401': {$ref: '#/components/responses/OpenAI401'}, '403': {$ref: '#/components/responses/OpenAIError'}, '404': {$ref: '#/components/responses/OpenAIError'}, '429': {$ref: '#/components/responses/OpenAI429'}, '500': {$ref: '#/components/responses/OpenAIError'}, '503': {$ref: '#/components/responses/OpenAI503'}}
  - &openAIWrite {<<: *openAIRead, '408': {$ref: '#/components/responses/OpenAIError'}, '409': {$ref: '#/components/responses/OpenAIError'}, '413': {$ref: '#/components/responses/OpenAIError'}, '422': {$ref: '#/components/responses/OpenAIError'}, '501': {$ref: '#/components/responses/OpenAIError'}, '507': {$ref: '#/components/responses/OpenAIError'}}
  - &download {'304': {$ref: '#/components/responses/NotModified'}, '404': {$ref: '#/components/responses/Problem404'}, '412': {$ref: '#/components/responses/Problem412'}, '416': {$ref: '#/components/responses/Problem416'}}

x-headers:
  - &id
    X-Request-Id: {$ref: '#/components/headers/RequestId'}
    RateLimit-Limit: {$ref: '#/components/headers/RateLimit'}
    RateLimit-Remaining: {$ref: '#/components/headers/RateRemaining'}
    RateLimit-Reset: {$ref: '#/components/headers/RateReset'}
  - &negotiated {<<: *id, Vary: {$ref: '#/components/headers/Vary'}}
  - &challenge {<<: *id, WWW-Authenticate: {$ref: '#/components/headers/Challenge'}}
  - &secret {<<: *id, Cache-Control: {$ref: '#/components/headers/NoStore'}}
  - &replayable {<<: *id, Idempotent-Replayed: {$ref: '#/components/headers/Replayed'}}
  - &retry {<<: *negotiated, Retry-After: {$ref: '#/components/headers/RetryAfter'}}
  - &limited {<<: *retry, Roost-Rate-Limited-Reason: {$ref: '#/components/headers/RateReason'}}
  - &final {<<: *id, X-Should-Retry: {$ref: '#/components/headers/ShouldRetry'}}
  - &tagged {<<: *id, ETag: {$ref: '#/components/headers/ETag'}}
  - &whole {<<: *tagged, Accept-Ranges: {$ref: '#/components/headers/AcceptRanges'}}
  - &part {<<: *whole, Content-Range: {$ref: '#/components/headers/ContentRange'}}

paths:
  /v1/contexts:
    get:
      operationId: listContexts
      tags: [contexts]
      summary: List the contexts that the key may read
      parameters:
        - {$ref: '#/components/parameters/idPrefix'}
        - {$ref: '#/components/parameters/metadata'}
        - {name: order, in: query, description: recent puts the latest write first., schema: {type: string, enum: [id, recent], default: id}}
        - {name: page_size, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
        - {$ref: '#/components/parameters/pageToken'}
        - {$ref: '#/components/parameters/limit'}
        - {$ref: '#/components/parameters/cursor'}
        - {$ref: '#/components/parameters/consistency'}
      responses:
        '200': {description: 'Tombstoned ones too. With a filter, a page may be short and still have a next.', headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/ContextPage'}}}}
        <<: *read
  /v1/search:
    get:
      operationId: search
      tags: [contexts]
      summary: Find the messages that have all of some words
      parameters:
        - {name: q, in: query, required: true, description: 'Up to 32 words, in any case.', schema: {type: string, minLength: 1}}
        - {name: context, in: query, description: Keeps the context with this id., schema: {type: string}}
        - {$ref: '#/components/parameters/idPrefix'}
        - {$ref: '#/components/parameters/metadata'}
        - {name: page_size, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 50}}
        - {$ref: '#/components/parameters/pageToken'}
        - {$ref: '#/components/parameters/consistency'}
      responses:
        '200': {description: 'In order of id and seq. A page may be short and still have a next.', headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/MatchPage'}}}}
        <<: *read
  /v1/contexts/{id}:
    parameters: [{$ref: '#/components/parameters/contextId'}]
    put:
      operationId: putContext
      tags: [contexts]
      summary: Create a context or replace its configuration
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/ContextSettings'}}}}
      responses:
        '200': {$ref: '#/components/responses/Context'}
        '409': {$ref: '#/components/responses/Error409'}
        '501': {$ref: '#/components/responses/Error501'}
        <<: *write
    get:
      operationId: getContext
      tags: [contexts]
      summary: Read a context's configuration and counters
      parameters: [{$ref: '#/components/parameters/consistency'}]
      responses: {'200': {$ref: '#/components/responses/Context'}, '404': {$ref: '#/components/responses/Error404'}, <<: *read}
    delete:
      operationId: deleteContext
      tags: [contexts]
      summary: Tombstone or purge a context
      parameters:
        - {name: purge, in: query, description: 'Removes the context with its history and idempotency records, and frees its id.', schema: {type: boolean, default: false}}
        - {$ref: '#/components/parameters/deleteGuard'}
      responses:
        '204': {description: 'Purged; or tombstoned, now or before, and reads go on working.', headers: *id}
        '404': {$ref: '#/components/responses/Error404'}
        '409': {$ref: '#/components/responses/Error409'}
        '501': {$ref: '#/components/responses/Error501'}
        <<: *body
  /v1/contexts/{id}/metadata:
    parameters: [{$ref: '#/components/parameters/contextId'}]
    patch:
      operationId: patchMetadata
      tags: [contexts]
      summary: Merge top-level keys into the metadata; null removes one
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/MetadataPatch'}}}}
      responses:
        '200': {$ref: '#/components/responses/Context'}
        '404': {$ref: '#/components/responses/Error404'}
        '409': {$ref: '#/components/responses/Error409'}
        <<: *write
  /v1/contexts/{id}/messages:
    parameters: [{$ref: '#/components/parameters/contextId'}]
    post:
      operationId: appendMessage
      tags: [contexts]
      summary: Append a message, or a batch of them all or none
      parameters:
        - {$ref: '#/components/parameters/idempotencyKey'}
        - {name: window, in: query, description: Adds the window to the answer. It takes read too., schema: {type: boolean}}
        - {name: budget_tokens, in: query, description: Stands in for token_budget in that window., schema: {$ref: '#/components/schemas/Budget'}}
        - &held {name: Held-Window, in: header, description: 'The window_id of a window that the client holds, or none. The answer then leaves out the messages that it has.', schema: {type: string}}
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/Append'}}}}
      responses:
        '201': {description: Appended., headers: *replayable, content: {application/json: {schema: {$ref: '#/components/schemas/Appended'}}}}
        '404': {$ref: '#/components/responses/Error404'}
        '409': {$ref: '#/components/responses/Error409'}
        '422': {$ref: '#/components/responses/Error422'}
        <<: *write
    get:
      operationId: getMessages
      tags: [contexts]
      summary: Read the log from its start
      parameters:
        - {name: after_seq, in: query, description: The last seq that the client has., schema: {type: integer, minimum: 0, default: 0}}
        - {name: limit, in: query, description: 'As JSON, 100 by default, and above 1000 counts as 1000. As NDJSON, no default and no cap.', schema: {type: integer, minimum: 0}}
        - {$ref: '#/components/parameters/consistency'}
      responses:
        '200':
          description: Oldest first. NDJSON if Accept names it, with one message on each line.
          headers: *negotiated
          content:
            application/json: {schema: {$ref: '#/components/schemas/Tail'}}
            application/x-ndjson: {schema: {anyOf: [{$ref: '#/components/schemas/LoggedMessage'}, {$ref: '#/components/schemas/BareRecord'}]}}
        '404': {$ref: '#/components/responses/Error404'}
        <<: *read
  /v1/contexts/{id}/messages/{seq}:
    parameters: [{$ref: '#/components/parameters/contextId'}, {name: seq, in: path, required: true, schema: {$ref: '#/components/schemas/Ordinal'}}]
    put:
      operationId: replaceMessage
      tags: [contexts]
      summary: Replace one message, and erase its old text
      parameters: [{$ref: '#/components/parameters/idempotencyKey'}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/Replacement'}}}}
      responses:
        '200': {description: Done., headers: *replayable, content: {application/json: {schema: {$ref: '#/components/schemas/Corrected'}}}}
        '404': {$ref: '#/components/responses/Error404'}
        '409': {$ref: '#/components/responses/Error409'}
        '422': {$ref: '#/components/responses/Error422'}
        '501': {$ref: '#/components/responses/Error501'}
        <<: *write
    delete:
      operationId: removeMessage
      tags: [contexts]
      summary: Remove one message, and erase it
      parameters: [{$ref: '#/components/parameters/idempotencyKey'}, {$ref: '#/components/parameters/deleteGuard'}]
      responses:
        '200': {description: Done., headers: *replayable, content: {application/json: {schema: {$ref: '#/components/schemas/Corrected'}}}}
        '404': {$ref: '#/components/responses/Error404'}
        '409': {$ref: '#/components/responses/Error409'}
        '422': {$ref: '#/components/responses/Error422'}
        '501': {$ref: '#/components/responses/Error501'}
        <<: *body
  /v1/contexts/{id}/rewind:
    parameters: [{$ref: '#/components/parameters/contextId'}]
    post:
      operationId: rewind
      tags: [contexts]
      summary: Take back the messages after a seq
      parameters: [{$ref: '#/components/parameters/idempotencyKey'}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/Rewind'}}}}
      responses:
        '200': {description: Done., headers: *replayable, content: {application/json: {schema: {$ref: '#/components/schemas/Rewound'}}}}
        '404': {$ref: '#/components/responses/Error404'}
        '409': {$ref: '#/components/responses/Error409'}
        '422': {$ref: '#/components/responses/Error422'}
        '501': {$ref: '#/components/responses/Error501'}
        <<: *body
  /v1/contexts/{id}/tail:
    parameters: [{$ref: '#/components/parameters/contextId'}]
    get:
      operationId: getTail
      tags: [contexts]
      summary: Read the log from its end
      parameters:
        - {name: limit, in: query, description: Above 1000 counts as 1000., schema: {type: integer, minimum: 0, default: 100}}
        - {name: before_seq, in: query, description: Keeps the messages with a lower seq. offset and limit count from there., schema: {type: integer, minimum: 0}}
        - {name: offset, in: query, description: Newest messages to pass over., schema: {type: integer, minimum: 0, default: 0}}
        - {$ref: '#/components/parameters/consistency'}
      responses:
        '200': {description: Oldest first., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/Tail'}}}}
        '404': {$ref: '#/components/responses/Error404'}
        <<: *read
  /v1/contexts/{id}/context:
    parameters: [{$ref: '#/components/parameters/contextId'}]
    get:
      operationId: getWindow
      tags: [contexts]
      summary: Read the window
      parameters:
        - {name: budget_tokens, in: query, description: Stands in for token_budget in this read., schema: {$ref: '#/components/schemas/Budget'}}
        - {$ref: '#/components/parameters/ifVersion'}
        - {$ref: '#/components/parameters/consistency'}
        - *held
      responses:
        '200': {description: The part of the window that fits the budget., headers: {<<: *id, Cache-Control: {$ref: '#/components/headers/MaybeNoStore'}}, content: {application/json: {schema: {$ref: '#/components/schemas/Window'}}}}
        '404': {$ref: '#/components/responses/Error404'}
        '409': {$ref: '#/components/responses/Error409'}
        <<: *read
  /v1/appends:
    post:
      operationId: appendToMany
      tags: [contexts]
      summary: Append to many contexts, each with a result of its own
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/Appends'}}}}
      responses:
        '200': {description: 'A result for each append, in order.', headers: {<<: *id, Roost-Rate-Limited-Reason: {schema: {type: string}}}, content: {application/json: {schema: {$ref: '#/components/schemas/AppendResults'}}}}
        <<: *write
  /v1/contexts/{id}/compact:
    parameters: [{$ref: '#/components/parameters/contextId'}]
    post:
      operationId: compact
      tags: [contexts]
      summary: Replace the window, or its older messages, and leave the log alone
      parameters: [{$ref: '#/components/parameters/idempotencyKey'}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/Compaction'}}}}
      responses:
        '200': {description: Replaced., headers: *replayable, content: {application/json: {schema: {$ref: '#/components/schemas/Compacted'}}}}
        '501': {$ref: '#/components/responses/Error501'}
        '404': {$ref: '#/components/responses/Error404'}
        '409': {$ref: '#/components/responses/Error409'}
        '422': {$ref: '#/components/responses/Error422'}
        <<: *write
  /v1/contexts/{id}/fork:
    parameters: [{$ref: '#/components/parameters/contextId'}]
    post:
      operationId: forkContext
      tags: [contexts]
      summary: Copy a context, or the start of it, to a new id
      description: Needs read on this context and write on the new one.
      parameters: [{$ref: '#/components/parameters/idempotencyKey'}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/Fork'}}}}
      responses:
        '201': {$ref: '#/components/responses/NewContext'}
        '404': {$ref: '#/components/responses/Error404'}
        '409': {$ref: '#/components/responses/Error409'}
        '422': {$ref: '#/components/responses/Error422'}
        <<: *write
  /v1/contexts/{id}/export:
    parameters: [{$ref: '#/components/parameters/contextId'}]
    get:
      operationId: exportContext
      tags: [contexts]
      summary: Download a context's configuration, log and window
      parameters: [{$ref: '#/components/parameters/consistency'}]
      responses:
        '200': {description: 'As of one moment, with one record on each line.', headers: *id, content: &export {application/x-ndjson: {schema: {$ref: '#/components/schemas/ExportRecord'}}}}
        '404': {$ref: '#/components/responses/Error404'}
        <<: *read
  /v1/contexts/{id}/import:
    parameters: [{$ref: '#/components/parameters/contextId'}]
    post:
      operationId: importContext
      tags: [contexts]
      summary: Create a context from an export, all or nothing
      parameters: [{$ref: '#/components/parameters/idempotencyKey'}]
      requestBody: {required: true, description: 'An export of any size, with records of up to 32 MiB. The id in it is ignored.', content: *export}
      responses:
        '201': {$ref: '#/components/responses/NewContext'}
        '501': {$ref: '#/components/responses/Error501'}
        '409': {$ref: '#/components/responses/Error409'}
        '422': {$ref: '#/components/responses/Error422'}
        <<: *write
  /v1/contexts/{id}/stream:
    parameters: [{$ref: '#/components/parameters/contextId'}]
    get:
      operationId: followContext
      tags: [contexts]
      summary: Follow a context by WebSocket or server-sent events
      description: 'Send a WebSocket handshake, or Accept: text/event-stream.'
      parameters:
        - {name: cursor, in: query, description: 'The last version that the client has. 0 replays everything, and absent starts from now.', schema: {$ref: '#/components/schemas/Count'}}
        - {name: include_messages, in: query, description: false leaves out the events of type message., schema: {type: boolean, default: true}}
        - {name: Last-Event-ID, in: header, description: Takes the place of cursor., schema: {$ref: '#/components/schemas/Count'}}
      responses:
        '101':
          description: 'A WebSocket, each of whose text messages is an Event. Answer a ping with {"type":"pong"}.'
          headers: {<<: *id, Connection: {$ref: '#/components/headers/Text'}, Upgrade: {$ref: '#/components/headers/Text'}, Sec-WebSocket-Accept: {$ref: '#/components/headers/Text'}}
        '200':
          description: Server-sent events. The data of each is an Event, and its id is that event's version.
          headers: {<<: *secret, X-Accel-Buffering: {$ref: '#/components/headers/Text'}}
          content: {text/event-stream: {schema: {$ref: '#/components/schemas/Event'}}}
        '400':
          description: The request or its handshake is not acceptable, or the cursor is past the context's version.
          headers: {<<: *id, Connection: {$ref: '#/components/headers/Handshake'}, Upgrade: {$ref: '#/components/headers/Handshake'}, Sec-WebSocket-Version: {$ref: '#/components/headers/Handshake'}}
          content: {application/json: {schema: {allOf: [{$ref: '#/components/schemas/Error'}], properties: {error: {enum: [invalid_payload]}}}}}
        '401': {$ref: '#/components/responses/Error401'}
        '403': {$ref: '#/components/responses/Error403'}
        '404': {$ref: '#/components/responses/Error404'}
        '429': {$ref: '#/components/responses/Error429'}
        '500': {$ref: '#/components/responses/Error500'}
        '503': {$ref: '#/components/responses/Error503'}

  /v1/conversations:
    post:
      operationId: createConversation
      tags: [conversations]
      summary: Create a context with a new id
      description: The id starts with a prefix that the key may write.
      parameters: [{$ref: '#/components/parameters/idempotencyKey'}]
      requestBody: {content: {application/json: {schema: {$ref: '#/components/schemas/NewConversation'}}}}
      responses:
        '200': {description: The new conversation., headers: *replayable, content: {application/json: {schema: {$ref: '#/components/schemas/Conversation'}}}}
        <<: *openAIWrite
  /v1/conversations/{id}:
    parameters: [{$ref: '#/components/parameters/contextId'}]
    get:
      operationId: getConversation
      tags: [conversations]
      summary: Read a conversation
      parameters: [{$ref: '#/components/parameters/consistency'}]
      responses:
        '200': {$ref: '#/components/responses/Conversation'}
        <<: *openAIRead
    post:
      operationId: updateConversation
      tags: [conversations]
      summary: Replace a conversation's metadata
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/ConversationUpdate'}}}}
      responses:
        '200': {$ref: '#/components/responses/Conversation'}
        <<: *openAIWrite
    delete:
      operationId: deleteConversation
      tags: [conversations]
      summary: Purge a conversation and its items
      responses:
        '200': {description: Purged., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/DeletedConversation'}}}}
        <<: *openAIWrite
  /v1/conversations/{id}/items:
    parameters: [{$ref: '#/components/parameters/contextId'}]
    post:
      operationId: createItems
      tags: [conversations]
      summary: Append items, all or none
      parameters: [{$ref: '#/components/parameters/idempotencyKey'}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/NewItems'}}}}
      responses:
        '200': {description: The new items., headers: *replayable, content: {application/json: {schema: {$ref: '#/components/schemas/ItemList'}}}}
        <<: *openAIWrite
    get:
      operationId: listItems
      tags: [conversations]
      summary: List the items of the log, or of the window
      parameters:
        - {name: after, in: query, description: The id of an item. Not with view=window., schema: {type: string}}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 100, default: 20}}
        - {name: order, in: query, schema: {type: string, enum: [asc, desc], default: desc}}
        - {name: view, in: query, description: 'The window comes in one page, whatever the limit.', schema: {type: string, enum: [log, window], default: log}}
        - {name: budget_tokens, in: query, description: Only with view=window., schema: {$ref: '#/components/schemas/Budget'}}
        - {$ref: '#/components/parameters/consistency'}
      responses:
        '200': {description: A page., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/ItemList'}}}}
        <<: *openAIRead
  /v1/conversations/{id}/items/{item}:
    parameters: [{$ref: '#/components/parameters/contextId'}, {name: item, in: path, required: true, schema: {type: string, minLength: 1}}]
    get:
      operationId: getItem
      tags: [conversations]
      summary: Read an item
      parameters: [{$ref: '#/components/parameters/consistency'}]
      responses:
        '200': {description: The item., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/Item'}}}}
        <<: *openAIRead
    delete:
      operationId: deleteItem
      tags: [conversations]
      summary: Remove an item
      responses:
        '200': {$ref: '#/components/responses/Conversation'}
        <<: *openAIWrite
  /api/roosts:
    parameters: [{$ref: '#/components/parameters/apiVersion'}]
    post:
      operationId: createRoost
      tags: [roosts]
      summary: Create a roost or revive a deleted one
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/NewRoost'}}}}
      responses:
        '201': {description: Created., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/Roost'}}}}
        '409': {$ref: '#/components/responses/Problem409'}
        <<: *apiWrite
    get:
      operationId: listRoosts
      tags: [roosts]
      summary: List a site's roosts
      parameters:
        - {$ref: '#/components/parameters/siteId'}
        - {name: includeDeleted, in: query, schema: {type: boolean, default: false}}
        - {name: page_size, in: query, schema: {type: integer, minimum: 1, maximum: 100, default: 20}}
        - {$ref: '#/components/parameters/pageToken'}
        - {$ref: '#/components/parameters/limit'}
        - {$ref: '#/components/parameters/cursor'}
        - {$ref: '#/components/parameters/consistency'}
      responses:
        '200': {description: Newest first., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/RoostPage'}}}}
        <<: *apiRead
  /api/roosts/{roostId}:
    parameters: [{$ref: '#/components/parameters/roostId'}, {$ref: '#/components/parameters/apiVersion'}]
    get:
      operationId: getRoost
      tags: [roosts]
      summary: Read a roost
      parameters: [{$ref: '#/components/parameters/siteId'}, {$ref: '#/components/parameters/consistency'}]
      responses:
        '200': {description: 'The roost, also a deleted one.', headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/RoostDetail'}}}}
        '404': {$ref: '#/components/responses/Problem404'}
        <<: *apiRead
    patch:
      operationId: patchRoost
      tags: [roosts]
      summary: Change a roost's settings
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/RoostPatch'}}}}
      responses:
        '200': {description: Changed., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/RoostUpdated'}}}}
        '404': {$ref: '#/components/responses/Problem404'}
        '409': {$ref: '#/components/responses/Problem409'}
        <<: *apiWrite
    delete:
      operationId: deleteRoost
      tags: [roosts]
      summary: Mark a roost as deleted
      parameters: [{$ref: '#/components/parameters/siteId'}]
      responses:
        '200': {description: 'Deleted, now or before.', headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/RoostDeleted'}}}}
        '404': {$ref: '#/components/responses/Problem404'}
        <<: *apiRead
  /api/roosts/{roostId}/versions:
    parameters: [{$ref: '#/components/parameters/roostId'}, {$ref: '#/components/parameters/apiVersion'}]
    post:
      operationId: publish
      tags: [versions]
      summary: Make a version current; the first one creates the roost
      parameters: [{$ref: '#/components/parameters/idempotencyKey'}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/Publication'}}}}
      responses:
        '200': {description: The history had this body already., headers: *replayable, content: {application/json: {schema: {$ref: '#/components/schemas/Published'}}}}
        '201': {description: A new version., headers: *replayable, content: {application/json: {schema: {$ref: '#/components/schemas/Published'}}}}
        '409': {$ref: '#/components/responses/Problem409'}
        '412': {$ref: '#/components/responses/Problem412'}
        '422': {$ref: '#/components/responses/Problem422'}
        <<: *apiWrite
    get:
      operationId: listVersions
      tags: [versions]
      summary: List a roost's versions
      parameters:
        - {$ref: '#/components/parameters/siteId'}
        - {name: page_size, in: query, schema: {type: integer, minimum: 1, maximum: 100, default: 20}}
        - {$ref: '#/components/parameters/pageToken'}
        - {$ref: '#/components/parameters/limit'}
        - {$ref: '#/components/parameters/cursor'}
        - {$ref: '#/components/parameters/consistency'}
      responses:
        '200': {description: Newest first., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/VersionPage'}}}}
        '404': {$ref: '#/components/responses/Problem404'}
        <<: *apiRead
  /api/roosts/{roostId}/versions/{versionRef}:
    parameters:
      - {$ref: '#/components/parameters/roostId'}
      - {$ref: '#/components/parameters/versionRef'}
      - {$ref: '#/components/parameters/apiVersion'}
    get:
      operationId: getVersion
      tags: [versions]
      summary: Read a version with its body
      parameters: [{$ref: '#/components/parameters/siteId'}, {$ref: '#/components/parameters/consistency'}]
      responses:
        '200': {description: The version., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/VersionDetail'}}}}
        '404': {$ref: '#/components/responses/Problem404'}
        '410': {$ref: '#/components/responses/Problem410'}
        <<: *apiRead
    patch:
      operationId: describeVersion
      tags: [versions]
      summary: Replace a version's description
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/VersionPatch'}}}}
      responses:
        '200': {description: Replaced., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/VersionDescribed'}}}}
        '404': {$ref: '#/components/responses/Problem404'}
        '409': {$ref: '#/components/responses/Problem409'}
        '410': {$ref: '#/components/responses/Problem410'}
        <<: *apiWrite
    delete:
      operationId: pruneVersion
      tags: [versions]
      summary: Prune one version
      parameters:
        - {$ref: '#/components/parameters/siteId'}
        - {name: force, in: query, description: Also if a machine is assigned it., schema: {type: boolean, default: false}}
        - {$ref: '#/components/parameters/idempotencyKey'}
      responses:
        '204': {description: Pruned., headers: *replayable}
        '404': {$ref: '#/components/responses/Problem404'}
        '409': {$ref: '#/components/responses/Problem409'}
        '410': {$ref: '#/components/responses/Problem410'}
        '422': {$ref: '#/components/responses/Problem422'}
        <<: *apiWrite
  /api/roosts/{roostId}/versions/{versionRef}/body:
    parameters:
      - {$ref: '#/components/parameters/roostId'}
      - {$ref: '#/components/parameters/versionRef'}
      - {$ref: '#/components/parameters/apiVersion'}
    get:
      operationId: getVersionBody
      tags: [versions]
      summary: Download the stored bytes of a version
      parameters:
        - {$ref: '#/components/parameters/siteId'}
        - {$ref: '#/components/parameters/consistency'}
        - {$ref: '#/components/parameters/range'}
        - {$ref: '#/components/parameters/ifMatch'}
        - {$ref: '#/components/parameters/ifNoneMatch'}
      responses:
        '200': {$ref: '#/components/responses/Body'}
        '206': {$ref: '#/components/responses/BodyPart'}
        '410': {$ref: '#/components/responses/Problem410'}
        <<: [*download, *apiRead]
  /api/roosts/{roostId}/versions/{versionRef}/files:
    parameters:
      - {$ref: '#/components/parameters/roostId'}
      - {$ref: '#/components/parameters/versionRef'}
      - {$ref: '#/components/parameters/apiVersion'}
    get:
      operationId: listFiles
      tags: [versions]
      summary: List a version's files
      parameters:
        - {$ref: '#/components/parameters/siteId'}
        - {name: prefix, in: query, description: Keeps the paths that start with it., schema: {type: string}}
        - {name: page_size, in: query, schema: {type: integer, minimum: 1, maximum: 500, default: 100}}
        - {$ref: '#/components/parameters/pageToken'}
        - {$ref: '#/components/parameters/limit'}
        - {$ref: '#/components/parameters/cursor'}
        - {$ref: '#/components/parameters/consistency'}
      responses:
        '200': {description: In path order., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/FilePage'}}}}
        '404': {$ref: '#/components/responses/Problem404'}
        '410': {$ref: '#/components/responses/Problem410'}
        <<: *apiRead
  /api/roosts/{roostId}/versions/{versionRef}/diff:
    parameters:
      - {$ref: '#/components/parameters/roostId'}
      - {$ref: '#/components/parameters/versionRef'}
      - {$ref: '#/components/parameters/apiVersion'}
    get:
      operationId: diffVersions
      tags: [versions]
      summary: Compare two versions
      parameters:
        - {$ref: '#/components/parameters/siteId'}
        - {name: against, in: query, required: true, description: The version to compare from., schema: {$ref: '#/components/schemas/VersionRef'}}
        - {$ref: '#/components/parameters/consistency'}
      responses:
        '200': {description: What leads from against to the version in the path., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/Diff'}}}}
        '404': {$ref: '#/components/responses/Problem404'}
        '410': {$ref: '#/components/responses/Problem410'}
        <<: *apiRead
  /api/roosts/{roostId}/version-url:
    parameters: [{$ref: '#/components/parameters/roostId'}, {$ref: '#/components/parameters/apiVersion'}]
    post:
      operationId: signVersionUrl
      tags: [versions]
      summary: Sign a URL for a version's bytes
      parameters: [{$ref: '#/components/parameters/consistency'}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/VersionUrlRequest'}}}}
      responses:
        '200': {description: Good for 15 minutes., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/SignedUrl'}}}}
        '404': {$ref: '#/components/responses/Problem404'}
        '410': {$ref: '#/components/responses/Problem410'}
        <<: *apiBody
  /api/roosts/{roostId}/rollback:
    parameters: [{$ref: '#/components/parameters/roostId'}, {$ref: '#/components/parameters/apiVersion'}]
    post:
      operationId: rollback
      tags: [versions]
      summary: Point the roost at a version in its history
      parameters: [{$ref: '#/components/parameters/idempotencyKey'}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/Rollback'}}}}
      responses:
        '200': {description: Moved., headers: *replayable, content: {application/json: {schema: {$ref: '#/components/schemas/RolledBack'}}}}
        '404': {$ref: '#/components/responses/Problem404'}
        '409': {$ref: '#/components/responses/Problem409'}
        '410': {$ref: '#/components/responses/Problem410'}
        '412': {$ref: '#/components/responses/Problem412'}
        '422': {$ref: '#/components/responses/Problem422'}
        <<: *apiWrite
  /api/signed/roosts/{roostId}/versions/{versionId}:
    parameters:
      - {$ref: '#/components/parameters/roostId'}
      - {name: versionId, in: path, required: true, schema: {$ref: '#/components/schemas/Hash'}}
      - {$ref: '#/components/parameters/apiVersion'}
    get:
      operationId: getSignedVersionBody
      tags: [versions]
      security: []
      summary: Download a version's bytes with a signed URL
      parameters:
        - {$ref: '#/components/parameters/siteId'}
        - {$ref: '#/components/parameters/expires'}
        - {$ref: '#/components/parameters/signature'}
        - {$ref: '#/components/parameters/consistency'}
        - {$ref: '#/components/parameters/range'}
        - {$ref: '#/components/parameters/ifMatch'}
        - {$ref: '#/components/parameters/ifNoneMatch'}
      responses:
        '200': {$ref: '#/components/responses/Body'}
        '206': {$ref: '#/components/responses/BodyPart'}
        '410': {$ref: '#/components/responses/Problem410'}
        <<: [*download, *apiSigned]

  /api/roosts/{roostId}/deploy:
    parameters: [{$ref: '#/components/parameters/roostId'}, {$ref: '#/components/parameters/apiVersion'}]
    post:
      operationId: deploy
      tags: [rollouts]
      summary: Start or schedule the rollout of a version
      parameters: [{$ref: '#/components/parameters/idempotencyKey'}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/Deploy'}}}}
      responses:
        '200': {description: 'A dry run, or the rollout was under way already.', headers: *replayable, content: {application/json: {schema: {$ref: '#/components/schemas/Deployed'}}}}
        '202': {description: Started or scheduled., headers: *replayable, content: {application/json: {schema: {$ref: '#/components/schemas/Deployed'}}}}
        '404': {$ref: '#/components/responses/Problem404'}
        '409': {$ref: '#/components/responses/Problem409'}
        '410': {$ref: '#/components/responses/Problem410'}
        '422': {$ref: '#/components/responses/Problem422'}
        <<: *apiWrite
  /api/roosts/{roostId}/deployments:
    parameters: [{$ref: '#/components/parameters/roostId'}, {$ref: '#/components/parameters/apiVersion'}]
    get:
      operationId: listRollouts
      tags: [rollouts]
      summary: List a roost's rollouts
      parameters:
        - {$ref: '#/components/parameters/siteId'}
        - {name: page_size, in: query, schema: {type: integer, minimum: 1, maximum: 100, default: 20}}
        - {$ref: '#/components/parameters/pageToken'}
        - {$ref: '#/components/parameters/limit'}
        - {$ref: '#/components/parameters/cursor'}
        - {$ref: '#/components/parameters/consistency'}
      responses:
        '200': {description: Newest first., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/RolloutPage'}}}}
        '404': {$ref: '#/components/responses/Problem404'}
        <<: *apiRead
  /api/roosts/{roostId}/deployments/{rolloutId}:
    parameters: &rollout [{$ref: '#/components/parameters/roostId'}, {$ref: '#/components/parameters/rolloutId'}, {$ref: '#/components/parameters/apiVersion'}]
    get:
      operationId: getRollout
      tags: [rollouts]
      summary: Read a rollout and the status of its machines
      parameters: [{$ref: '#/components/parameters/siteId'}, {$ref: '#/components/parameters/consistency'}]
      responses:
        '200': {description: The latest rollout of that version., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/RolloutDetail'}}}}
        '404': {$ref: '#/components/responses/Problem404'}
        <<: *apiRead
  /api/roosts/{roostId}/deployments/{rolloutId}/report:
    parameters: *rollout
    post:
      operationId: report
      tags: [rollouts]
      summary: Report how far a machine has got
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/Report'}}}}
      responses:
        '200': {description: The rollout after the report., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/Rollout'}}}}
        '404': {$ref: '#/components/responses/Problem404'}
        '409': {$ref: '#/components/responses/Problem409'}
        <<: *apiWrite
  /api/roosts/{roostId}/deployments/{rolloutId}/abort:
    parameters: *rollout
    post:
      operationId: abortRollout
      tags: [rollouts]
      summary: Stop a rollout
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/Abort'}}}}
      responses:
        '200': {description: 'Aborted, now or before.', headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/Rollout'}}}}
        '404': {$ref: '#/components/responses/Problem404'}
        '409': {$ref: '#/components/responses/Problem409'}
        <<: *apiWrite
  /api/roosts/{roostId}/deployments/{rolloutId}/promote:
    parameters: *rollout
    post:
      operationId: promoteRollout
      tags: [rollouts]
      summary: End a soak or a wait for promotion
      parameters: [{$ref: '#/components/parameters/idempotencyKey'}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/Abort'}}}}
      responses:
        '200': {description: The next machines have begun., headers: *replayable, content: {application/json: {schema: {$ref: '#/components/schemas/Rollout'}}}}
        '404': {$ref: '#/components/responses/Problem404'}
        '409': {$ref: '#/components/responses/Problem409'}
        '422': {$ref: '#/components/responses/Problem422'}
        <<: *apiWrite
  /api/roosts/{roostId}/resync:
    parameters: [{$ref: '#/components/parameters/roostId'}, {$ref: '#/components/parameters/apiVersion'}]
    post:
      operationId: resync
      tags: [rollouts]
      summary: Roll the current version out to every target at once
      parameters: [{$ref: '#/components/parameters/idempotencyKey'}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/Abort'}}}}
      responses:
        '200': {description: Started., headers: *replayable, content: {application/json: {schema: {$ref: '#/components/schemas/Resynced'}}}}
        '404': {$ref: '#/components/responses/Problem404'}
        '409': {$ref: '#/components/responses/Problem409'}
        '422': {$ref: '#/components/responses/Problem422'}
        <<: *apiWrite
  /api/sites:
    parameters: [{$ref: '#/components/parameters/apiVersion'}]
    get:
      operationId: listSites
      tags: [roosts]
      summary: List the sites in which the key may read a roost
      parameters: [{$ref: '#/components/parameters/consistency'}]
      responses:
        '200': {description: In order of id., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/Sites'}}}}
        <<: *apiRead
  /api/sites/{siteId}/fleet:
    parameters: [{name: siteId, in: path, required: true, schema: {$ref: '#/components/schemas/SiteId'}}, {$ref: '#/components/parameters/apiVersion'}]
    get:
      operationId: getFleet
      tags: [rollouts]
      summary: Read what each machine should hold, what it runs, and when it last called
      parameters: [{$ref: '#/components/parameters/consistency'}]
      responses:
        '200': {description: In order of id., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/Fleet'}}}}
        <<: *apiRead
  /api/sites/{siteId}/machines/{machineId}/assignments:
    parameters:
      - {name: siteId, in: path, required: true, schema: {$ref: '#/components/schemas/SiteId'}}
      - {name: machineId, in: path, required: true, schema: {$ref: '#/components/schemas/MachineId'}}
      - {$ref: '#/components/parameters/apiVersion'}
    get:
      operationId: getAssignments
      tags: [rollouts]
      summary: Read what a machine should hold, or wait for news of it
      parameters:
        - {name: wait, in: query, description: 'Seconds, or a duration such as 500ms. Above 60 s counts as 60 s.', schema: {type: string, default: '0'}}
        - {name: running, in: query, description: 'ROOST:VERSION_ID:ERROR, for each roost that the machine has.', schema: {type: array, items: {type: string}}}
        - {name: since, in: query, description: 'Wait for a revision other than this. Absent means wait for a pending assignment.', schema: {type: string}}
        - {$ref: '#/components/parameters/consistency'}
      responses:
        '200': {description: 'The whole list, also when the wait ran out.', headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/Assignments'}}}}
        <<: *apiRead

  /api/sites/{siteId}/quota:
    parameters: [{name: siteId, in: path, required: true, schema: {$ref: '#/components/schemas/SiteId'}}, {$ref: '#/components/parameters/apiVersion'}]
    get:
      operationId: getQuota
      tags: [chunks]
      summary: Read how many bytes of chunks a site has, and may have
      parameters: [{$ref: '#/components/parameters/consistency'}]
      responses:
        '200': {description: Also for a site that has nothing., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/Quota'}}}}
        <<: *apiRead
    put:
      operationId: setQuota
      tags: [chunks]
      summary: Set or lift a site's quota
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/QuotaLimit'}}}}
      responses:
        '200': {description: A limit below the use removes nothing., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/Quota'}}}}
        <<: *apiWrite
  /api/chunks/upload:
    parameters: [{$ref: '#/components/parameters/siteId'}, {$ref: '#/components/parameters/apiVersion'}]
    post:
      operationId: putChunks
      tags: [chunks]
      summary: Upload many chunks, all or none
      requestBody:
        required: true
        description: A tar archive of at most 64 MiB, with 1 to 1000 regular files, each named by its SHA-256.
        content: {application/x-tar: {schema: {$ref: '#/components/schemas/Bytes'}}}
      responses:
        '200': {description: Durable on a majority of nodes., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/ChunksStored'}}}}
        '402': {$ref: '#/components/responses/Problem402'}
        <<: *apiWrite
  /api/chunks/check:
    parameters: [{$ref: '#/components/parameters/apiVersion'}]
    post:
      operationId: checkChunks
      tags: [chunks]
      summary: Ask which chunks a site lacks
      description: Unless it is stale, it starts the grace period afresh for those that the site has and nothing refers to.
      parameters: [{$ref: '#/components/parameters/consistency'}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/ChunkList'}}}}
      responses:
        '200': {description: 'Each once, in the order asked.', headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/MissingChunks'}}}}
        <<: *apiBody
  /api/chunks/upload-urls:
    parameters: [{$ref: '#/components/parameters/apiVersion'}]
    post:
      operationId: signUploadUrls
      tags: [chunks]
      summary: Sign URLs to PUT chunks to
      parameters: [{$ref: '#/components/parameters/consistency'}]
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/ChunkList'}}}}
      responses:
        '200': {description: Good for 60 minutes., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/ChunkUrls'}}}}
        '402': {$ref: '#/components/responses/Problem402'}
        <<: *apiBody
  /api/chunks/download-urls:
    parameters: [{$ref: '#/components/parameters/apiVersion'}, {$ref: '#/components/parameters/consistency'}]
    post:
      operationId: signDownloadUrls
      tags: [chunks]
      summary: Sign URLs to GET chunks from
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/ChunkList'}}}}
      responses:
        '200': {description: Good for 15 minutes., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/ChunkUrls'}}}}
        <<: *apiBody
    get:
      operationId: signDownloadUrlsByQuery
      tags: [chunks]
      summary: Sign URLs for the chunks named in the query
      parameters:
        - {$ref: '#/components/parameters/siteId'}
        - {name: hash, in: query, required: true, style: form, explode: true, schema: {$ref: '#/components/schemas/Hashes'}}
      responses:
        '200': {description: Good for 15 minutes., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/ChunkUrls'}}}}
        <<: *apiRead
  /api/signed/chunks/{hash}:
    parameters:
      - {$ref: '#/components/parameters/hash'}
      - {$ref: '#/components/parameters/siteId'}
      - {$ref: '#/components/parameters/expires'}
      - {$ref: '#/components/parameters/signature'}
      - {$ref: '#/components/parameters/apiVersion'}
    put:
      operationId: putChunk
      tags: [chunks]
      security: []
      summary: Upload a chunk with a signed URL
      requestBody: {required: true, description: 1 byte to 4 MiB., content: &bytes {application/octet-stream: {schema: {$ref: '#/components/schemas/Bytes'}}}}
      responses:
        '200': {description: Durable on a majority of nodes., headers: *tagged, content: {application/json: {schema: {$ref: '#/components/schemas/ChunkStored'}}}}
        '402': {$ref: '#/components/responses/Problem402'}
        '408': {$ref: '#/components/responses/Problem408'}
        '413': {$ref: '#/components/responses/Problem413'}
        '507': {$ref: '#/components/responses/Problem507'}
        <<: *apiSigned
    get:
      operationId: getChunk
      tags: [chunks]
      security: []
      summary: Download a chunk with a signed URL
      parameters:
        - {$ref: '#/components/parameters/consistency'}
        - {$ref: '#/components/parameters/range'}
        - {$ref: '#/components/parameters/ifMatch'}
        - {$ref: '#/components/parameters/ifNoneMatch'}
      responses:
        '200': {description: The chunk., headers: *whole, content: *bytes}
        '206': {description: The range asked for., headers: *part, content: *bytes}
        <<: [*download, *apiSigned]
  /api/chunks/{hash}/mount:
    parameters: [{$ref: '#/components/parameters/hash'}, {$ref: '#/components/parameters/apiVersion'}]
    post:
      operationId: mountChunk
      tags: [chunks]
      summary: Record that one roost uses a chunk of another
      description: siteId, from and to are all required. Each is read from the body, or else from the query.
      parameters:
        - {name: siteId, in: query, schema: {$ref: '#/components/schemas/SiteId'}}
        - {name: from, in: query, schema: {$ref: '#/components/schemas/RoostId'}}
        - {name: to, in: query, schema: {$ref: '#/components/schemas/RoostId'}}
      requestBody: {content: {application/json: {schema: {$ref: '#/components/schemas/Mount'}}}}
      responses:
        '201': {description: 'Recorded, now or before.', headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/Mounted'}}}}
        '404': {$ref: '#/components/responses/Problem404'}
        '409': {$ref: '#/components/responses/Problem409'}
        <<: *apiWrite
  /api/chunks/{hash}/referrers:
    parameters: [{$ref: '#/components/parameters/hash'}, {$ref: '#/components/parameters/apiVersion'}]
    get:
      operationId: listReferrers
      tags: [chunks]
      summary: List the versions and mounts that use a chunk
      parameters:
        - {$ref: '#/components/parameters/siteId'}
        - {name: page_size, in: query, schema: {type: integer, minimum: 1, maximum: 200, default: 50}}
        - {$ref: '#/components/parameters/pageToken'}
        - {$ref: '#/components/parameters/limit'}
        - {$ref: '#/components/parameters/cursor'}
        - {$ref: '#/components/parameters/consistency'}
      responses:
        '200': {description: Newest first., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/ReferrerPage'}}}}
        <<: *apiRead
  /api/version:
    parameters: [{$ref: '#/components/parameters/apiVersion'}]
    get:
      operationId: getApiVersion
      tags: [node]
      security: []
      summary: List the values that Roost-Version may have
      responses:
        '200': {description: The dates., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/ApiVersions'}}}}
        <<: *apiAny

  /api/keys:
    parameters: [{$ref: '#/components/parameters/apiVersion'}]
    post:
      operationId: createKey
      tags: [keys]
      summary: Make a key
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/KeyRequest'}}}}
      responses:
        '201': {description: The value is shown only this once., headers: *secret, content: {application/json: {schema: {$ref: '#/components/schemas/NewKey'}}}}
        <<: *apiWrite
    get:
      operationId: listKeys
      tags: [keys]
      summary: List the keys, without their values
      parameters:
        - {name: includeRevoked, in: query, schema: {type: boolean, default: false}}
        - {$ref: '#/components/parameters/consistency'}
      responses:
        '200': {description: Expired ones too., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/Keys'}}}}
        <<: *apiRead
  /api/keys/{keyId}:
    parameters: &key [{name: keyId, in: path, required: true, schema: {$ref: '#/components/schemas/KeyId'}}, {$ref: '#/components/parameters/apiVersion'}]
    delete:
      operationId: revokeKey
      tags: [keys]
      summary: End all of a key's values
      responses:
        '200': {description: 'Revoked, now or before.', headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/Key'}}}}
        '404': {$ref: '#/components/responses/Problem404'}
        <<: *apiRead
  /api/keys/{keyId}/rotate:
    parameters: *key
    post:
      operationId: rotateKey
      tags: [keys]
      summary: Give a key a new value; the old one works for 24 hours
      requestBody: {content: {application/json: {schema: {$ref: '#/components/schemas/Rotation'}}}}
      responses:
        '200': {description: The value is shown only this once., headers: *secret, content: {application/json: {schema: {$ref: '#/components/schemas/RotatedKey'}}}}
        '404': {$ref: '#/components/responses/Problem404'}
        '409': {$ref: '#/components/responses/Problem409'}
        <<: *apiWrite
  /api/whoami:
    parameters: [{$ref: '#/components/parameters/apiVersion'}]
    get:
      operationId: whoami
      tags: [keys]
      summary: Read the caller's id and key
      responses:
        '200': {description: Any valid key may ask., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/Identity'}}}}
        <<: *apiRead

  /v1/cluster:
    get:
      operationId: getCluster
      tags: [cluster]
      summary: Read this node's view of the cluster
      responses:
        '200': {description: Needs no quorum., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/ClusterStatus'}}}}
        <<: *keyed
  /v1/cluster/members/{id}:
    parameters: [{name: id, in: path, required: true, description: A node id., schema: {type: string}}]
    delete:
      operationId: removeMember
      tags: [cluster]
      summary: Remove a member unless that would lose the quorum, or the majority of a chunk's copies
      responses:
        '200': {description: Removed., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/Removed'}}}}
        '404': {$ref: '#/components/responses/Error404'}
        '409': {$ref: '#/components/responses/Error409'}
        <<: *read
  /v1/cluster/transfer-leader:
    post:
      operationId: transferLeader
      tags: [cluster]
      summary: Hand leadership to another voter
      requestBody: {content: {application/json: {schema: {$ref: '#/components/schemas/Transfer'}}}}
      responses:
        '200': {description: The new leader., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/Transferred'}}}}
        '404': {$ref: '#/components/responses/Error404'}
        '409': {$ref: '#/components/responses/Error409'}
        <<: *body
  /v1/cluster/verify:
    post:
      operationId: verifyReplicas
      tags: [cluster]
      summary: Have every member hash its state at one log index
      requestBody: {content: {application/json: {schema: {$ref: '#/components/schemas/VerifyRequest'}}}}
      responses:
        '200': {description: 'The hashes, equal or not.', headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/Verification'}}}}
        <<: *body
  /v1/cluster/upgrade:
    post:
      operationId: upgradeCluster
      tags: [cluster]
      summary: Raise the cluster's data format to the newest that its members read
      responses:
        '200': {description: 'The format before and after, which may be the same.', headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/Upgraded'}}}}
        '409': {$ref: '#/components/responses/Error409'}
        <<: *read
  /v1/cluster/reset-time:
    post:
      operationId: resetTime
      tags: [cluster]
      summary: Set the stored time back to the voters' clocks
      responses:
        '200': {description: The stored time before and after., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/TimeReset'}}}}
        '501': {$ref: '#/components/responses/Error501'}
        <<: *read
  /v1/cluster/gc:
    post:
      operationId: collectGarbage
      tags: [cluster]
      summary: Remove the chunks that nothing refers to
      requestBody: {content: {application/json: {schema: {$ref: '#/components/schemas/CollectRequest'}}}}
      responses:
        '200': {description: 'What was removed, or would be.', headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/Collection'}}}}
        <<: *body
  /v1/cluster/backup:
    get:
      operationId: backup
      tags: [cluster]
      summary: Download the state and all chunks
      parameters: [{$ref: '#/components/parameters/consistency'}]
      responses:
        '200': {description: A file for rookery restore., headers: *id, content: *bytes}
        '507': {$ref: '#/components/responses/Error507'}
        <<: *read
  /debug/pprof/:
    get:
      operationId: listProfiles
      tags: [node]
      summary: List the profiles of this node's process
      responses:
        '200': {description: Needs no quorum., headers: *id, content: {text/html: {schema: {type: string}}}}
        <<: *keyed
  /debug/pprof/{profile}:
    parameters: [{name: profile, in: path, required: true, description: 'Such as profile, heap, goroutine or trace.', schema: {type: string}}]
    get:
      operationId: getProfile
      tags: [node]
      summary: Read a profile, for go tool pprof
      parameters:
        - {name: seconds, in: query, description: How long to measure., schema: {type: integer, minimum: 1, maximum: 600}}
        - {name: debug, in: query, description: 1 or 2 for text., schema: {type: integer}}
      responses:
        '200': {description: Needs no quorum., headers: {<<: *id, Content-Disposition: {$ref: '#/components/headers/MaybeText'}}, content: {<<: *bytes, text/plain: {schema: {type: string}}}}
        '404': {$ref: '#/components/responses/Error404'}
        <<: *keyed
  /health/live:
    get:
      operationId: live
      tags: [node]
      security: []
      summary: Ask whether the process serves
      responses: {'200': {$ref: '#/components/responses/Healthy'}, <<: *probe}
  /health/ready:
    get:
      operationId: ready
      tags: [node]
      security: []
      summary: Ask whether this node is caught up and in touch with a quorum
      responses:
        '200': {$ref: '#/components/responses/Healthy'}
        '503': {description: It is not., headers: *retry, content: {application/json: {schema: {$ref: '#/components/schemas/NotReady'}}}}
        <<: *probe
  /metrics:
    get:
      operationId: getMetrics
      tags: [node]
      security: []
      summary: Read Prometheus metrics
      responses:
        '200':
          description: The exposition format.
          headers: {<<: *id, Vary: {$ref: '#/components/headers/Vary'}}
          content: {text/plain: {schema: {type: string}}}
        <<: *probe
  /openapi.json:
    get:
      operationId: getOpenApi
      tags: [node]
      security: []
      summary: Read this document
      responses:
        '200': {description: This document., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/AnyObject'}}}}
        <<: *any
  /docs/errors:
    get:
      operationId: getErrorPage
      tags: [node]
      security: []
      summary: Read the page that problems link to
      responses:
        '200': {description: Every error code., headers: *id, content: {text/html: {schema: {type: string}}}}
        <<: *any
  /:
    get:
      operationId: fromRoot
      tags: [node]
      security: []
      summary: Lead a browser to the status page
      responses:
        '302': {description: 'If Accept names text/html. The page is at ui/.', headers: {<<: *negotiated, Location: {$ref: '#/components/headers/Text'}}}
        '404': {$ref: '#/components/responses/Error404'}
        <<: *any
  /ui:
    get:
      operationId: toStatusPage
      tags: [node]
      security: []
      summary: Go to the status page
      responses:
        '302':
          description: The page is at ui/.
          headers: {<<: *id, Location: {$ref: '#/components/headers/Text'}}
        <<: *any
  /ui/:
    get:
      operationId: getStatusPage
      tags: [node]
      security: []
      summary: Read the status page
      responses:
        '200':
          description: A page for people. It asks for a key if the node needs one.
          headers: &page
            <<: *id
            Cache-Control: {$ref: '#/components/headers/Text'}
            Content-Security-Policy: {$ref: '#/components/headers/Text'}
          content: {text/html: {schema: {type: string}}}
        <<: *any
  /ui/{file}:
    get:
      operationId: getStatusPageFile
      tags: [node]
      security: []
      summary: Read a file of the status page
      parameters: [{name: file, in: path, required: true, description: The names may change in any release., schema: {type: string}}]
      responses:
        '200':
          description: The file.
          headers: *page
          content: {text/html: {schema: {type: string}}, text/css: {schema: {type: string}}, text/javascript: {schema: {type: string}}}
        '404': {$ref: '#/components/responses/Error404'}
        <<: *any

components:
  securitySchemes:
    bearer: {type: http, scheme: bearer, description: 'The root key, or one from POST /api/keys.'}
    apiKey: {type: apiKey, in: header, name: X-Api-Key, description: The same keys. Read if there is no bearer token.}

  parameters:
    contextId:
      name: id
      in: path
      required: true
      description: Up to 256 bytes of UTF-8 without control characters. Send a slash as %2F.
      schema: {type: string, minLength: 1, maxLength: 256, pattern: '^[^\x00-\x1f\x7f-\x9f]+$'}
    ifVersion: {name: if_version, in: query, description: 409 unless the context is at this version., schema: {$ref: '#/components/schemas/Count'}}
    deleteGuard: {name: if_version, in: query, description: 409 unless the context is at this version., schema: {$ref: '#/components/schemas/SafeCount'}}
    idPrefix: {name: prefix, in: query, description: Keeps the ids that start with it., schema: {type: string}}
    metadata:
      name: metadata.KEY
      in: query
      description: 'With any name for KEY, and up to 16 times. Keeps the contexts whose metadata has that string, number or boolean there.'
      schema: {type: string}
    roostId: {name: roostId, in: path, required: true, schema: {$ref: '#/components/schemas/RoostId'}}
    versionRef: {name: versionRef, in: path, required: true, schema: {$ref: '#/components/schemas/VersionRef'}}
    rolloutId: {name: rolloutId, in: path, required: true, description: The id of the version., schema: {$ref: '#/components/schemas/Hash'}}
    hash: {name: hash, in: path, required: true, schema: {$ref: '#/components/schemas/Hash'}}
    siteId: {name: siteId, in: query, required: true, schema: {$ref: '#/components/schemas/SiteId'}}
    consistency:
      name: consistency
      in: query
      description: stale reads this node's replica and needs no quorum.
      schema: {type: string, enum: [linearizable, stale], default: linearizable}
    pageToken: {name: page_token, in: query, description: 'next_page_token, with the same filters.', schema: {type: string}}
    cursor: {name: cursor, in: query, deprecated: true, description: Read if page_token is absent., schema: {type: string}}
    limit: {name: limit, in: query, deprecated: true, description: Read if page_size is absent., schema: {type: integer, minimum: 1}}
    expires: {name: expires, in: query, required: true, description: Unix seconds., schema: {type: integer, format: int64}}
    signature: {name: signature, in: query, required: true, schema: {$ref: '#/components/schemas/Hash'}}
    apiVersion: {name: Roost-Version, in: header, schema: {$ref: '#/components/schemas/ApiVersion'}}
    idempotencyKey:
      name: Idempotency-Key
      in: header
      description: For 24 hours after a success, a repeat gets the same status and body.
      schema: {type: string, minLength: 1, maxLength: 255}
    range: {name: Range, in: header, description: One range of bytes. Several get the whole., schema: {type: string}}
    ifMatch: {name: If-Match, in: header, schema: {type: string}}
    ifNoneMatch: {name: If-None-Match, in: header, schema: {type: string}}

  headers:
    RequestId: {required: true, schema: {$ref: '#/components/schemas/RequestId'}}
    Replayed: {description: Sent if this answer was recorded earlier., schema: {type: string, enum: ['true']}}
    ShouldRetry: {description: 'Sent if a repeat would fail again, or might write twice.', schema: {type: string, enum: ['false']}}
    RetryAfter: {required: true, description: Seconds., schema: {type: string, pattern: '^[1-9][0-9]*$'}}
    ETag: {required: true, description: The SHA-256 of the whole content., schema: {type: string, pattern: '^"[0-9a-f]{64}"$'}}
    AcceptRanges: {required: true, schema: {type: string, enum: [bytes]}}
    ContentRange: {required: true, schema: {type: string, pattern: '^bytes [0-9]+-[0-9]+/[0-9]+$'}}
    ContentSize: {description: Sent unless the range was malformed., schema: {type: string, pattern: '^bytes \*/[0-9]+$'}}
    Allow: {required: true, schema: {type: string}}
    Vary: {schema: {type: string}}
    Handshake: {description: 'What a WebSocket handshake must have, if this one did not.', schema: {type: string}}
    Text: {required: true, schema: {type: string}}
    MaybeText: {schema: {type: string}}
    Challenge: {required: true, schema: {type: string, enum: ['Bearer realm="rookery"']}}
    NoStore: {required: true, schema: {type: string, enum: [no-store]}}
    MaybeNoStore: {schema: {type: string, enum: [no-store]}}
    RateLimit: {description: 'The burst of the tighter limit. Sent if a limit is set, but not by health or metrics, nor with a 401.', schema: &digits {type: string, pattern: '^[0-9]+$'}}
    RateRemaining: {description: Requests left of the burst., schema: *digits}
    RateReset: {description: Seconds until the whole burst is back., schema: *digits}
    RateReason: {required: true, schema: {type: string, enum: [key-rate, global-rate, inflight-bytes, streams]}}

  responses:
    Context: {description: The context., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/Context'}}}}
    NewContext: {description: The new context., headers: *replayable, content: {application/json: {schema: {$ref: '#/components/schemas/Context'}}}}
    Conversation: {description: The conversation., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/Conversation'}}}}
    Healthy: {description: It does., headers: *id, content: {application/json: {schema: {$ref: '#/components/schemas/Health'}}}}
    Body: {description: 'The RFC 8785 form, whose SHA-256 is the id.', headers: *whole, content: {application/json: {schema: {$ref: '#/components/schemas/Version'}}}}
    BodyPart: {description: The range asked for., headers: *part, content: {application/json: {schema: {$ref: '#/components/schemas/Bytes'}}}}
    NotModified: {description: If-None-Match names this content., headers: *tagged}

    Error400:
      description: The request is not acceptable.
      headers: *negotiated
      content: {application/json: {schema: {allOf: [{$ref: '#/components/schemas/Error'}], properties: {error: {enum: [invalid_payload, idempotency_key_required, idempotency_key_invalid]}}}}}
    Error401:
      description: The key is missing, unknown, revoked or expired.
      headers: *challenge
      content: {application/json: {schema: {allOf: [{$ref: '#/components/schemas/Error'}], properties: {error: {enum: [unauthorized, token_expired]}}}}}
    Error403:
      description: The key lacks a permission, the Host is foreign, or a browser wrote or opened a WebSocket from another origin.
      headers: *id
      content: {application/json: {schema: {allOf: [{$ref: '#/components/schemas/Error'}], properties: {error: {enum: [forbidden, scope_insufficient]}}}}}
    Error404:
      description: No such route, context or member.
      headers: *negotiated
      content: {application/json: {schema: {allOf: [{$ref: '#/components/schemas/Error'}], properties: {error: {enum: [not_found]}}}}}
    Error405:
      description: The route takes other methods.
      headers: {<<: *id, Allow: {$ref: '#/components/headers/Allow'}}
      content: {application/json: {schema: {allOf: [{$ref: '#/components/schemas/Error'}], properties: {error: {enum: [method_not_allowed]}}}}}
    Error408:
      description: The body stopped arriving, or came too slowly.
      headers: *id
      content: {application/json: {schema: {allOf: [{$ref: '#/components/schemas/Error'}], properties: {error: {enum: [request_timeout]}}}}}
    Error409:
      description: The state forbids it.
      headers: *id
      content: {application/json: {schema: {allOf: [{$ref: '#/components/schemas/Error'}], properties: {error: {enum: [conflict, context_tombstoned]}}}}}
    Error413:
      description: The body, a record of an import or the metadata is over its limit.
      headers: *id
      content: {application/json: {schema: {allOf: [{$ref: '#/components/schemas/Error'}], properties: {error: {enum: [payload_too_large]}}}}}
    Error422:
      description: The key was used with another body.
      headers: *id
      content: {application/json: {schema: {allOf: [{$ref: '#/components/schemas/Error'}], properties: {error: {enum: [idempotency_key_mismatch]}}}}}
    Error429:
      description: A rate limit is reached, or the node holds as many request bodies or streams as it may.
      headers: *limited
      content: {application/json: {schema: {allOf: [{$ref: '#/components/schemas/Error'}], properties: {error: {enum: [rate_limited]}}}}}
    Error500:
      description: The node's log has the cause.
      headers: *negotiated
      content: {application/json: {schema: {allOf: [{$ref: '#/components/schemas/Error'}], properties: {error: {enum: [internal_error]}}}}}
    Error501:
      description: The request needs a newer data format than the cluster uses.
      headers: *id
      content: {application/json: {schema: {allOf: [{$ref: '#/components/schemas/Error'}], properties: {error: {enum: [cluster_upgrade_required]}}}}}
    Error503:
      description: No quorum, or the bucket that holds the chunks is down.
      headers: *retry
      content: {application/json: {schema: {allOf: [{$ref: '#/components/schemas/Error'}], properties: {error: {enum: [unavailable]}}}}}
    Error507:
      description: A node is short of disk space.
      headers: *id
      content: {application/json: {schema: {allOf: [{$ref: '#/components/schemas/Error'}], properties: {error: {enum: [insufficient_storage]}}}}}

    OpenAIError: {description: The Error of the same status says when., headers: *final, content: &openAIError {application/json: {schema: {$ref: '#/components/schemas/OpenAIError'}}}}
    OpenAI405: {description: The route takes other methods., headers: {<<: *id, Allow: {$ref: '#/components/headers/Allow'}}, content: *openAIError}
    OpenAI401: {description: 'The key is missing, unknown, revoked or expired.', headers: *challenge, content: *openAIError}
    OpenAI429: {description: A limit is reached., headers: *limited, content: *openAIError}
    OpenAI503: {description: No quorum., headers: {<<: *final, Retry-After: {$ref: '#/components/headers/RetryAfter'}}, content: *openAIError}

    Problem400:
      description: The request is not acceptable.
      headers: *id
      content:
        application/problem+json:
          schema:
            allOf: [{$ref: '#/components/schemas/Problem'}]
            properties:
              code:
                enum: [validation_failed, unsupported_version, version_ref_malformed, version_content_immutable,
                  rollback_no_op, idempotency_key_required, idempotency_key_invalid]
    Problem401:
      description: The key is missing, unknown, revoked or expired.
      headers: *challenge
      content: {application/problem+json: {schema: {allOf: [{$ref: '#/components/schemas/Problem'}], properties: {code: {enum: [unauthorized, token_expired]}}}}}
    Problem402:
      description: The upload would take the site past its quota. Nothing was kept.
      headers: *id
      content: {application/problem+json: {schema: {allOf: [{$ref: '#/components/schemas/Problem'}], properties: {code: {enum: [quota_exceeded]}}}}}
    Problem403:
      description: The key lacks a permission or is not the root key, a signed URL is altered or expired, the Host is foreign, or a browser wrote from another origin.
      headers: *id
      content: {application/problem+json: {schema: {allOf: [{$ref: '#/components/schemas/Problem'}], properties: {code: {enum: [forbidden, scope_insufficient]}}}}}
    Problem404:
      description: No such route, roost, chunk, version, rollout, machine or key.
      headers: *id
      content: {application/problem+json: {schema: {allOf: [{$ref: '#/components/schemas/Problem'}], properties: {code: {enum: [not_found, version_not_found]}}}}}
    Problem405:
      description: The route takes other methods.
      headers: {<<: *id, Allow: {$ref: '#/components/headers/Allow'}}
      content: {application/problem+json: {schema: {allOf: [{$ref: '#/components/schemas/Problem'}], properties: {code: {enum: [method_not_allowed]}}}}}
    Problem408:
      description: The body stopped arriving, or came too slowly.
      headers: *id
      content: {application/problem+json: {schema: {allOf: [{$ref: '#/components/schemas/Problem'}], properties: {code: {enum: [request_timeout]}}}}}
    Problem409:
      description: The roost exists or is deleted, the guard is stale, the rollout's state forbids it, or the key is revoked.
      headers: *id
      content: {application/problem+json: {schema: {allOf: [{$ref: '#/components/schemas/Problem'}], properties: {code: {enum: [conflict, version_stale]}}}}}
    Problem410:
      description: The version has been pruned.
      headers: *id
      content: {application/problem+json: {schema: {allOf: [{$ref: '#/components/schemas/Problem'}], properties: {code: {enum: [not_found]}}}}}
    Problem412:
      description: Chunks are missing or If-Match fails. With --stale-status=412, also a stale guard.
      headers: *id
      content: {application/problem+json: {schema: {allOf: [{$ref: '#/components/schemas/Problem'}], properties: {code: {enum: [precondition_failed, version_stale]}}}}}
    Problem413:
      description: The body is over its limit.
      headers: *id
      content: {application/problem+json: {schema: {allOf: [{$ref: '#/components/schemas/Problem'}], properties: {code: {enum: [payload_too_large]}}}}}
    Problem416:
      description: The range is malformed or past the end.
      headers: {<<: *id, Content-Range: {$ref: '#/components/headers/ContentSize'}}
      content: {application/problem+json: {schema: {allOf: [{$ref: '#/components/schemas/Problem'}], properties: {code: {enum: [range_not_satisfiable]}}}}}
    Problem422:
      description: The key was used with another body.
      headers: *id
      content: {application/problem+json: {schema: {allOf: [{$ref: '#/components/schemas/Problem'}], properties: {code: {enum: [idempotency_key_mismatch]}}}}}
    Problem429:
      description: A rate limit is reached, or the node holds as many request bodies as it may.
      headers: *limited
      content: {application/problem+json: {schema: {allOf: [{$ref: '#/components/schemas/Problem'}], properties: {code: {enum: [rate_limited]}}}}}
    Problem500:
      description: The node's log has the cause.
      headers: *id
      content: {application/problem+json: {schema: {allOf: [{$ref: '#/components/schemas/Problem'}], properties: {code: {enum: [internal_error]}}}}}
    Problem501:
      description: The request needs a newer data format than the cluster uses.
      headers: *id
      content: {application/problem+json: {schema: {allOf: [{$ref: '#/components/schemas/Problem'}], properties: {code: {enum: [cluster_upgrade_required]}}}}}
    Problem503:
      description: No quorum, or the bucket that holds the chunks is down.
      headers: *retry
      content: {application/problem+json: {schema: {allOf: [{$ref: '#/components/schemas/Problem'}], properties: {code: {enum: [service_unavailable]}}}}}
    Problem507:
      description: A node is short of disk space.
      headers: *id
      content: {application/problem+json: {schema: {allOf: [{$ref: '#/components/schemas/Problem'}], properties: {code: {enum: [insufficient_storage]}}}}}

  schemas:
    AnyObject: {type: object, additionalProperties: true}
    Bytes: {type: string, format: binary}
    Count: {type: integer, format: int64, minimum: 0}
    SafeCount: {type: integer, format: int64, minimum: 0, maximum: 9007199254740991}
    Ordinal: {type: integer, format: int64, minimum: 1}
    Time: &time {type: string, format: date-time, pattern: '^[0-9-]{10}T[0-9:]{8}\.[0-9]{3}Z$'}
    TimeOrNull: {<<: *time, nullable: true}
    Url: {type: string, format: uri}
    Hash: &hash {type: string, pattern: '^[0-9a-f]{64}$'}
    HashOrNull: {<<: *hash, nullable: true}
    RequestId: {type: string, pattern: '^req_[0-9a-f]{16}$'}
    Outcome: {type: string, enum: [not_applied, unknown], description: 'With a 503 to anything but a GET. unknown: it may have been applied.'}
    RetryAfter: {type: integer, minimum: 1, description: With rate_limited. Seconds.}

    Error:
      type: object
      description: The envelope of errors outside /api. Each response lists its codes.
      required: [error, message]
      properties:
        error: {type: string}
        message: {type: string, minLength: 1}
        current_version: {type: integer, format: int64, minimum: 0, description: With a 409 on a context.}
        required: {$ref: '#/components/schemas/Need'}
        retryAfter: {$ref: '#/components/schemas/RetryAfter'}
        outcome: {$ref: '#/components/schemas/Outcome'}
    OpenAIError:
      type: object
      description: The envelope of errors under /v1/conversations. code is as error in an Error.
      required: [error]
      properties:
        error:
          type: object
          required: [message, type, param, code]
          properties:
            message: {type: string, minLength: 1}
            type: {type: string, enum: [invalid_request_error, rate_limit_error, server_error]}
            param: {type: string, nullable: true}
            code: {type: string}
            current_version: {$ref: '#/components/schemas/Count'}
            required: {$ref: '#/components/schemas/Need'}
            retryAfter: {$ref: '#/components/schemas/RetryAfter'}
            outcome: {$ref: '#/components/schemas/Outcome'}
    ConversationMetadata: {type: object, nullable: true, maxProperties: 16, description: Keys have up to 64 characters., additionalProperties: {type: string, maxLength: 512}}
    NewConversation:
      type: object
      properties:
        items: {type: array, nullable: true, maxItems: 1000, items: {$ref: '#/components/schemas/AnyObject'}}
        metadata: {$ref: '#/components/schemas/ConversationMetadata'}
    ConversationUpdate: {type: object, required: [metadata], properties: {metadata: {$ref: '#/components/schemas/ConversationMetadata'}}}
    Conversation:
      type: object
      required: [id, object, created_at, metadata]
      properties:
        id: {type: string}
        object: {type: string, enum: [conversation]}
        created_at: {type: integer, format: int64, description: Unix seconds.}
        metadata: {$ref: '#/components/schemas/AnyObject'}
    DeletedConversation:
      type: object
      required: [id, object, deleted]
      properties: {id: {type: string}, object: {type: string, enum: [conversation.deleted]}, deleted: {type: boolean, enum: [true]}}
    NewItems: {type: object, required: [items], properties: {items: {type: array, maxItems: 1000, items: {$ref: '#/components/schemas/AnyObject'}}}}
    Item: {type: object, description: An item of OpenAI's Responses API., required: [id, type], properties: {id: {type: string}, type: {type: string}}, additionalProperties: true}
    ItemList:
      type: object
      required: [object, data, first_id, last_id, has_more]
      properties:
        object: {type: string, enum: [list]}
        data: {type: array, items: {$ref: '#/components/schemas/Item'}}
        first_id: {type: string, nullable: true}
        last_id: {type: string, nullable: true}
        has_more: {type: boolean}
    Problem:
      type: object
      description: The envelope of errors under /api (RFC 9457). Each response lists its codes.
      required: [type, title, status, detail, code, docsUrl, requestId]
      properties:
        type: {$ref: '#/components/schemas/Url'}
        title: {type: string, minLength: 1}
        status: {type: integer, minimum: 400, maximum: 599}
        detail: {type: string, minLength: 1}
        code: {type: string}
        docsUrl: {$ref: '#/components/schemas/Url'}
        requestId: {$ref: '#/components/schemas/RequestId'}
        errors:
          type: object
          description: With validation_failed. Keys are paths such as body.siteId and query.page_size.
          additionalProperties: {type: array, minItems: 1, items: {type: string}}
        currentId: {<<: *hash, nullable: true, description: With version_stale.}
        missingChunks: {type: array, minItems: 1, maxItems: 20, items: {$ref: '#/components/schemas/Hash'}}
        sent: {type: string, description: With unsupported_version.}
        supported: {type: array, items: {$ref: '#/components/schemas/ApiVersion'}}
        required: {$ref: '#/components/schemas/Need'}
        retryAfter: {$ref: '#/components/schemas/RetryAfter'}
        outcome: {$ref: '#/components/schemas/Outcome'}

    Budget: {type: integer, format: int64, minimum: 1, maximum: 1099511627776}
    Tokens: &tokens {type: integer, format: int64, minimum: 0, maximum: 1099511627776}
    Ratio: &ratio {type: number, format: double, minimum: 0, exclusiveMinimum: true, maximum: 1}
    IfVersion: {type: integer, format: int64, minimum: 0, maximum: 9007199254740991, nullable: true, description: 409 unless the context is at this version.}
    Ttl: {type: integer, format: int64, minimum: 1, maximum: 4294967296, nullable: true, description: 'Seconds after its last write at which the context is purged. Absent or null means never, also in a PUT that updates.'}
    Strategy: {type: string, enum: [trim, summarize, last_n, skip_parts, manual]}
    MessageFormat: {type: string, enum: [parts, openai-chat, openai-responses, anthropic, gemini, bedrock, ai-sdk, langchain, pydantic-ai]}
    PolicyConfig:
      type: object
      nullable: true
      additionalProperties: true
      description: Stored as sent. Fields that the strategy does not use are not checked.
      properties:
        limit: {type: integer, format: int64, minimum: 1, maximum: 1099511627776, default: 200, nullable: true}
        skip_kinds: {type: array, maxItems: 64, items: {type: string, minLength: 1, maxLength: 128}, default: [tool, reasoning], nullable: true}
        apply: {type: string, enum: [on_trigger, always, null], default: on_trigger, nullable: true}
        keep_system: {type: boolean, default: true, nullable: true}
        keep_text: {type: boolean, default: false, nullable: true}
        target_ratio: {<<: *ratio, default: 0.4, nullable: true, description: At most trigger_ratio.}
        keep_tool_results: {<<: *tokens, default: 3, nullable: true}
        prompt: {type: string, minLength: 1, maxLength: 16000, nullable: true, description: The instructions for the strategy summarize.}
    ContextSettings:
      type: object
      properties:
        message_format: {type: string, nullable: true, allOf: [{$ref: '#/components/schemas/MessageFormat'}], description: 'Absent keeps it, or for a new context is parts. It cannot change once there are messages.'}
        token_budget: {type: integer, format: int64, minimum: 1, maximum: 1099511627776, nullable: true, description: 'Absent keeps it, or for a new context is 128000.'}
        trigger_ratio: {<<: *ratio, default: 0.7, nullable: true}
        policy:
          type: object
          nullable: true
          description: Absent means manual in the format parts, and trim in the others.
          required: [strategy]
          properties: {strategy: {$ref: '#/components/schemas/Strategy'}, config: {$ref: '#/components/schemas/PolicyConfig'}}
        metadata: {type: object, additionalProperties: true, nullable: true, description: Up to 64 KiB. Absent keeps what is there.}
        ttl_seconds: {$ref: '#/components/schemas/Ttl'}
    MetadataPatch: {type: object, required: [metadata], properties: {metadata: {$ref: '#/components/schemas/AnyObject'}}}
    Context:
      type: object
      required: [id, token_budget, trigger_ratio, policy, metadata, ttl_seconds, status, version, last_seq, created_at, updated_at]
      properties:
        id: {type: string, minLength: 1}
        message_format: {$ref: '#/components/schemas/MessageFormat'}
        token_budget: {$ref: '#/components/schemas/Budget'}
        trigger_ratio: {$ref: '#/components/schemas/Ratio'}
        policy:
          type: object
          required: [strategy, config]
          properties: {strategy: {$ref: '#/components/schemas/Strategy'}, config: {$ref: '#/components/schemas/AnyObject'}}
        metadata: {$ref: '#/components/schemas/AnyObject'}
        ttl_seconds: {$ref: '#/components/schemas/Ttl'}
        status: {type: string, enum: [active, tombstoned]}
        version: {$ref: '#/components/schemas/Count'}
        last_seq: {$ref: '#/components/schemas/Count'}
        created_at: {$ref: '#/components/schemas/Time'}
        updated_at: {$ref: '#/components/schemas/Time'}
        summary_error:
          type: object
          description: There while the strategy summarize fails.
          required: [message, failures, at, retry_at]
          properties: {message: {type: string}, failures: {$ref: '#/components/schemas/Ordinal'}, at: {$ref: '#/components/schemas/Time'}, retry_at: {$ref: '#/components/schemas/Time'}}
    MatchPage:
      type: object
      required: [matches, next_page_token]
      properties:
        matches:
          type: array
          maxItems: 1000
          items: {type: object, required: [context_id, seq, snippet], properties: {context_id: {type: string}, seq: {$ref: '#/components/schemas/Ordinal'}, snippet: {type: string}}}
        next_page_token: {type: string, description: Empty on the last page.}
    ContextPage:
      type: object
      required: [contexts, next_page_token]
      properties:
        contexts: {type: array, maxItems: 1000, items: {$ref: '#/components/schemas/Context'}}
        next_page_token: {type: string, description: Empty on the last page.}
    Fork:
      type: object
      required: [id]
      properties:
        id: {type: string, minLength: 1, maxLength: 256, description: The new context's id.}
        at_seq: {type: integer, format: int64, minimum: 0, maximum: 9007199254740991, nullable: true, description: 'The last message to copy, as if appended afresh. Absent copies the compactions and the window too.'}
    Parts:
      type: array
      items: {type: object, additionalProperties: true, required: [type], properties: {type: {type: string}}}
    BareMessage: {type: object, additionalProperties: true, description: 'A message in a format other than parts, as its SDK writes it. Nothing is added to it.'}
    NewMessage: {anyOf: [{$ref: '#/components/schemas/NewPartsMessage'}, {$ref: '#/components/schemas/BareMessage'}]}
    TokenCounts: {type: array, nullable: true, description: One for each message. null has it estimated., items: {<<: *tokens, nullable: true}}
    Entry:
      type: object
      description: What the server knows of a bare message.
      required: [token_count, inserted_at]
      properties:
        seq: {type: integer, format: int64, minimum: 1, description: 'Absent for a message that came from a compaction, or that a window made.'}
        token_count: {$ref: '#/components/schemas/Tokens'}
        inserted_at: {$ref: '#/components/schemas/Time'}
        altered: {type: boolean, enum: [true], description: 'The window changed the message, or made it.'}
    BareRecord: {type: object, allOf: [{$ref: '#/components/schemas/Entry'}], required: [message], properties: {message: {$ref: '#/components/schemas/BareMessage'}}}
    BareMessages:
      type: object
      required: [messages, entries]
      properties:
        messages: {type: array, items: {$ref: '#/components/schemas/BareMessage'}}
        entries: {type: array, description: One for each message., items: {$ref: '#/components/schemas/Entry'}}
    NewPartsMessage:
      type: object
      description: Other fields are kept, except seq and inserted_at.
      additionalProperties: true
      required: [role, parts]
      properties:
        role: {type: string, minLength: 1}
        parts: {$ref: '#/components/schemas/Parts'}
        token_count: {<<: *tokens, nullable: true, description: Estimated if absent.}
        metadata: {type: object, additionalProperties: true, nullable: true}
    Message:
      type: object
      additionalProperties: true
      required: [role, parts, token_count, metadata, inserted_at]
      properties:
        seq: {type: integer, format: int64, minimum: 1, description: Absent in a message that came from a compaction.}
        role: {type: string, minLength: 1}
        parts: {$ref: '#/components/schemas/Parts'}
        token_count: {$ref: '#/components/schemas/Tokens'}
        metadata: {$ref: '#/components/schemas/AnyObject'}
        inserted_at: {$ref: '#/components/schemas/Time'}
    LoggedMessage: {required: [seq], allOf: [{$ref: '#/components/schemas/Message'}]}
    Append:
      type: object
      oneOf:
        - {required: [message], properties: {message: {type: object}}}
        - {required: [messages], properties: {messages: {type: array}}}
      properties:
        message: {type: object, nullable: true, allOf: [{$ref: '#/components/schemas/NewMessage'}]}
        messages: {type: array, nullable: true, minItems: 1, maxItems: 1000, items: {$ref: '#/components/schemas/NewMessage'}}
        token_counts: {$ref: '#/components/schemas/TokenCounts'}
        if_version: {$ref: '#/components/schemas/IfVersion'}
    Appended:
      type: object
      description: For a batch, the last seq and version, and the sum of the estimates.
      required: [seq, version, token_estimate]
      properties:
        first_seq: {type: integer, format: int64, minimum: 1, description: Only for a batch.}
        seq: {$ref: '#/components/schemas/Ordinal'}
        version: {$ref: '#/components/schemas/Ordinal'}
        token_estimate: {$ref: '#/components/schemas/Tokens'}
        window: {description: 'If asked for, and it could be read.', allOf: [{$ref: '#/components/schemas/Window'}]}
    Appends:
      type: object
      required: [appends]
      properties:
        appends:
          type: array
          maxItems: 1000
          items:
            allOf:
              - {$ref: '#/components/schemas/Append'}
              - type: object
                required: [context_id]
                properties:
                  context_id: {type: string}
                  idempotency_key: {type: string, nullable: true}
                  window: {type: boolean, nullable: true, description: 'As ?window=true, while the answer stays under 4 MiB.'}
                  held_window: {type: string, nullable: true, description: As Held-Window.}
    AppendResults:
      type: object
      required: [results]
      properties:
        results:
          type: array
          items:
            description: The status and the body that a request of its own would have got.
            type: object
            required: [status]
            properties: {status: {type: integer}, replayed: {type: boolean}}
            anyOf: [{$ref: '#/components/schemas/Appended'}, {$ref: '#/components/schemas/Error'}]
    Compaction:
      type: object
      anyOf: [{required: [replacement]}, {required: [summary, through_seq, based_on_version]}]
      properties:
        summary: {type: array, minItems: 1, maxItems: 1000, items: {$ref: '#/components/schemas/NewMessage'}, description: 'Stands for the messages up to through_seq, apart from the head.'}
        through_seq: {$ref: '#/components/schemas/SafeCount'}
        based_on_version: {$ref: '#/components/schemas/SafeCount'}
        replacement: {type: array, items: {$ref: '#/components/schemas/NewMessage'}}
        token_counts: {$ref: '#/components/schemas/TokenCounts'}
        if_version: {$ref: '#/components/schemas/IfVersion'}
    Rewind: {type: object, required: [to_seq], properties: {to_seq: {$ref: '#/components/schemas/SafeCount'}, if_version: {$ref: '#/components/schemas/IfVersion'}}}
    Rewound: {type: object, required: [version, summary_discarded], properties: {version: {$ref: '#/components/schemas/Ordinal'}, summary_discarded: {type: boolean}}}
    Replacement:
      type: object
      required: [message]
      properties:
        message: {$ref: '#/components/schemas/NewMessage'}
        token_counts: {$ref: '#/components/schemas/TokenCounts'}
        if_version: {$ref: '#/components/schemas/IfVersion'}
    Corrected:
      type: object
      required: [version, covered_by_summary]
      properties:
        version: {$ref: '#/components/schemas/Ordinal'}
        covered_by_summary: {type: boolean, description: 'A summary stands for the message, and may repeat its old text.'}
    Compacted: {type: object, required: [version], properties: {version: {$ref: '#/components/schemas/Ordinal'}}}
    Tail:
      type: object
      anyOf:
        - {required: [messages], properties: {messages: {type: array, maxItems: 1000, items: {$ref: '#/components/schemas/LoggedMessage'}}}}
        - {$ref: '#/components/schemas/BareMessages'}
    Window:
      type: object
      required: [version, used_tokens, needs_compaction, omitted_messages, over_budget, segments, messages]
      anyOf:
        - {properties: {messages: {type: array, items: {$ref: '#/components/schemas/Message'}}}}
        - {$ref: '#/components/schemas/BareMessages'}
      properties:
        version: {$ref: '#/components/schemas/Count'}
        used_tokens: {$ref: '#/components/schemas/Count'}
        needs_compaction: {type: boolean}
        omitted_messages: {$ref: '#/components/schemas/Count'}
        segments: {type: array, maxItems: 2, items: {$ref: '#/components/schemas/Segment'}}
        over_budget: {type: boolean, description: Even the least that the rules allow is above the budget.}
        open_calls: {type: array, items: {type: string}, description: 'The ids of the calls that await a result. Absent where a context of parts is cut by count.'}
        window_id: {type: string, description: 'With Held-Window: what to send in it next time.'}
        held:
          description: 'With Held-Window: the window is these slices [from, to) of the held one, and then messages. The same goes for entries.'
          type: array
          items: {type: array, minItems: 2, maxItems: 2, items: {type: integer, minimum: 0}}
    Segment:
      type: object
      required: [type, from_seq, to_seq]
      properties:
        type: {type: string, enum: [summary, live]}
        from_seq: {$ref: '#/components/schemas/Ordinal'}
        to_seq: {$ref: '#/components/schemas/Ordinal'}

    Event:
      oneOf:
        - {$ref: '#/components/schemas/MessageEvent'}
        - {$ref: '#/components/schemas/CompactionEvent'}
        - {$ref: '#/components/schemas/RewindEvent'}
        - {$ref: '#/components/schemas/CorrectionEvent'}
        - {$ref: '#/components/schemas/ContextEvent'}
        - {$ref: '#/components/schemas/TombstonedEvent'}
        - {$ref: '#/components/schemas/PingEvent'}
    MessageEvent:
      type: object
      required: [type, version, seq, message]
      properties:
        type: {type: string, enum: [message]}
        version: {$ref: '#/components/schemas/Ordinal'}
        seq: {$ref: '#/components/schemas/Ordinal'}
      anyOf:
        - {properties: {message: {$ref: '#/components/schemas/LoggedMessage'}}}
        - {$ref: '#/components/schemas/BareRecord'}
    CompactionEvent:
      type: object
      required: [type, version, range]
      properties:
        type: {type: string, enum: [compaction]}
        version: {$ref: '#/components/schemas/Ordinal'}
        range:
          type: object
          description: The seqs that the replacement stands for. Both are 0 if the log was empty.
          required: [from_seq, to_seq]
          properties: {from_seq: {$ref: '#/components/schemas/Count'}, to_seq: {$ref: '#/components/schemas/Count'}}
        through_seq: {type: integer, format: int64, minimum: 0, description: 'Only for a summary, which leaves the head and later messages as they are.'}
    RewindEvent:
      type: object
      required: [type, version, to_seq]
      properties: {type: {type: string, enum: [rewind]}, version: {$ref: '#/components/schemas/Ordinal'}, to_seq: {$ref: '#/components/schemas/Count'}}
    CorrectionEvent:
      type: object
      description: In a stream with messages, message_replaced also has the message as it is now, unless that is gone.
      required: [type, version, seq]
      properties:
        type: {type: string, enum: [message_replaced, message_removed]}
        version: {$ref: '#/components/schemas/Ordinal'}
        seq: {$ref: '#/components/schemas/Ordinal'}
      anyOf:
        - {properties: {message: {$ref: '#/components/schemas/LoggedMessage'}}}
        - {$ref: '#/components/schemas/BareRecord'}
    ExportedGap:
      type: object
      description: The place of a message that was taken back or removed.
      required: [type, version, seq]
      properties:
        type: {type: string, enum: [gap]}
        version: {$ref: '#/components/schemas/Ordinal'}
        seq: {$ref: '#/components/schemas/Ordinal'}
        removed: {type: string, enum: [message, user, reasoning]}
    ContextEvent:
      type: object
      description: Sent when the subscriber first catches up, and whenever it has caught up with a change to these.
      required: [type, version, needs_compaction, used_tokens]
      properties:
        type: {type: string, enum: [context]}
        version: {$ref: '#/components/schemas/Count'}
        needs_compaction: {type: boolean}
        used_tokens: {$ref: '#/components/schemas/Count'}
    TombstonedEvent:
      type: object
      description: The last event of a stream.
      required: [type, version]
      properties:
        type: {type: string, enum: [tombstoned]}
        version: {$ref: '#/components/schemas/Count'}
        purged: {type: boolean, enum: [true], description: The context was purged or has expired.}
    PingEvent: {type: object, description: Every 30 seconds., required: [type], properties: {type: {type: string, enum: [ping]}}}
    ExportRecord:
      description: The head, and then a record for each version in turn. The summaries follow the latest compaction, or in format 2 come last.
      oneOf:
        - {$ref: '#/components/schemas/ExportHead'}
        - {$ref: '#/components/schemas/ExportedMessage'}
        - {$ref: '#/components/schemas/CompactionEvent'}
        - {$ref: '#/components/schemas/RewindEvent'}
        - {$ref: '#/components/schemas/CorrectionEvent'}
        - {$ref: '#/components/schemas/ExportedGap'}
        - {$ref: '#/components/schemas/ExportedSummary'}
    ExportHead:
      type: object
      allOf: [{$ref: '#/components/schemas/Context'}]
      required: [type, format, summaries]
      properties:
        type: {type: string, enum: [context]}
        format: {type: integer, enum: [1, 2]}
        window: {type: object, additionalProperties: true, description: 'In format 2, where the stored window is. Leave it as it is.'}
        summaries: {type: integer, minimum: 0, description: This and version add up to the number of records that follow.}
    ExportedMessage:
      type: object
      allOf: [{$ref: '#/components/schemas/MessageEvent'}]
      required: [in_window]
      properties:
        in_window: {type: boolean}
        replaces: {$ref: '#/components/schemas/Ordinal'}
    ExportedSummary:
      type: object
      required: [type, version, message, in_window]
      properties:
        type: {type: string, enum: [summary]}
        version: {$ref: '#/components/schemas/Ordinal'}
        in_window: {type: boolean}
        position: {$ref: '#/components/schemas/Ordinal'}
        replaces: {$ref: '#/components/schemas/Ordinal'}
      anyOf:
        - {properties: {message: {$ref: '#/components/schemas/Message'}}}
        - {$ref: '#/components/schemas/BareRecord'}

    ApiVersion: {type: string, enum: ['2026-04-22']}
    ApiVersions:
      type: object
      required: [current, supported]
      properties:
        current: {$ref: '#/components/schemas/ApiVersion'}
        supported: {type: array, items: {$ref: '#/components/schemas/ApiVersion'}}
    SiteId: {type: string, pattern: '^[A-Za-z0-9_-]{1,128}$'}
    RoostId: &roostId {type: string, pattern: '^[A-Za-z0-9_-]{1,64}$'}
    RoostIdOrNull: {<<: *roostId, nullable: true}
    Name: &name {type: string, minLength: 1, maxLength: 256}
    Targets: &targets {type: array, maxItems: 10000, items: {type: string, minLength: 1, maxLength: 128}}
    ExtractPath: {type: string, maxLength: 1024, nullable: true}
    KeepVersions: {type: integer, format: int64, minimum: 1, maximum: 9007199254740991, nullable: true, description: 'How many of the newest versions are kept, besides the current, the previous, and those being rolled out or assigned.'}
    Author: {type: string, nullable: true, description: 'The id of a key, root, or null with authentication off.'}
    Page:
      type: object
      description: Both tokens are the same, and empty on the last page.
      required: [next_page_token, nextPageToken]
      properties:
        next_page_token: {type: string}
        nextPageToken: {type: string}
    RoostSettings:
      type: object
      description: null means absent, except that a PATCH clears extractPath or keepVersions with it.
      properties:
        name: {<<: *name, nullable: true}
        targets: {<<: *targets, nullable: true}
        extractPath: {$ref: '#/components/schemas/ExtractPath'}
        keepVersions: {$ref: '#/components/schemas/KeepVersions'}
        chunking: {type: string, enum: [fixed, content, null], nullable: true, description: How rookery push cuts files.}
        autoDeploy: {type: boolean, nullable: true, description: A publish or rollback starts a rollout. true needs the permission deploy.}
    NewRoost:
      type: object
      allOf: [{$ref: '#/components/schemas/RoostSettings'}]
      required: [siteId, name]
      properties:
        siteId: {$ref: '#/components/schemas/SiteId'}
        name: {$ref: '#/components/schemas/Name'}
        roostId: {<<: *roostId, nullable: true, description: Absent means rst_ and 18 random hex digits.}
    RoostPatch:
      type: object
      allOf: [{$ref: '#/components/schemas/RoostSettings'}]
      required: [siteId]
      properties:
        siteId: {$ref: '#/components/schemas/SiteId'}
    RoostName:
      type: object
      required: [roostId, siteId]
      properties:
        roostId: {$ref: '#/components/schemas/RoostId'}
        siteId: {$ref: '#/components/schemas/SiteId'}
    Roost:
      type: object
      allOf: [{$ref: '#/components/schemas/RoostName'}]
      required: [name, targets, extractPath, keepVersions, schemaVersion, currentVersionId, previousVersionId, versionCounter, versionUrl, createdAt, updatedAt, createdBy, deletedAt, tombstoneExpiresAt]
      properties:
        name: {$ref: '#/components/schemas/Name'}
        targets: {$ref: '#/components/schemas/Targets'}
        extractPath: {$ref: '#/components/schemas/ExtractPath'}
        keepVersions: {$ref: '#/components/schemas/KeepVersions'}
        chunking: {type: string, enum: [fixed, content]}
        autoDeploy: {type: boolean}
        schemaVersion: {type: integer, enum: [2]}
        currentVersionId: {$ref: '#/components/schemas/HashOrNull'}
        previousVersionId: {$ref: '#/components/schemas/HashOrNull'}
        versionCounter: {$ref: '#/components/schemas/Count'}
        versionUrl: {type: string, format: uri, nullable: true}
        createdAt: {$ref: '#/components/schemas/Time'}
        updatedAt: {$ref: '#/components/schemas/Time'}
        createdBy: {$ref: '#/components/schemas/Author'}
        deletedAt: {$ref: '#/components/schemas/TimeOrNull'}
        tombstoneExpiresAt: {$ref: '#/components/schemas/TimeOrNull'}
    RoostDetail:
      type: object
      allOf: [{$ref: '#/components/schemas/Roost'}]
      required: [currentVersion, previousVersion]
      properties:
        currentVersion: {type: object, nullable: true, allOf: [{$ref: '#/components/schemas/VersionRow'}]}
        previousVersion: {type: object, nullable: true, allOf: [{$ref: '#/components/schemas/VersionRow'}]}
    RoostPage:
      type: object
      allOf: [{$ref: '#/components/schemas/Page'}]
      required: [roosts]
      properties:
        roosts: {type: array, items: {$ref: '#/components/schemas/Roost'}}
    RoostUpdated:
      type: object
      allOf: [{$ref: '#/components/schemas/RoostName'}]
      required: [updated]
      properties:
        updated: {type: array, minItems: 1, items: {type: string, enum: [name, targets, extractPath, keepVersions, chunking, autoDeploy]}}
    RoostDeleted:
      type: object
      allOf: [{$ref: '#/components/schemas/RoostName'}]
      required: [softDeleted, tombstoneExpiresAt]
      properties:
        softDeleted: {type: boolean, enum: [true]}
        tombstoneExpiresAt: {$ref: '#/components/schemas/Time'}

    VersionRef: {type: string, pattern: '^(current|previous|first|[vV#]?[1-9][0-9]*|[0-9a-f]{64}|vrs_[0-9a-f]{1,64})$'}
    Description: {type: string, maxLength: 500, nullable: true}
    Guard: {type: string, maxLength: 128, nullable: true, description: 'The id that must be current, or null for no version yet. Absent means no guard.'}
    Version:
      type: object
      description: Other fields are kept, and count toward the id.
      additionalProperties: true
      required: [schemaVersion, mediaType, config, files]
      properties:
        schemaVersion: {type: integer, enum: [2]}
        mediaType: {type: string, enum: [application/vnd.owlette.version.v1+json]}
        config: {$ref: '#/components/schemas/AnyObject'}
        files: {type: array, minItems: 1, maxItems: 100000, items: {$ref: '#/components/schemas/File'}}
    File:
      type: object
      description: size is the sum of the chunks' sizes.
      additionalProperties: true
      required: [path, size, chunks]
      properties:
        path: {type: string, minLength: 1, description: 'Relative, with forward slashes.'}
        size: {$ref: '#/components/schemas/Count'}
        chunks: {type: array, items: {$ref: '#/components/schemas/Chunk'}}
    Chunk:
      type: object
      additionalProperties: true
      required: [hash, size]
      properties:
        hash: {$ref: '#/components/schemas/Hash'}
        size: {type: integer, minimum: 1, maximum: 4194304}
    Publication:
      type: object
      allOf: [{$ref: '#/components/schemas/RoostSettings'}]
      required: [siteId, version]
      properties:
        siteId: {$ref: '#/components/schemas/SiteId'}
        version: {$ref: '#/components/schemas/Version'}
        description: {$ref: '#/components/schemas/Description'}
        expectedCurrentVersionId: {$ref: '#/components/schemas/Guard'}
    Published:
      type: object
      required: [versionId, versionNumber, currentVersionId, previousVersionId]
      properties:
        versionId: {$ref: '#/components/schemas/Hash'}
        versionNumber: {$ref: '#/components/schemas/Ordinal'}
        currentVersionId: {$ref: '#/components/schemas/Hash'}
        previousVersionId: {$ref: '#/components/schemas/HashOrNull'}
    VersionTag:
      type: object
      required: [versionId, versionNumber]
      properties:
        versionId: {$ref: '#/components/schemas/Hash'}
        versionNumber: {$ref: '#/components/schemas/Ordinal'}
    VersionMetadata:
      type: object
      required: [versionUrl, createdAt, createdBy, totalSize, totalFiles, parentVersionId]
      properties:
        versionUrl: {$ref: '#/components/schemas/Url'}
        createdAt: {$ref: '#/components/schemas/Time'}
        createdBy: {$ref: '#/components/schemas/Author'}
        totalSize: {$ref: '#/components/schemas/Count'}
        totalFiles: {$ref: '#/components/schemas/Ordinal'}
        parentVersionId: {$ref: '#/components/schemas/HashOrNull'}
    VersionRow:
      type: object
      allOf: [{$ref: '#/components/schemas/VersionTag'}, {$ref: '#/components/schemas/VersionMetadata'}]
      required: [description]
      properties:
        description: {$ref: '#/components/schemas/Description'}
    VersionPage:
      type: object
      allOf: [{$ref: '#/components/schemas/Page'}]
      required: [versions, nextCursor]
      properties:
        versions: {type: array, items: {$ref: '#/components/schemas/VersionRow'}}
        nextCursor: {type: string, minLength: 1, nullable: true}
    VersionDetail:
      type: object
      allOf: [{$ref: '#/components/schemas/VersionTag'}, {$ref: '#/components/schemas/RoostName'}]
      required: [description, metadata, version]
      properties:
        description: {$ref: '#/components/schemas/Description'}
        metadata: {$ref: '#/components/schemas/VersionMetadata'}
        version: {$ref: '#/components/schemas/Version'}
    VersionPatch:
      type: object
      additionalProperties: false
      required: [siteId, description]
      properties:
        siteId: {$ref: '#/components/schemas/SiteId'}
        description: {$ref: '#/components/schemas/Description'}
    VersionDescribed:
      type: object
      allOf: [{$ref: '#/components/schemas/VersionRow'}, {$ref: '#/components/schemas/RoostName'}]
      required: [updatedAt]
      properties:
        updatedAt: {$ref: '#/components/schemas/Time'}
    FilePage:
      type: object
      allOf: [{$ref: '#/components/schemas/VersionTag'}, {$ref: '#/components/schemas/RoostName'}, {$ref: '#/components/schemas/Page'}]
      required: [total, files, items]
      properties:
        total: {type: integer, minimum: 0, description: 'Files that match prefix, on all pages.'}
        files: {type: array, items: {$ref: '#/components/schemas/File'}}
        items: {type: array, items: {$ref: '#/components/schemas/File'}}
    Diff:
      type: object
      allOf: [{$ref: '#/components/schemas/VersionTag'}, {$ref: '#/components/schemas/RoostName'}]
      required: [fromVersion, toVersion, against, summary, added, removed, modified]
      properties:
        fromVersion: {$ref: '#/components/schemas/Hash'}
        toVersion: {$ref: '#/components/schemas/Hash'}
        against: {$ref: '#/components/schemas/Hash'}
        summary: {$ref: '#/components/schemas/DiffSummary'}
        added: {type: array, items: {$ref: '#/components/schemas/WholeFile'}}
        removed: {type: array, items: {$ref: '#/components/schemas/WholeFile'}}
        modified: {type: array, items: {$ref: '#/components/schemas/ModifiedFile'}}
    DiffSummary:
      type: object
      required: [added, removed, changed, unchanged, hasChanges, netBytesDelta]
      properties:
        added: {$ref: '#/components/schemas/Count'}
        removed: {$ref: '#/components/schemas/Count'}
        changed: {$ref: '#/components/schemas/Count'}
        unchanged: {$ref: '#/components/schemas/Count'}
        hasChanges: {type: boolean}
        netBytesDelta: {type: integer, format: int64}
    WholeFile:
      type: object
      required: [path, size, reason, chunks]
      properties:
        path: {type: string}
        size: {$ref: '#/components/schemas/Count'}
        reason: {type: string, enum: [added, removed]}
        chunks: {$ref: '#/components/schemas/Count'}
    ModifiedFile:
      type: object
      required: [path, fromSize, toSize, reason, fromChunks, toChunks]
      properties:
        path: {type: string}
        fromSize: {$ref: '#/components/schemas/Count'}
        toSize: {$ref: '#/components/schemas/Count'}
        reason: {type: string, enum: [modified]}
        fromChunks: {$ref: '#/components/schemas/Count'}
        toChunks: {$ref: '#/components/schemas/Count'}
    VersionUrlRequest:
      type: object
      required: [siteId, versionId]
      properties:
        siteId: {$ref: '#/components/schemas/SiteId'}
        versionId: {oneOf: [{$ref: '#/components/schemas/VersionRef'}, {$ref: '#/components/schemas/Ordinal'}]}
    SignedUrl:
      type: object
      required: [url, expiresAt]
      properties:
        url: {$ref: '#/components/schemas/Url'}
        expiresAt: {$ref: '#/components/schemas/Time'}
    Rollback:
      type: object
      required: [siteId]
      properties:
        siteId: {$ref: '#/components/schemas/SiteId'}
        targetVersion: {oneOf: [{$ref: '#/components/schemas/VersionRef'}, {$ref: '#/components/schemas/Ordinal'}], default: previous}
        autoDeploy: {type: boolean, nullable: true, description: 'false starts no rollout, whatever the roost has set.'}
        expectedCurrentVersionId: {$ref: '#/components/schemas/Guard'}
    RolledBack:
      type: object
      allOf: [{$ref: '#/components/schemas/RoostName'}]
      required: [ok, currentVersionId, currentVersionNumber, previousVersionId]
      properties:
        ok: {type: boolean, enum: [true]}
        currentVersionId: {$ref: '#/components/schemas/Hash'}
        currentVersionNumber: {$ref: '#/components/schemas/Ordinal'}
        previousVersionId: {$ref: '#/components/schemas/Hash'}

    MachineId: {type: string, minLength: 1, maxLength: 128}
    Deploy:
      type: object
      required: [siteId]
      properties:
        siteId: {$ref: '#/components/schemas/SiteId'}
        versionId: {oneOf: [{$ref: '#/components/schemas/VersionRef'}, {$ref: '#/components/schemas/Ordinal'}], default: current}
        machines: {<<: *targets, minItems: 1, nullable: true, description: Absent means the roost's targets.}
        scheduleAt: {type: string, nullable: true, description: ISO 8601 with a zone. Up to 60 seconds ahead means now.}
        dryRun: {type: boolean, default: false, nullable: true}
        canary: {type: array, minItems: 1, maxItems: 50, nullable: true, items: {$ref: '#/components/schemas/MachineId'}}
        batchSize: {type: integer, minimum: 1, maximum: 10000, nullable: true, description: How many of the fleet begin at a time.}
        soakSeconds: {type: integer, minimum: 0, maximum: 2592000, nullable: true, description: 'The pause after the canary, and between batches.'}
        manualPromotion: {type: boolean, default: false, nullable: true}
    Rollout:
      type: object
      allOf: [{$ref: '#/components/schemas/VersionTag'}, {$ref: '#/components/schemas/RoostName'}]
      required: [rolloutId, stage, canaryCount, fleetCount, extractRoot, versionUrl, triggeredBy, scheduledAt, startedAt, deadlineAt, completedAt, abortedAt, abortReason]
      properties:
        rolloutId: {$ref: '#/components/schemas/Hash'}
        stage: {type: string, enum: [scheduled, canary, fleet, complete, aborted]}
        canaryCount: {type: integer, minimum: 0, maximum: 50, description: 0 only in a resync.}
        fleetCount: {$ref: '#/components/schemas/Count'}
        extractRoot: {type: string, minLength: 1}
        versionUrl: {$ref: '#/components/schemas/Url'}
        triggeredBy: {$ref: '#/components/schemas/Author'}
        scheduledAt: {$ref: '#/components/schemas/TimeOrNull'}
        startedAt: {$ref: '#/components/schemas/TimeOrNull'}
        deadlineAt: {<<: *time, nullable: true, description: When the wave in progress runs out of time.}
        completedAt: {$ref: '#/components/schemas/TimeOrNull'}
        abortedAt: {$ref: '#/components/schemas/TimeOrNull'}
        abortReason: {type: string, minLength: 1, nullable: true}
        batchSize: {$ref: '#/components/schemas/Ordinal'}
        soakSeconds: {$ref: '#/components/schemas/Ordinal'}
        manualPromotion: {type: boolean, enum: [true]}
        waitingFor: {type: string, enum: [soak, promotion]}
        soakUntil: {$ref: '#/components/schemas/Time'}
    Waves:
      type: object
      required: [canary, fleet]
      properties:
        canary: {type: array, maxItems: 50, items: {$ref: '#/components/schemas/MachineId'}}
        fleet: {type: array, items: {$ref: '#/components/schemas/MachineId'}}
    Deployed:
      type: object
      allOf: [{$ref: '#/components/schemas/Rollout'}, {$ref: '#/components/schemas/Waves'}]
      properties:
        scheduled: {type: object, required: [at], properties: {at: {$ref: '#/components/schemas/Time'}, warning: {type: string}}}
        alreadyRunning: {type: boolean, enum: [true]}
        dryRun: {type: boolean, enum: [true]}
    RolloutPage:
      type: object
      allOf: [{$ref: '#/components/schemas/Page'}]
      required: [rollouts]
      properties:
        rollouts: {type: array, items: {$ref: '#/components/schemas/Rollout'}}
    RolloutDetail:
      type: object
      allOf: [{$ref: '#/components/schemas/Rollout'}, {$ref: '#/components/schemas/Waves'}]
      required: [canaryStatus, fleetStatus]
      properties:
        canaryStatus: {type: array, items: {$ref: '#/components/schemas/MachineStatus'}}
        fleetStatus: {type: array, items: {$ref: '#/components/schemas/MachineStatus'}}
        awaited: {type: array, description: 'The machines whose turn has come, and whose final report has not.', items: {$ref: '#/components/schemas/MachineId'}}
    MachineStatus:
      type: object
      required: [machineId, status, reportedVersionId, reportedAt, error]
      properties:
        machineId: {$ref: '#/components/schemas/MachineId'}
        status: {type: string, enum: [pending, in_progress, succeeded, failed]}
        reportedVersionId: {$ref: '#/components/schemas/HashOrNull'}
        reportedAt: {$ref: '#/components/schemas/TimeOrNull'}
        error: {type: string, nullable: true}
    Report:
      type: object
      required: [siteId, machineId, status]
      properties:
        siteId: {$ref: '#/components/schemas/SiteId'}
        machineId: {$ref: '#/components/schemas/MachineId'}
        status: {type: string, enum: [in_progress, succeeded, failed]}
        error: {type: string, maxLength: 2000, nullable: true}
    Abort: {type: object, required: [siteId], properties: {siteId: {$ref: '#/components/schemas/SiteId'}}}
    Resynced: {type: object, required: [resynced, targets], properties: {resynced: {$ref: '#/components/schemas/Ordinal'}, targets: {$ref: '#/components/schemas/Targets'}}}
    Sites:
      type: object
      required: [sites]
      properties:
        sites:
          type: array
          items:
            type: object
            required: [id, name]
            properties:
              id: {$ref: '#/components/schemas/SiteId'}
              name: {type: string}
              plan: &unused {type: string, nullable: true, description: Always null.}
              timezone: *unused
              owner: *unused
              createdAt: *unused
    Fleet:
      type: object
      required: [siteId, machines]
      properties:
        siteId: {$ref: '#/components/schemas/SiteId'}
        machines:
          type: array
          items:
            type: object
            required: [machineId, lastSeenAt, roosts]
            properties:
              machineId: {$ref: '#/components/schemas/MachineId'}
              lastSeenAt: {$ref: '#/components/schemas/TimeOrNull'}
              roosts: {type: array, items: {$ref: '#/components/schemas/MachineRoost'}}
    MachineRoost:
      type: object
      description: What a machine is assigned, and what it last said.
      required: [roostId, pending]
      properties:
        roostId: {$ref: '#/components/schemas/RoostId'}
        versionId: {$ref: '#/components/schemas/Hash'}
        versionNumber: {$ref: '#/components/schemas/Ordinal'}
        pending: {type: boolean}
        runningVersionId: {$ref: '#/components/schemas/Hash'}
        runningVersionNumber: {$ref: '#/components/schemas/Ordinal'}
        error: {type: string}
    Assignment:
      type: object
      allOf: [{$ref: '#/components/schemas/VersionTag'}]
      required: [roostId, rolloutId, extractRoot, versionUrl, pending]
      properties:
        roostId: {$ref: '#/components/schemas/RoostId'}
        rolloutId: {$ref: '#/components/schemas/Hash'}
        extractRoot: {type: string, minLength: 1}
        versionUrl: {$ref: '#/components/schemas/Url'}
        pending: {type: boolean, description: The rollout waits for this machine's report.}
    Assignments:
      type: object
      required: [siteId, machineId, assignments, revision]
      properties:
        siteId: {$ref: '#/components/schemas/SiteId'}
        machineId: {$ref: '#/components/schemas/MachineId'}
        assignments: {type: array, description: In order of roost id., items: {$ref: '#/components/schemas/Assignment'}}
        revision: {type: string, minLength: 1, description: Send it as since.}

    QuotaLimit:
      type: object
      required: [limitBytes]
      properties:
        limitBytes: {type: integer, format: int64, minimum: 0, maximum: 9007199254740991, nullable: true, description: null is no limit.}
    Quota:
      type: object
      allOf: [{$ref: '#/components/schemas/QuotaLimit'}]
      required: [siteId, usedBytes]
      properties:
        siteId: {$ref: '#/components/schemas/SiteId'}
        usedBytes: {$ref: '#/components/schemas/Count'}
        committedBytes: {$ref: '#/components/schemas/Count'}
        pendingBytes: {$ref: '#/components/schemas/Count'}
        fractionUsed: {type: number, minimum: 0, maximum: 1, nullable: true}
        unlimited: {type: boolean}
        tier: {type: string}
        roostAvailable: {type: boolean}
        lastAlarmLevel: {$ref: '#/components/schemas/Count'}
        lastAlarmAt: {$ref: '#/components/schemas/TimeOrNull'}
        lastReconciledAt: {$ref: '#/components/schemas/TimeOrNull'}
        alarms: {type: array, maxItems: 0, items: {type: object}}
    Hashes: {type: array, minItems: 1, maxItems: 1000, items: {$ref: '#/components/schemas/Hash'}}
    ChunkList:
      type: object
      required: [siteId, hashes]
      properties:
        siteId: {$ref: '#/components/schemas/SiteId'}
        hashes: {$ref: '#/components/schemas/Hashes'}
    MissingChunks: {type: object, required: [missing], properties: {missing: {type: array, items: {$ref: '#/components/schemas/Hash'}}}}
    ChunkUrls:
      type: object
      required: [urls, expiresAt]
      properties:
        urls: {type: object, description: By hash., minProperties: 1, additionalProperties: {$ref: '#/components/schemas/Url'}}
        expiresAt: {$ref: '#/components/schemas/Time'}
    ChunkStored: {type: object, required: [hash], properties: {hash: {$ref: '#/components/schemas/Hash'}}}
    ChunksStored: {type: object, required: [stored], properties: {stored: {type: integer, minimum: 1, maximum: 1000, description: Files in the archive.}}}
    Mount:
      type: object
      properties:
        siteId: {$ref: '#/components/schemas/SiteId'}
        from: {$ref: '#/components/schemas/RoostId'}
        to: {$ref: '#/components/schemas/RoostId'}
    Mounted:
      type: object
      required: [digest, siteId, from, to, mounted, zeroByte]
      properties:
        digest: {$ref: '#/components/schemas/Hash'}
        siteId: {$ref: '#/components/schemas/SiteId'}
        from: {$ref: '#/components/schemas/RoostId'}
        to: {$ref: '#/components/schemas/RoostId'}
        mounted: {type: boolean, enum: [true]}
        zeroByte: {type: boolean, enum: [true]}
    Referrer:
      type: object
      required: [entryId, source, roostId, fromRoostId, toRoostId, versionId, versionNumber, referencedAt]
      properties:
        entryId: {type: string, minLength: 1}
        source: {type: string, enum: [mount, version_publish]}
        roostId: {$ref: '#/components/schemas/RoostId'}
        fromRoostId: {$ref: '#/components/schemas/RoostIdOrNull'}
        toRoostId: {$ref: '#/components/schemas/RoostIdOrNull'}
        versionId: {$ref: '#/components/schemas/HashOrNull'}
        versionNumber: {type: integer, format: int64, minimum: 1, nullable: true}
        referencedAt: {$ref: '#/components/schemas/Time'}
    ReferrerPage:
      type: object
      allOf: [{$ref: '#/components/schemas/Page'}]
      required: [digest, siteId, referrers, items]
      properties:
        digest: {$ref: '#/components/schemas/Hash'}
        siteId: {$ref: '#/components/schemas/SiteId'}
        referrers: {type: array, items: {$ref: '#/components/schemas/Referrer'}}
        items: {type: array, items: {$ref: '#/components/schemas/Referrer'}}

    KeyId: {type: string, pattern: '^key_[0-9a-f]+$'}
    Millis: {type: integer, format: int64, minimum: 1, description: Since the Unix epoch.}
    Resource: {type: string, enum: [site, roost, context, cluster]}
    Permission: {type: string, enum: [read, write, deploy, rollback, report, admin], description: None implies another.}
    Scope:
      type: object
      required: [resource, permissions]
      properties:
        resource: {$ref: '#/components/schemas/Resource'}
        id: {type: string, minLength: 1, nullable: true, description: 'A site; site/roost or site/*; a context id, or its start and *; or * for any. Only cluster may leave it out.'}
        permissions: {type: array, minItems: 1, items: {$ref: '#/components/schemas/Permission'}}
    Scopes: {type: array, minItems: 1, maxItems: 100, items: {$ref: '#/components/schemas/Scope'}}
    Need:
      type: object
      description: With scope_insufficient. What the key lacks.
      required: [resource, id, permission]
      properties:
        resource: {$ref: '#/components/schemas/Resource'}
        id: {type: string}
        permission: {$ref: '#/components/schemas/Permission'}
    KeyRequest:
      type: object
      required: [name, scopes]
      properties:
        name: {$ref: '#/components/schemas/Name'}
        scopes: {$ref: '#/components/schemas/Scopes'}
        ttlDays: {<<: &days {type: integer, minimum: 1, maximum: 365, nullable: true}, default: 90}
    Rotation: {type: object, properties: {ttlDays: {<<: *days, description: Absent means as long as before.}}}
    Key:
      type: object
      description: id and keyId are the same.
      required: [id, keyId, name, scopes, keyPrefix, createdAt, expiresAt]
      properties:
        id: {$ref: '#/components/schemas/KeyId'}
        keyId: {$ref: '#/components/schemas/KeyId'}
        name: {$ref: '#/components/schemas/Name'}
        scopes: {$ref: '#/components/schemas/Scopes'}
        keyPrefix: {type: string, pattern: '^rky_[a-z2-7]{6}$', description: The start of the latest value.}
        createdAt: {$ref: '#/components/schemas/Millis'}
        expiresAt: {$ref: '#/components/schemas/Millis'}
        rotatedAt: {$ref: '#/components/schemas/Millis'}
        revokedAt: {$ref: '#/components/schemas/Millis'}
    Keys: {type: object, required: [keys], properties: {keys: {type: array, items: {$ref: '#/components/schemas/Key'}}}}
    NewKey:
      type: object
      allOf: [{$ref: '#/components/schemas/Key'}]
      required: [key]
      properties:
        key: {type: string, pattern: '^rky_[a-z2-7]{52}$', description: The value to send.}
    RotatedKey:
      type: object
      allOf: [{$ref: '#/components/schemas/NewKey'}]
      required: [rotatedFromKeyId, previousKey]
      properties:
        rotatedFromKeyId: {$ref: '#/components/schemas/KeyId'}
        previousKey:
          type: object
          required: [keyId, retiresAt]
          properties: {keyId: {$ref: '#/components/schemas/KeyId'}, retiresAt: {$ref: '#/components/schemas/Millis'}}
    Identity:
      type: object
      required: [userId, key]
      properties:
        userId: {$ref: '#/components/schemas/Author'}
        key: {type: object, nullable: true, description: 'null for the root key, and with authentication off.', allOf: [{$ref: '#/components/schemas/Key'}]}

    Health: {type: object, required: [status], properties: {status: {type: string, enum: [ok]}}}
    NotReady:
      type: object
      required: [status, reason]
      properties:
        status: {type: string, enum: [unavailable]}
        reason: {type: string, minLength: 1}
    ClusterStatus:
      type: object
      required: [node_id, cluster_id, leader, term, format, commit_index, applied_index, snapshot_index, first_log_index, members, failure_tolerance]
      properties:
        node_id: {type: string}
        cluster_id: {type: string, description: Empty until the node has formed or joined a cluster.}
        leader: {type: string, description: 'A node id, or empty.'}
        term: {$ref: '#/components/schemas/Count'}
        format: {type: integer, minimum: 1, description: The data format that the cluster uses.}
        commit_index: {$ref: '#/components/schemas/Count'}
        applied_index: {$ref: '#/components/schemas/Count'}
        snapshot_index: {$ref: '#/components/schemas/Count'}
        first_log_index: {$ref: '#/components/schemas/Count'}
        members: {type: array, items: {$ref: '#/components/schemas/Member'}}
        failure_tolerance: {type: integer, minimum: 0, description: The ready voters beyond a majority.}
    Upgraded:
      type: object
      required: [previous_format, format]
      properties:
        previous_format: {type: integer, minimum: 1}
        format: {type: integer, minimum: 1}
    TimeReset:
      type: object
      required: [previous_time, time]
      properties:
        previous_time: {type: string, format: date-time}
        time: {type: string, format: date-time}
    Member:
      type: object
      required: [id, voter, alive, ready, address, max_format, format, applied_index]
      properties:
        id: {type: string}
        voter: {type: boolean}
        alive: {type: boolean}
        ready: {type: boolean}
        address: {type: string}
        max_format: {type: integer, minimum: 0, description: 'The newest data format that the member reads, or 0 if that is unknown.'}
        format: {type: integer, minimum: 0, description: The same as max_format.}
        applied_index: {type: integer, format: int64, minimum: 0, nullable: true, description: null if the member did not answer.}
    Removed: {type: object, required: [removed], properties: {removed: {type: string}}}
    Transfer:
      type: object
      properties:
        to: {type: string, minLength: 1, maxLength: 128, nullable: true, description: Absent means any other voter.}
    Transferred: {type: object, required: [leader], properties: {leader: {type: string}}}
    CollectRequest:
      type: object
      additionalProperties: false
      properties:
        dry_run: {type: boolean, nullable: true, default: false}
        grace_seconds: {type: integer, format: int64, minimum: 0, maximum: 4294967296, nullable: true, description: Absent means the node's --gc-grace.}
    Collection:
      type: object
      required: [dry_run, grace_seconds, chunks, bytes, held_by_backup, unswept]
      properties:
        dry_run: {type: boolean}
        grace_seconds: {$ref: '#/components/schemas/Count'}
        chunks: {$ref: '#/components/schemas/Count'}
        bytes: {$ref: '#/components/schemas/Count'}
        held_by_backup: {type: boolean, description: 'It stopped early, because a backup needs the chunks.'}
        unswept: {type: array, items: {type: string}, description: The members that have yet to delete the files.}
    VerifyRequest:
      type: object
      properties:
        chunks: {type: boolean, nullable: true, default: false, description: Also have every member read and repair its chunks.}
    Scrub:
      type: object
      description: What a member found in its chunks. Lost ones have no intact copy anywhere; unrepaired ones may have.
      required: [id, checked, repaired, lost, unrepaired]
      properties:
        id: {type: string}
        checked: {$ref: '#/components/schemas/Count'}
        repaired: {$ref: '#/components/schemas/Count'}
        lost: {$ref: '#/components/schemas/Count'}
        unrepaired: {$ref: '#/components/schemas/Count'}
        bad: {type: array, maxItems: 20, items: {$ref: '#/components/schemas/Hash'}}
        error: {type: string}
    Verification:
      type: object
      required: [consistent, complete, index, replicas]
      properties:
        consistent: {type: boolean, description: 'All the hashes are equal, and no chunk that was checked is still bad.'}
        complete: {type: boolean, description: Every member answered.}
        index: {$ref: '#/components/schemas/Count'}
        replicas: {type: array, items: {$ref: '#/components/schemas/Replica'}}
        chunks: {type: array, items: {$ref: '#/components/schemas/Scrub'}}
    Replica:
      type: object
      description: Has a hash, or why the member gave none.
      required: [id]
      properties:
        id: {type: string}
        hash: {$ref: '#/components/schemas/Hash'}
        error: {type: string}
