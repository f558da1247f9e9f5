"""OpenAI's own clients against /v1/conversations, with a key that is scoped to a prefix."""

import signal

import openai
import pytest

from cluster import ROOT_KEY
from conftest import HERE, run


@pytest.fixture
def env(cluster):
    scopes = [{"resource": "context", "id": "shop/*", "permissions": ["read", "write"]}]
    made = cluster.http.post(f"{cluster.urls[0]}/api/keys", json={"name": "shop", "scopes": scopes}).json()
    return {"OPENAI_BASE_URL": f"{cluster.urls[1]}/v1", "OPENAI_API_KEY": made["key"]}


@pytest.fixture
def client(env):
    # Strict validation holds each answer to the types that are generated from OpenAI's OpenAPI document.
    with openai.OpenAI(
        base_url=env["OPENAI_BASE_URL"], api_key=env["OPENAI_API_KEY"], _strict_response_validation=True
    ) as client:
        yield client


def test_python(client):
    conversations = client.conversations
    id = conversations.create(metadata={"a": "1"}, items=[{"role": "developer", "content": "rules"}]).id
    assert id.startswith("shop/conv_")
    conversations.update(id, metadata={"b": "2"})
    assert conversations.retrieve(id).metadata == {"b": "2"}

    screenshot = {"type": "computer_screenshot", "file_id": "f"}
    items = [
        {"role": "user", "content": [{"type": "input_image", "file_id": "f"}]},
        {"role": "assistant", "content": "a"},
        {"type": "function_call", "call_id": "a", "name": "n", "arguments": "{}"},
        {"type": "function_call_output", "call_id": "a", "output": "x"},
        {"type": "custom_tool_call", "call_id": "b", "name": "n", "input": "x"},
        {"type": "custom_tool_call_output", "call_id": "b", "output": "x"},
        {"type": "computer_call_output", "call_id": "c", "output": screenshot},
        {"type": "shell_call", "call_id": "d", "action": {"commands": ["ls"]}},
        {"type": "mcp_approval_response", "approval_request_id": "e", "approve": True},
        {"type": "compaction", "encrypted_content": "x"},
    ]
    made = conversations.items.create(id, items=items * 10, include=["reasoning.encrypted_content"])
    assert list(conversations.items.list(id, order="asc"))[1:] == made.data
    assert conversations.items.retrieve(made.last_id, conversation_id=id) == made.data[-1]
    for item in conversations.items.list(id, limit=7):
        assert conversations.items.delete(item.id, conversation_id=id).id == id
    assert conversations.items.list(id, extra_query={"view": "window"}).data == []

    with pytest.raises(openai.BadRequestError) as refused:
        conversations.items.create(id, items=[{"role": "robot", "content": "a"}])
    assert refused.value.param == "items[0].role"
    with pytest.raises(openai.NotFoundError, match="runs no model"):
        client.responses.create(model="m", conversation=id, input="a")
    assert conversations.delete(id).deleted
    with pytest.raises(openai.NotFoundError):
        conversations.retrieve(id)


def test_javascript(env):
    assert run("node", "conversations.mjs", env=env) == "deleted\n"


def test_go(env):
    assert "ok" in run("go", "test", "-count=1", "-vet=off", ".", cwd=HERE / "go", env=env)


def test_a_write_with_an_unknown_outcome_is_not_repeated(cluster, client):
    leader = cluster.leader()
    cluster.kill((leader + 1) % 3)
    store = client.with_options(base_url=f"{cluster.urls[leader]}/v1", api_key=ROOT_KEY)
    store.conversations.create()
    cluster.processes[(leader + 2) % 3].send_signal(signal.SIGSTOP)
    try:
        with pytest.raises(openai.InternalServerError) as failed:
            store.conversations.create()
    finally:
        cluster.kill((leader + 2) % 3)
    # The leader may have noticed first that it is alone, and then a repeat is safe.
    is_unknown = failed.value.body["outcome"] == "unknown"
    assert failed.value.response.headers.get("x-should-retry") == ("false" if is_unknown else None)
    assert is_unknown or failed.value.request.headers["x-stainless-retry-count"] == "2"
