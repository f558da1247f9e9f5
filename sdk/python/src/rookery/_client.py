from collections.abc import AsyncGenerator, Mapping, Sequence
from typing import Any, Literal, Self, Unpack

import httpx

from ._context import AsyncContext
from ._errors import Unavailable
from ._io import AsyncIO
from ._nodes import Nodes, Request
from ._types import ContextInfo, Match, Settings

Filter = Mapping[str, str | int | bool]


class Finder:
    """The routes that span contexts."""

    def __init__(self, nodes: Nodes) -> None:
        self._nodes = nodes

    def contexts(
        self, *, prefix: str | None = None, metadata: Filter | None = None, order: Literal["id", "recent"] = "id"
    ) -> AsyncGenerator[ContextInfo, None]:
        """Yields the contexts whose metadata has all the given values."""
        return self._pages("/v1/contexts", "contexts", metadata, prefix=prefix, order=order)

    def search(
        self, words: str, *, context: str | None = None, prefix: str | None = None, metadata: Filter | None = None
    ) -> AsyncGenerator[Match, None]:
        """Yields the messages that have all the words."""
        return self._pages("/v1/search", "matches", metadata, q=words, context=context, prefix=prefix)

    async def _pages(
        self, path: str, name: str, metadata: Filter | None, **query: str | None
    ) -> AsyncGenerator[Any, None]:
        filters = {f"metadata.{key}": value for key, value in (metadata or {}).items()}
        if None in filters.values():
            raise ValueError("a metadata filter is None, and would be left out")
        while True:
            page = await self._nodes.json(Request("GET", path, {**query, **filters}))
            for item in page[name]:
                # A node of the first release ignores both, and would list every user's contexts.
                if name == "contexts" and "message_format" not in item and (filters or query["order"] != "id"):
                    raise Unavailable("this node is too old to filter or order contexts; upgrade it")
                yield item
            if not page["next_page_token"]:
                return
            query["page_token"] = page["next_page_token"]


class AsyncRookery(Finder):
    """Rookery for asyncio or Trio. See Rookery for the arguments."""

    def __init__(
        self,
        urls: str | Sequence[str] | None = None,
        *,
        api_key: str | None = None,
        retry_for: float = 15,
        http_client: httpx.AsyncClient | None = None,
    ) -> None:
        super().__init__(Nodes(AsyncIO(http_client or httpx.AsyncClient()), urls, api_key, retry_for))

    def context(self, id: str, **settings: Unpack[Settings]) -> AsyncContext:
        """Returns a conversation, and makes no request."""
        return AsyncContext(self._nodes, id, settings)

    async def aclose(self) -> None:
        await self._nodes.io.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.aclose()
