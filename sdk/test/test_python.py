"""The Python client. Its asynchronous half is the same code, so one test covers what differs."""

import asyncio
import json
import random
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from rookery import AsyncRookery, Conflict, NotFound, OutcomeUnknown, Refused, Rookery, Unavailable, _windows

CHAT = {"message_format": "openai-chat"}


def said(text, role="user"):
    return {"role": role, "content": text}


def texts(chat):
    return [record["message"]["content"] for record in chat.log()]


@pytest.fixture
def rookery(cluster):
    with Rookery(cluster.leader_first()) as rookery:
        yield rookery


@pytest.fixture
def chat(rookery, id):
    chat = rookery.context(id, **CHAT)
    chat.configure()
    return chat


def test_the_whole_api(rookery, chat, id):
    assert chat.turn() == []
    appended = chat.append(said("a"), [said("b", "assistant"), said("c")], token_counts=[1, 2, 3], if_version=0)
    assert appended == {"first_seq": 1, "seq": 3, "version": 3, "token_estimate": 6}
    assert chat.window(budget_tokens=3)["omitted_messages"] == 2
    assert [record["seq"] for record in chat.tail(1, before_seq=3)] == [2]
    assert chat.summarize(said("s"), through_seq=2, based_on_version=3) == 4
    assert chat.replace(1, said("needle")) == {"version": 5, "covered_by_summary": True}
    assert chat.turn() == [said("s"), said("c")]
    assert [match["seq"] for match in rookery.search("NEEDLE", context=id)] == [1]
    with pytest.raises(Conflict) as conflict:
        chat.remove(3, if_version=1)
    assert (conflict.value.status, conflict.value.current_version) == (409, 5)
    chat.remove(3)
    assert chat.rewind(1)["summary_discarded"]
    chat.compact([said("r")])

    assert chat.update_metadata({"owner": id, "vip": True})["metadata"] == {"owner": id, "vip": True}
    assert chat.fork(id + "2")["last_seq"] == 3
    rookery.context(id + "3").import_(chat.export())
    assert rookery.context(id + "3").turn() == [said("r")]
    found = rookery.contexts(metadata={"owner": id, "vip": True}, order="recent")
    assert [info["id"] for info in found] == [id + "3", id + "2", id]
    chat.delete()
    with pytest.raises(Conflict, match="tombstoned"):
        chat.append(said("late"))
    chat.delete(purge=True)
    with pytest.raises(NotFound):
        chat.info()
    assert chat.turn(said("anew")) == [said("anew")]


def test_lists_are_paged(rookery, id):
    chat = rookery.context(id, token_budget=100)
    for _ in range(2):
        chat.append([{"role": "user", "parts": [{"type": "text", "text": "hay"}]}] * 600)
    assert [record["seq"] for record in chat.log(after_seq=1)] == list(range(2, 1201))
    assert len(list(rookery.search("hay", context=id))) == 1200


def test_settings_that_are_not_named_are_kept(rookery, id):
    policy = {"strategy": "last_n", "config": {"limit": 5}}
    before = rookery.context(id, **CHAT, policy=policy, ttl_seconds=600, metadata={"a": 1}).info()
    assert rookery.context(id, **CHAT, metadata={"a": 1}).info() == before
    after = rookery.context(id, **CHAT, token_budget=9, metadata={"b": 2}).info()
    assert after == before | {"token_budget": 9, "metadata": {"a": 1, "b": 2}, "updated_at": after["updated_at"]}


def test_bad_input_names_its_cause(rookery, chat, id):
    with pytest.raises(Refused, match="role"):
        chat.append({"content": "a"})
    with pytest.raises(TypeError, match="cannot hold a set"):
        chat.append(said({1}))
    with pytest.raises(TypeError, match="budget is no setting"):
        rookery.context(id, budget=1)
    with pytest.raises(NotFound):
        rookery.context(id + "none").turn(said("a"))
    with pytest.raises(ValueError, match="http://"):
        Rookery("localhost:4000")
    with pytest.raises(ValueError, match="is None"):
        next(rookery.contexts(metadata={"user": None}))
    assert rookery.context("..", **CHAT).info()["id"] == ".."


def random_json(rng, depth=3):
    if depth == 0:
        return rng.choice([rng.randrange(-(10**30), 10**30), 2**53 + 1, 0.5, '"1":é\\\u2028😀', "1" * 20, None, True])
    keys = rng.sample(["10", "2", "b", "a", "", "__proto__", '"3'], rng.randrange(5))
    values = {key: random_json(rng, rng.randrange(depth)) for key in keys}
    return rng.choice([values, list(values.values())])


def test_large_integers_and_key_order_survive(chat):
    rng = random.Random(1)
    messages = [said("a") | {"data": random_json(rng)} for _ in range(300)]
    assert json.dumps(chat.turn(messages)) == json.dumps(messages)
    assert chat.turn(said("half \ud83d"))[-1] == said("half \ufffd")


