"""A client for Rookery's contexts: LLM conversations with token-budgeted windows."""

from ._blocking import Context, Rookery
from ._client import AsyncRookery
from ._context import AsyncContext
from ._errors import Conflict, NotFound, OutcomeUnknown, Refused, RookeryError, Unavailable
from ._types import Appended, ContextInfo, Corrected, Event, Match, Record, Rewound, Settings, Window

__all__ = [
    "Appended",
    "AsyncContext",
    "AsyncRookery",
    "Conflict",
    "Context",
    "ContextInfo",
    "Corrected",
    "Event",
    "Match",
    "NotFound",
    "OutcomeUnknown",
    "Record",
    "Refused",
    "Rewound",
    "Rookery",
    "RookeryError",
    "Settings",
    "Unavailable",
    "Window",
]
