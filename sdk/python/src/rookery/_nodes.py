"""Sends a request to one node after another, until one answers it."""

import json
import os
import random
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import httpx

from ._errors import Conflict, NotFound, OutcomeUnknown, Refused, Unavailable
from ._io import IO
from ._windows import Windows

# A node without a quorum answers sooner than this. It doubles each time it runs out, so that
# a request which is only slow gets through.
FIRST_TIMEOUT = 6.0
TRY_ANOTHER = frozenset({408, 429, 502, 503, 504})
NOT_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout)


@dataclass
class Request:
    method: str
    path: str
    query: Mapping[str, str | int | bool | None] = field(default_factory=dict)
    body: bytes | None = None
    idempotency_key: str | None = None
    timeout: float = FIRST_TIMEOUT
    # The caller reads a stream's body, and releases it.
    is_stream: bool = False
    # A purge that finds nothing has succeeded, if an earlier attempt may have been applied.
    is_purge: bool = False
    held_window: str | None = None


@dataclass
class Failure:
    error: Exception
    may_have_applied: bool
    retry_after: float = 0


class Nodes:
    def __init__(self, io: IO, urls: str | Sequence[str] | None, api_key: str | None, retry_for: float) -> None:
        if urls is None:
            urls = os.environ.get("ROOKERY_URL", "http://127.0.0.1:4000")
        self.urls = [url.strip().rstrip("/") for url in (urls.split(",") if isinstance(urls, str) else urls)]
        if not self.urls or not all(url.startswith(("http://", "https://")) for url in self.urls):
            raise ValueError("give the URLs of one or more nodes, each starting with http:// or https://")
        self.api_key = (os.environ.get("ROOKERY_API_KEY", "") if api_key is None else api_key).strip()
        if not (self.api_key.isascii() and self.api_key.isprintable()):
            raise ValueError("the API key has a character that a header cannot hold")
        self.io = io
        self.retry_for = retry_for
        self.preferred = 0
        self.windows = Windows()

    async def json(self, request: Request) -> Any:
        response = await self.send(request)
        try:
            return None if response.status_code == 204 else json.loads(response.content)
        except ValueError as cause:
            message = f"the answer to {request.method} {request.path} is not Rookery's; check the URL"
            if request.method == "GET":
                raise Unavailable(message) from cause
            raise OutcomeUnknown(message, request.idempotency_key) from cause

    async def send(self, request: Request) -> httpx.Response:
        timeout = request.timeout
        uncertain = False
        deadline = None
        pause = 0.05
        while True:
            failures = []
            first = self.preferred
            for offset in range(len(self.urls)):
                node = (first + offset) % len(self.urls)
                result = await self._attempt(self.urls[node], request, timeout)
                if isinstance(result, httpx.Response):
                    self.preferred = node
                    return result
                error = result.error
                if request.is_purge and uncertain and isinstance(error, NotFound) and error.code:
                    return httpx.Response(204)
                uncertain = uncertain or (result.may_have_applied and request.method != "GET")
                if isinstance(error, Refused) and error.status not in TRY_ANOTHER:
                    if uncertain and not _settles(error):
                        raise _unknown(request, error) from error
                    raise error
                if isinstance(error, httpx.TimeoutException):
                    timeout *= 2
                self.preferred = (node + 1) % len(self.urls)
                deadline = deadline or time.monotonic() + self.retry_for
                failures.append(result)

            pause = min(2 * pause, 1)
            wait = max(pause, *(failure.retry_after for failure in failures))
            if time.monotonic() + wait > (deadline or 0):
                # A node's answer says more than that another node is down.
                error = max(failures, key=lambda failure: isinstance(failure.error, Refused)).error
                if uncertain:
                    raise _unknown(request, error) from error
                raise Unavailable(f"no node served the request: {error!r}") from error
            await self.io.sleep(wait * random.uniform(1, 1.25))

    async def _attempt(self, url: str, request: Request, timeout: float) -> httpx.Response | Failure:
        headers = {"Accept": "text/event-stream" if request.is_stream else "application/json"}
        if request.body is not None:
            headers["Content-Type"] = "application/json"
        if self.api_key:
            headers["Authorization"] = f"Bearer {self.api_key}"
        if request.idempotency_key is not None:
            headers["Idempotency-Key"] = request.idempotency_key
        if request.held_window is not None:
            headers["Held-Window"] = request.held_window
        outgoing = self.io.client.build_request(
            request.method,
            url + request.path,
            params={name: value for name, value in request.query.items() if value is not None},
            content=request.body,
            headers=headers,
            timeout=httpx.Timeout(timeout, connect=FIRST_TIMEOUT),
        )
        try:
            response = await self.io.send(outgoing)
            if request.is_stream and response.is_success:
                return response
            try:
                content = b"".join([chunk async for chunk in self.io.chunks(response)])
            finally:
                await self.io.release(response)
        except httpx.LocalProtocolError as error:
            raise ValueError(f"the request cannot be sent: {error}") from error
        except httpx.RequestError as error:
            return Failure(error, may_have_applied=not isinstance(error, NOT_SENT))
        if response.is_success:
            return httpx.Response(response.status_code, content=content)
        return _read_refusal(response, content)


def _read_refusal(response: httpx.Response, content: bytes) -> Failure:
    try:
        envelope = json.loads(content)
    except ValueError:
        envelope = None
    if not (isinstance(envelope, dict) and isinstance(envelope.get("error"), str)):
        envelope = {}  # a proxy has answered
    status = response.status_code
    kind = {404: NotFound, 409: Conflict}.get(status, Refused)
    error = kind(envelope.get("message", f"the server answered {status} {response.reason_phrase}"))
    error.status = status
    error.code = envelope.get("error", "")
    error.request_id = response.headers.get("X-Request-Id", "")
    error.current_version = envelope.get("current_version")
    retry_after = response.headers.get("Retry-After", "")
    may_have_applied = status in (500, 502, 503, 504) and envelope.get("outcome") != "not_applied"
    return Failure(error, may_have_applied, int(retry_after) if retry_after.isdecimal() else 0)


def _settles(error: Refused) -> bool:
    """A node's refusal of the write itself also speaks for the attempts before it."""
    return error.code != "" and error.status < 500 and error.status not in (401, 403)


def _unknown(request: Request, cause: Exception) -> OutcomeUnknown:
    return OutcomeUnknown(f"the write may have been applied: {cause!r}", request.idempotency_key)
