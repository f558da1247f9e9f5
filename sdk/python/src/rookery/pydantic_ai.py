"""History for Pydantic AI, in a context in the format pydantic-ai."""

from collections.abc import Sequence

from pydantic_ai.messages import ModelMessage, ModelMessagesTypeAdapter

from . import AsyncContext, Context

__all__ = ["AsyncHistory", "History"]


class History:
    """Pass load() to a run as its message_history, and give save() the result's new_messages()."""

    def __init__(self, chat: Context) -> None:
        self._chat = chat

    def load(self) -> list[ModelMessage]:
        return ModelMessagesTypeAdapter.validate_python(self._chat.turn())

    def save(self, messages: Sequence[ModelMessage]) -> None:
        if messages:
            self._chat.append(*messages)


class AsyncHistory:
    """History, for an AsyncContext."""

    def __init__(self, chat: AsyncContext) -> None:
        self._chat = chat

    async def load(self) -> list[ModelMessage]:
        return ModelMessagesTypeAdapter.validate_python(await self._chat.turn())

    async def save(self, messages: Sequence[ModelMessage]) -> None:
        if messages:
            await self._chat.append(*messages)
