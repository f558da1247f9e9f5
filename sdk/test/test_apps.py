"""Thirty turns with tools in each real SDK, over budget, past a killed leader and a restart."""

import json
import re
import sys

import pytest

from conftest import run
from providers import Refusal
from rookery import Rookery

PYTHON = [sys.executable, "apps.py"]
NODE = ["node", "apps.mjs"]
KINDS = ("question", "answer")
APPS = {
    "python-" + name: [*PYTHON, name]
    for name in [
        "openai_chat",
        "openai_responses",
        "anthropic",
        "gemini",
        "bedrock",
        "agents_session",
        "agents_session_on_chat_completions",
        "agents_conversation",
        "pydantic_ai",
        "pydantic_ai_async",
        "langchain",
        "langchain_threads",
    ]
} | {"node-" + name: [*NODE, name] for name in ["agents_session", "agents_conversation", "ai_sdk", "ai_sdk_ui"]}


@pytest.mark.parametrize("app", APPS)
def test_thirty_turns(app, cluster, model, id):
    leader, urls = cluster.leader(), cluster.leader_first()
    if "conversation" in app:
        id = cluster.http.post(f"{urls[1]}/v1/conversations").json()["id"]
    model.on_question = lambda number: number == 15 and cluster.kill(leader)
    env = {
        "ROOKERY_URL": ",".join(urls),
        "FOLLOWER_URL": urls[1],
        "MODEL_URL": model.url,
        "OPENAI_BASE_URL": f"{model.url}/v1",
    }
    try:
        run(*APPS[app], id, "0", "20", env=env)
        run(*APPS[app], id, "20", "30", env=env)
    finally:
        assert model.refusals == []
    assert model.answered == list(range(30))
    assert model.has_seen_a_cut
    assert leader not in cluster.processes

    with Rookery(urls) as rookery:
        log = json.dumps([record["message"] for record in rookery.context(id).log()], default=repr)
    assert re.findall(r"(question|answer) (\d+)", log) == [(kind, str(n)) for n in range(30) for kind in KINDS]


RULES = {"role": "system", "content": "rules"}
QUESTION = {"role": "user", "content": "question 0"}
CALL = {"role": "assistant", "tool_calls": [{"id": "a"}]}
RESULT = {"role": "tool", "tool_call_id": "a", "content": "x"}


@pytest.mark.parametrize(
    "messages",
    [
        [QUESTION],
        [RULES, CALL, RESULT],
        [RULES, QUESTION, RESULT],
        [RULES, QUESTION, CALL, {"role": "user", "content": "more"}],
        [RULES, QUESTION | {"seq": 1}],
        [RULES, QUESTION, QUESTION],
        [RULES, {"role": "user", "content": "question 0 " + "word " * 1200}],
    ],
)
def test_the_model_refuses(model, messages):
    with pytest.raises(Refusal):
        model.respond("/v1/chat/completions", {"messages": messages})
