"""Keeps the windows that were read last, so that a node need send only what has changed."""

import json
import threading
from collections import OrderedDict
from typing import Any, NamedTuple

CACHE_BYTES = 64 << 20


class Held(NamedTuple):
    """A window, as the JSON of each message and its entry. A caller cannot change that."""

    window_id: str = "none"
    pairs: tuple[str, ...] = ()
    size: int = 0


class Windows:
    def __init__(self) -> None:
        self._held: OrderedDict[str, Held] = OrderedDict()
        self._size = 0
        self._lock = threading.Lock()

    def get(self, context_id: str) -> Held:
        with self._lock:
            return self._held.get(context_id, Held())

    def complete(self, context_id: str, held: Held, window: dict[str, Any]) -> None:
        """Puts back into an answer what it left out as held, and keeps the whole."""
        if "window_id" not in window:
            return  # a node of the first release has sent it all
        kept = [pair for start, end in window.pop("held") for pair in held.pairs[start:end]]
        new = list(zip(window["messages"], window.get("entries", [None] * len(window["messages"])), strict=True))
        pairs = (*kept, *(json.dumps(pair, separators=(",", ":")) for pair in new))
        self._put(context_id, Held(window.pop("window_id"), pairs, 1024 + sum(64 + len(pair) for pair in pairs)))
        whole = json.loads(f"[{','.join(kept)}]") + new
        window["messages"] = [message for message, _ in whole]
        if "entries" in window:
            window["entries"] = [entry for _, entry in whole]

    def _put(self, context_id: str, held: Held) -> None:
        with self._lock:
            self._size -= self._held.pop(context_id, Held()).size
            if held.size <= CACHE_BYTES // 2:
                self._held[context_id] = held
                self._size += held.size
            while self._size > CACHE_BYTES:
                self._size -= self._held.popitem(last=False)[1].size
