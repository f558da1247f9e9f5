import json
import uuid
from collections.abc import AsyncGenerator, Mapping, Sequence
from contextlib import aclosing
from typing import Any, Unpack, cast
from urllib.parse import quote

from ._errors import NotFound, OutcomeUnknown, RookeryError
from ._messages import encode, flatten, restore_bytes
from ._nodes import FIRST_TIMEOUT, Nodes, Request
from ._stream import follow
from ._types import Appended, ContextInfo, Corrected, Event, Message, Record, Rewound, Settings, Window
from ._windows import Held

# A node is silent while it copies a context.
COPY_TIMEOUT = FIRST_TIMEOUT + 60
PAGE = 1000


class AsyncContext:
    """One conversation. Its first use creates it, or brings it into line with its settings."""

    def __init__(self, nodes: Nodes, id: str, settings: Settings) -> None:
        if unknown := settings.keys() - Settings.__annotations__.keys():
            raise TypeError(f"{', '.join(sorted(unknown))} is no setting of a context")
        self.id = id
        self._nodes = nodes
        self._path = "/v1/contexts/" + quote(id, safe="").replace(".", "%2E")  # an id may be ".."
        self._settings = settings
        self._format: str | None = None

    async def turn(self, *messages: Message, idempotency_key: str | None = None) -> list[Message]:
        """Appends any messages, and returns those of the window, to send to the model."""
        if not flatten(messages):
            return (await self.window())["messages"]
        idempotency_key = idempotency_key or uuid.uuid4().hex
        held = self._nodes.windows.get(self.id)
        body = encode(messages=flatten(messages))
        request = Request("POST", f"{self._path}/messages", {"window": True}, body, idempotency_key)
        request.held_window = held.window_id
        answer = await self._call_or_create(request)
        if "window" in answer:
            return self._complete(held, answer["window"])["messages"]
        # The node is of the first release, or could not read the window.
        try:
            return (await self.window())["messages"]
        except RookeryError as error:
            message = f"the messages were appended, but the window could not be read: {error}"
            raise OutcomeUnknown(message, idempotency_key) from error

    async def append(
        self,
        *messages: Message,
        token_counts: Sequence[int | None] | None = None,
        if_version: int | None = None,
        idempotency_key: str | None = None,
    ) -> Appended:
        """Appends messages, or lists of them, all or none."""
        body = encode(messages=flatten(messages), token_counts=token_counts, if_version=if_version)
        request = Request("POST", f"{self._path}/messages", {}, body, idempotency_key or uuid.uuid4().hex)
        return cast(Appended, await self._call_or_create(request))

    async def window(self, *, budget_tokens: int | None = None, if_version: int | None = None) -> Window:
        """Returns what to send to the model next, and the counts."""
        held = self._nodes.windows.get(self.id)
        query = {"budget_tokens": budget_tokens, "if_version": if_version}
        request = Request("GET", f"{self._path}/context", query, held_window=held.window_id)
        return self._complete(held, await self._call_or_create(request))

    async def tail(self, limit: int = 100, *, before_seq: int | None = None, offset: int = 0) -> list[Record]:
        """Returns the last messages of the log, up to 1,000, oldest first."""
        return _records(await self._read("/tail", limit=limit, before_seq=before_seq, offset=offset))

    async def log(self, *, after_seq: int = 0) -> AsyncGenerator[Record, None]:
        """Yields the log from its start, a page at a time."""
        while page := _records(await self._read("/messages", after_seq=after_seq, limit=PAGE)):
            for record in page:
                yield record
            after_seq = page[-1]["seq"]

    async def follow(self, cursor: int | None = None, *, include_messages: bool = True) -> AsyncGenerator[Event, None]:
        """Yields each event after a version, or from now, once and in order. It ends after "tombstoned"."""
        await self._prepare()
        async with aclosing(follow(self._nodes, self._path, cursor, include_messages)) as events:
            async for event in events:
                self._restore([event["message"]] if "message" in event else [])
                yield event

    async def summarize(
        self, *summary: Message, through_seq: int, based_on_version: int, idempotency_key: str | None = None
    ) -> int:
        """Puts a summary in the place of the window's messages up to a seq, and returns the new version."""
        body = encode(summary=flatten(summary), through_seq=through_seq, based_on_version=based_on_version)
        return int((await self._write("POST", "/compact", body, idempotency_key))["version"])

    async def compact(
        self, replacement: Sequence[Message], *, if_version: int | None = None, idempotency_key: str | None = None
    ) -> int:
        """Replaces the whole window, and returns the new version."""
        body = encode(replacement=replacement, if_version=if_version)
        return int((await self._write("POST", "/compact", body, idempotency_key))["version"])

    async def rewind(
        self, to_seq: int, *, if_version: int | None = None, idempotency_key: str | None = None
    ) -> Rewound:
        """Takes back the messages after a seq. 0 clears the context."""
        body = encode(to_seq=to_seq, if_version=if_version)
        return cast(Rewound, await self._write("POST", "/rewind", body, idempotency_key))

    async def replace(
        self, seq: int, message: Message, *, if_version: int | None = None, idempotency_key: str | None = None
    ) -> Corrected:
        """Replaces one message, and erases its old text."""
        body = encode(message=message, if_version=if_version)
        return cast(Corrected, await self._write("PUT", f"/messages/{seq:d}", body, idempotency_key))

    async def remove(self, seq: int, *, if_version: int | None = None, idempotency_key: str | None = None) -> Corrected:
        """Removes one message, and erases it."""
        body = encode(if_version=if_version)
        return cast(Corrected, await self._write("DELETE", f"/messages/{seq:d}", body, idempotency_key))

    async def info(self) -> ContextInfo:
        """Returns the settings and the counters."""
        return cast(ContextInfo, await self._read(""))

    async def configure(self, **settings: Unpack[Settings]) -> ContextInfo:
        """Creates the context, or changes some of its settings and keeps the others."""
        wanted = self._settings | settings
        try:
            info = await self._nodes.json(Request("GET", self._path))
        except NotFound:
            if not wanted:
                raise
            info = {}
        changed = _changes(info, json.loads(encode(settings=wanted))["settings"])
        if changed is not None:
            info = await self._nodes.json(Request("PUT", self._path, body=encode(**changed)))
        self._settings = wanted
        self._format = info.get("message_format", "parts")
        return cast(ContextInfo, info)

    async def update_metadata(self, metadata: Mapping[str, object]) -> ContextInfo:
        """Merges top-level keys into the metadata. None removes one."""
        await self._prepare()
        request = Request("PATCH", f"{self._path}/metadata", body=encode(metadata=metadata))
        return cast(ContextInfo, await self._nodes.json(request))

    async def delete(self, *, purge: bool = False, if_version: int | None = None) -> None:
        """Tombstones the context, or with purge erases it and frees its id."""
        query = {"purge": purge, "if_version": if_version}
        await self._nodes.send(Request("DELETE", self._path, query, is_purge=purge))

    async def fork(self, id: str, *, at_seq: int | None = None, idempotency_key: str | None = None) -> ContextInfo:
        """Copies the context, or its log up to a seq, to a new id."""
        body = encode(id=id, at_seq=at_seq)
        return cast(ContextInfo, await self._write("POST", "/fork", body, idempotency_key, COPY_TIMEOUT))

    async def export(self) -> bytes:
        """Returns the context as a file of NDJSON."""
        await self._prepare()
        return (await self._nodes.send(Request("GET", f"{self._path}/export"))).content

    async def import_(self, export: bytes, *, idempotency_key: str | None = None) -> ContextInfo:
        """Creates the context from an export."""
        key = idempotency_key or uuid.uuid4().hex
        request = Request("POST", f"{self._path}/import", {}, export, key, COPY_TIMEOUT)
        return cast(ContextInfo, await self._nodes.json(request))

    async def _prepare(self) -> None:
        if self._format is None:
            await self.configure()

    async def _call_or_create(self, request: Request) -> Any:
        """Makes the context again, if it has expired or been purged."""
        await self._prepare()
        try:
            return await self._nodes.json(request)
        except NotFound:
            if not self._settings:
                raise
        await self.configure()
        return await self._nodes.json(request)

    def _complete(self, held: Held, window: dict[str, Any]) -> Window:
        self._nodes.windows.complete(self.id, held, window)
        self._restore(window["messages"])
        return cast(Window, window)

    async def _read(self, route: str, **query: int | None) -> Any:
        await self._prepare()
        answer = await self._nodes.json(Request("GET", self._path + route, query))
        self._restore(answer.get("messages", []))
        return answer

    async def _write(
        self, method: str, route: str, body: bytes, key: str | None, timeout: float = FIRST_TIMEOUT
    ) -> Any:
        await self._prepare()
        return await self._nodes.json(Request(method, self._path + route, {}, body, key or uuid.uuid4().hex, timeout))

    def _restore(self, messages: list[Message]) -> None:
        if self._format == "bedrock":
            for message in messages:
                restore_bytes(message.get("content"))


def _changes(info: dict[str, Any], wanted: dict[str, Any]) -> dict[str, Any] | None:
    """Returns the body of the PUT that gives a context the wanted settings, or None if it has them."""
    if "policy" in wanted:
        wanted["policy"] = {"config": {}} | (wanted["policy"] or {})
    if "metadata" in wanted:
        wanted["metadata"] = info.get("metadata", {}) | (wanted["metadata"] or {})
    if info and all(name in info and info[name] == value for name, value in wanted.items()):
        return None
    # A PUT resets these if they are left out. Another format has another default policy.
    kept = {name: info.get(name) for name in ("trigger_ratio", "ttl_seconds", "policy")}
    if wanted.get("message_format") not in (None, info.get("message_format")):
        del kept["policy"]
    return kept | wanted


def _records(answer: dict[str, Any]) -> list[Record]:
    """In the format parts, a message is its own entry."""
    entries = answer.get("entries", answer["messages"])
    return [
        Record(seq=entry["seq"], token_count=entry["token_count"], inserted_at=entry["inserted_at"], message=message)
        for entry, message in zip(entries, answer["messages"], strict=True)
    ]
