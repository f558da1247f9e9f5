"""The JSON of the contexts API. An answer may have more fields than are listed."""

from typing import Any, Literal, NotRequired, TypedDict

# A message has the shape that its SDK gives it, and goes back to that SDK without a cast.
Message = Any

MessageFormat = Literal[
    "parts", "openai-chat", "openai-responses", "anthropic", "gemini", "bedrock", "ai-sdk", "langchain", "pydantic-ai"
]


class Policy(TypedDict):
    strategy: Literal["trim", "summarize", "last_n", "skip_parts", "manual"]
    config: NotRequired[dict[str, Any]]


class Settings(TypedDict, total=False):
    message_format: MessageFormat
    token_budget: int
    trigger_ratio: float
    policy: Policy
    metadata: dict[str, Any]
    ttl_seconds: int | None


class ContextInfo(TypedDict):
    id: str
    message_format: MessageFormat
    token_budget: int
    trigger_ratio: float
    policy: Policy
    metadata: dict[str, Any]
    ttl_seconds: int | None
    status: Literal["active", "tombstoned"]
    version: int
    last_seq: int
    created_at: str
    updated_at: str
    summary_error: NotRequired[dict[str, Any]]


class Appended(TypedDict):
    first_seq: int
    seq: int
    version: int
    token_estimate: int


class Entry(TypedDict):
    seq: NotRequired[int]
    token_count: int
    inserted_at: str
    altered: NotRequired[bool]


class Segment(TypedDict):
    type: Literal["summary", "live"]
    from_seq: int
    to_seq: int


class Window(TypedDict):
    messages: list[Message]
    entries: NotRequired[list[Entry]]
    version: int
    used_tokens: int
    needs_compaction: bool
    omitted_messages: int
    over_budget: bool
    open_calls: NotRequired[list[str]]
    segments: list[Segment]


class Record(TypedDict):
    """A message of the log."""

    seq: int
    token_count: int
    inserted_at: str
    message: Message


class Rewound(TypedDict):
    version: int
    summary_discarded: bool


class Corrected(TypedDict):
    version: int
    covered_by_summary: bool


class Match(TypedDict):
    context_id: str
    seq: int
    snippet: str


class Event(TypedDict):
    type: str
    version: int
    seq: NotRequired[int]
    message: NotRequired[Message]
    to_seq: NotRequired[int]
    through_seq: NotRequired[int]
    range: NotRequired[dict[str, int]]
    needs_compaction: NotRequired[bool]
    used_tokens: NotRequired[int]
    purged: NotRequired[bool]
