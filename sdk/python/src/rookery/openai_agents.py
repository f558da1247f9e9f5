"""A session for the OpenAI Agents SDK."""

from agents import SessionSettings, TResponseInputItem

from . import AsyncContext, NotFound

__all__ = ["RookerySession"]


class RookerySession:
    """Gives a run the window of a context in the format openai-responses as its history."""

    session_settings: SessionSettings | None = None

    def __init__(self, chat: AsyncContext) -> None:
        self.session_id = chat.id
        self._chat = chat

    async def get_items(self, limit: int | None = None) -> list[TResponseInputItem]:
        items = await self._chat.turn()
        return items if limit is None else items[max(0, len(items) - limit) :]

    async def add_items(self, items: list[TResponseInputItem]) -> None:
        if items:
            await self._chat.append(items)

    async def pop_item(self) -> TResponseInputItem | None:
        while last := await self._chat.tail(1):
            try:
                await self._chat.remove(last[0]["seq"])
            except NotFound:
                continue  # another caller has popped it
            item: TResponseInputItem = last[0]["message"]
            return item
        return None

    async def clear_session(self) -> None:
        await self._chat.rewind(0)
