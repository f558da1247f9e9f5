"""History for LangChain's agents, in a context in the format langchain."""

from collections.abc import Awaitable, Callable
from typing import Annotated, Any, NotRequired, cast

from anyio import to_thread
from langchain.agents.middleware import AgentMiddleware, AgentState, ModelRequest, ModelResponse
from langchain.agents.middleware.types import PrivateStateAttr
from langchain_core.messages import AnyMessage, messages_from_dict
from langgraph.config import get_config
from langgraph.runtime import Runtime

from . import Context

__all__ = ["HistoryMiddleware"]


class _State(AgentState[Any]):
    # The id of the newest message that the context has.
    rookery_saved: NotRequired[Annotated[str | None, PrivateStateAttr]]


class HistoryMiddleware(AgentMiddleware[_State, Any]):
    """Stores an agent's messages as they come, and gives each call of the model the window.

    chat is a context, or a function that returns the one for a run's thread_id.
    """

    state_schema = _State

    def __init__(self, chat: Context | Callable[[str], Context]) -> None:
        self._chat = chat

    def _context(self) -> Context:
        if isinstance(self._chat, Context):
            return self._chat
        return self._chat(str(get_config()["configurable"]["thread_id"]))

    def _save(self, state: _State) -> dict[str, Any] | None:
        unsaved: list[AnyMessage] = []
        for message in reversed(state["messages"]):
            if message.id == state.get("rookery_saved"):
                break
            unsaved.append(message)
        if not unsaved:
            return None
        self._context().append(unsaved[::-1])
        return {"rookery_saved": unsaved[0].id}

    def _with_window(self, request: ModelRequest[Any]) -> ModelRequest[Any]:
        return request.override(messages=cast(list[AnyMessage], messages_from_dict(self._context().turn())))

    def before_model(self, state: _State, runtime: Runtime[Any]) -> dict[str, Any] | None:
        return self._save(state)

    async def abefore_model(self, state: _State, runtime: Runtime[Any]) -> dict[str, Any] | None:
        return await to_thread.run_sync(self._save, state)

    after_agent = before_model
    aafter_agent = abefore_model

    def wrap_model_call(
        self, request: ModelRequest[Any], handler: Callable[[ModelRequest[Any]], ModelResponse[Any]]
    ) -> ModelResponse[Any]:
        return handler(self._with_window(request))

    async def awrap_model_call(
        self, request: ModelRequest[Any], handler: Callable[[ModelRequest[Any]], Awaitable[ModelResponse[Any]]]
    ) -> ModelResponse[Any]:
        return await handler(await to_thread.run_sync(self._with_window, request))
