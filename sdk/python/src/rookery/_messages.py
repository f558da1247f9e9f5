"""Turns the SDKs' own objects into JSON, as each SDK would send them."""

import base64
import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from ._types import Message


def encode(**fields: object) -> bytes:
    """Returns a body with the fields that are not None."""
    body = {name: value for name, value in fields.items() if value is not None}
    text = json.dumps(body, default=_plain, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    return text.encode(errors="backslashreplace")  # half a surrogate pair becomes its JSON escape


def flatten(messages: Iterable[Message]) -> list[Message]:
    """Takes messages, and lists of them."""
    flat: list[Message] = []
    for each in messages:
        flat.extend(each if isinstance(each, list | tuple) else [each])
    return flat


def _plain(value: Any) -> object:
    packages = {cls.__module__.partition(".")[0] for cls in type(value).__mro__}
    if isinstance(value, bytes | bytearray):
        return base64.b64encode(value).decode()
    if isinstance(value, Mapping):
        return dict(value)
    if "pydantic_ai" in packages:
        from pydantic_ai.messages import ModelMessagesTypeAdapter

        return ModelMessagesTypeAdapter.dump_python([value], mode="json")[0]
    if not hasattr(value, "model_dump"):
        raise TypeError(f"a message cannot hold a {type(value).__name__}; give a dict, or an SDK's own message")
    if "langchain_core" in packages:
        return {"type": value.type, "data": value.model_dump(mode="json")}
    if "anthropic" in packages and hasattr(value, "stop_reason"):
        return {"role": value.role, "content": value.content}  # a request refuses the rest of a response
    if "google" in packages:
        return value.model_dump(mode="json", exclude_none=True)
    local_fields = getattr(value, "__api_exclude__", None)
    return value.model_dump(mode="json", exclude_unset=True, by_alias=True, exclude=local_fields, warnings=False)


def restore_bytes(blocks: object) -> None:
    """Decodes the base64 in Converse blocks, which boto3 would encode a second time."""
    for block in blocks if isinstance(blocks, list) else []:
        for name, value in block.items() if isinstance(block, dict) else []:
            if name == "json" or not isinstance(value, dict):
                continue
            if name == "toolResult":
                restore_bytes(value.get("content"))
            elif name == "guardContent":
                restore_bytes([value])
            else:
                _decode(value, "redactedContent")
                _decode(value.get("source"), "bytes")


def _decode(holder: object, name: str) -> None:
    if isinstance(holder, dict) and isinstance(holder.get(name), str):
        with suppress(ValueError):  # another client may have stored any text there
            holder[name] = base64.b64decode(holder[name], validate=True)
