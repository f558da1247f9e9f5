"""The synchronous client, which is the asynchronous one over BlockingIO."""

import functools
from collections.abc import AsyncGenerator, Awaitable, Callable, Generator, Sequence
from typing import Concatenate, Generic, ParamSpec, Self, TypeVar, Unpack, cast

import httpx

from ._client import Finder
from ._context import AsyncContext
from ._io import BlockingIO
from ._nodes import Nodes
from ._types import Settings

Inner = TypeVar("Inner")
Result = TypeVar("Result")
Params = ParamSpec("Params")


class Blocking(Generic[Inner]):
    def __init__(self, inner: Inner) -> None:
        self._inner = inner


def _run(awaitable: Awaitable[Result]) -> Result:
    try:
        next(awaitable.__await__())
    except StopIteration as stop:
        return cast(Result, stop.value)
    raise AssertionError("BlockingIO never suspends")


def _call(
    method: Callable[Concatenate[Inner, Params], Awaitable[Result]],
) -> Callable[Concatenate[Blocking[Inner], Params], Result]:
    @functools.wraps(method)
    def call(self: Blocking[Inner], /, *args: Params.args, **kwargs: Params.kwargs) -> Result:
        return _run(method(self._inner, *args, **kwargs))

    return call


def _iterate(
    method: Callable[Concatenate[Inner, Params], AsyncGenerator[Result, None]],
) -> Callable[Concatenate[Blocking[Inner], Params], Generator[Result, None, None]]:
    @functools.wraps(method)
    def iterate(self: Blocking[Inner], /, *args: Params.args, **kwargs: Params.kwargs) -> Generator[Result, None, None]:
        items = method(self._inner, *args, **kwargs)
        try:
            while True:
                yield _run(anext(items))
        except StopAsyncIteration:
            return
        finally:
            _run(items.aclose())

    return iterate


class Context(Blocking[AsyncContext]):
    """One conversation. Its first use creates it, or brings it into line with its settings."""

    @property
    def id(self) -> str:
        return self._inner.id

    turn = _call(AsyncContext.turn)
    append = _call(AsyncContext.append)
    window = _call(AsyncContext.window)
    tail = _call(AsyncContext.tail)
    log = _iterate(AsyncContext.log)
    follow = _iterate(AsyncContext.follow)
    summarize = _call(AsyncContext.summarize)
    compact = _call(AsyncContext.compact)
    rewind = _call(AsyncContext.rewind)
    replace = _call(AsyncContext.replace)
    remove = _call(AsyncContext.remove)
    info = _call(AsyncContext.info)
    configure = _call(AsyncContext.configure)
    update_metadata = _call(AsyncContext.update_metadata)
    delete = _call(AsyncContext.delete)
    fork = _call(AsyncContext.fork)
    export = _call(AsyncContext.export)
    import_ = _call(AsyncContext.import_)


class Rookery(Blocking[Finder]):
    """A client for a cluster. Threads may share it.

    urls is a list, or a string with commas; it defaults to ROOKERY_URL, and api_key to ROOKERY_API_KEY.
    retry_for is how many seconds a request goes from node to node after its first failure.
    """

    def __init__(
        self,
        urls: str | Sequence[str] | None = None,
        *,
        api_key: str | None = None,
        retry_for: float = 15,
        http_client: httpx.Client | None = None,
    ) -> None:
        self._nodes = Nodes(BlockingIO(http_client or httpx.Client()), urls, api_key, retry_for)
        super().__init__(Finder(self._nodes))

    def context(self, id: str, **settings: Unpack[Settings]) -> Context:
        """Returns a conversation, and makes no request."""
        return Context(AsyncContext(self._nodes, id, settings))

    contexts = _iterate(Finder.contexts)
    search = _iterate(Finder.search)

    def close(self) -> None:
        _run(self._nodes.io.close())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
