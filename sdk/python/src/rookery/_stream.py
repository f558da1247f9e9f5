"""Follows a context's server-sent events, from one node to the next."""

import json
import random
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import suppress

import httpx

from ._errors import NotFound, Refused
from ._nodes import Nodes, Request
from ._types import Event

# A node sends a ping every 30 seconds.
SILENCE = 45.0


async def follow(nodes: Nodes, path: str, cursor: int | None, include_messages: bool) -> AsyncGenerator[Event, None]:
    created_at = (await nodes.json(Request("GET", path)))["created_at"]
    while True:
        query = {"cursor": cursor, "include_messages": include_messages}
        try:
            response = await nodes.send(Request("GET", f"{path}/stream", query, timeout=SILENCE, is_stream=True))
        except Refused:
            if await _is_gone(nodes, path, created_at):
                break
            raise
        try:
            # A cursor must not be taken to another conversation that has got the id meanwhile.
            if await _is_gone(nodes, path, created_at):
                break
            with suppress(httpx.RequestError):
                async for event in _events(nodes.io.chunks(response)):
                    cursor = max(cursor or 0, event["version"])
                    yield event
                    if event["type"] == "tombstoned":
                        return
        finally:
            await nodes.io.release(response)
        # The subscribers of a lost node do not all come back at once.
        await nodes.io.sleep(random.uniform(0.02, 0.2))
    yield {"type": "tombstoned", "version": cursor or 0, "purged": True}


async def _is_gone(nodes: Nodes, path: str, created_at: str) -> bool:
    try:
        return bool((await nodes.json(Request("GET", path)))["created_at"] != created_at)
    except NotFound:
        return True


async def _events(chunks: AsyncIterator[bytes]) -> AsyncIterator[Event]:
    """Splits at line feeds only. httpx's own lines would also end at a U+2028 in a message."""
    line = bytearray()
    async for chunk in chunks:
        *ends, rest = chunk.split(b"\n")
        for end in ends:
            line += end
            if line.startswith(b"data:"):
                event = json.loads(line.removeprefix(b"data:"))
                if event["type"] != "ping":
                    yield event
            line.clear()
        line += rest