@pytest.mark.parametrize("fault", ["lost", "gateway", "no-quorum", "silent"])
def test_a_write_moves_on_and_is_applied_once(cluster, proxy, chat, id, fault):
    with Rookery([f"{proxy}/{fault}", cluster.urls[1]]) as rookery:
        assert rookery.context(id).turn(said("a")) == [said("a")]


@pytest.mark.parametrize(
    ("faults", "error", "stored"),
    [
        (["no-quorum"], Unavailable, []),
        (["revoked"], Refused, []),
        (["lost"], OutcomeUnknown, ["a"]),
        (["gateway", "no-quorum"], OutcomeUnknown, ["a"]),
        (["lost", "revoked"], OutcomeUnknown, ["a"]),
        (["reads"], OutcomeUnknown, ["a"]),
    ],
)
def test_an_unknown_outcome_is_no_refusal(proxy, chat, id, faults, error, stored):
    with Rookery([f"{proxy}/{fault}" for fault in faults], retry_for=0.3) as rookery, pytest.raises(error) as raised:
        rookery.context(id).turn(said("a"))
    assert texts(chat) == stored
    if error is OutcomeUnknown:
        assert chat.turn(said("a"), idempotency_key=raised.value.idempotency_key) == [said("a")]


def test_a_purge_whose_answer_is_lost_succeeds(cluster, proxy, chat, id):
    with Rookery([f"{proxy}/lost", cluster.urls[1]]) as rookery:
        rookery.context(id).delete(purge=True)
    with pytest.raises(NotFound):
        chat.info()


def test_a_killed_leader_loses_and_repeats_nothing(cluster, chat):
    leader = cluster.leader()
    sent = [f"line\u2028{n}" for n in range(200)]
    followed = []
    with ThreadPoolExecutor(4) as pool:
        writes = [pool.submit(chat.append, said(text)) for text in sent]
        for event in chat.follow(0):
            if event["type"] == "message":
                followed.append(event["message"]["content"])
                if len(followed) == 20:
                    cluster.kill(leader)
                if len(followed) == len(sent):
                    break
    assert sorted(write.result()["seq"] for write in writes) == list(range(1, 201))
    assert followed == texts(chat)
    assert sorted(followed) == sorted(sent)


def test_a_stream_does_not_resume_on_a_reused_id(cluster, chat):
    leader = cluster.leader()
    events = chat.follow()
    assert next(events)["type"] == "context"
    cluster.kill(leader)
    chat.delete(purge=True)
    chat.append(said("another conversation"))
    assert list(events) == [{"type": "tombstoned", "version": 0, "purged": True}]


def test_asyncio(cluster, id):
    async def main():
        leader = cluster.leader()
        async with AsyncRookery(cluster.leader_first()) as rookery:
            chat = rookery.context(id, **CHAT)
            events = chat.follow(0)
            await anext(events)
            writes = asyncio.gather(*(chat.append(said(str(n))) for n in range(50)))
            seqs = [(await anext(events))["seq"]]
            cluster.kill(leader)
            await writes
            await chat.delete()
            return seqs + [event["seq"] async for event in events if event["type"] == "message"]

    assert asyncio.run(main()) == list(range(1, 51))


def test_the_blocking_client_works_inside_an_event_loop(chat):
    async def as_in_a_notebook():
        chat.append(said("a"))
        return texts(chat)

    assert asyncio.run(as_in_a_notebook()) == ["a"]


def spied(cluster, answers):
    class Spy(httpx.HTTPTransport):
        def handle_request(self, request):
            response = super().handle_request(request)
            answers.append(response.read())
            return httpx.Response(response.status_code, content=response.content)

    return Rookery(cluster.urls, http_client=httpx.Client(transport=Spy()))


def test_a_turn_is_one_request_and_is_sent_only_what_is_new(cluster, chat, id):
    chat.info()
    answers = []
    mine = spied(cluster, answers).context(id)
    mine.turn(said("first"))[0]["content"] = "changed by the caller"
    answers.clear()
    assert mine.turn(said("second", "assistant")) == [said("first"), said("second", "assistant")]
    assert len(answers) == 1 and b'"first"' not in answers[0]
    assert mine.window() == chat.window()
    chat.replace(1, said("corrected"))
    assert mine.turn()[0] == said("corrected")


def test_the_windows_that_are_kept_are_bounded(cluster, id, monkeypatch):
    monkeypatch.setattr(_windows, "CACHE_BYTES", 10_000)
    answers = []
    rookery = spied(cluster, answers)
    chats = [rookery.context(f"{id}{i}", **CHAT) for i in range(3)]
    for chat in chats:
        chat.turn(said("x" * 3000))
    for chat in reversed(chats):
        assert chat.turn() == [said("x" * 3000)]
    assert [b"xxx" in answer for answer in answers[-3:]] == [False, False, True]


def test_a_turn_works_with_a_node_of_the_first_release(proxy, id):
    chat = Rookery(f"{proxy}/first-release").context(id, **CHAT)
    chat.turn(said("a"))
    assert chat.turn(said("b")) == [said("a"), said("b")]
