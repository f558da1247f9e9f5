// The TypeScript client. test_typescript.py starts the nodes and the proxy.

import assert from "node:assert/strict";
import { test } from "node:test";
import { Conflict, NotFound, OutcomeUnknown, Refused, Rookery, Unavailable } from "rookery-client";
import { load, save } from "rookery-client/ai-sdk";

const urls = process.env.ROOKERY_URL.split(",");
const proxy = process.env.PROXY_URL;
const rookery = new Rookery();
const said = (content, role = "user") => ({ role, content });
const newChat = (message_format = "openai-chat") => rookery.context(`ts/${crypto.randomUUID()} é`, { message_format });

async function collect(items, pick) {
  const all = [];
  for await (const item of items) {
    all.push(pick(item));
  }
  return all;
}

const texts = (chat) => collect(chat.log(), (record) => record.message.content);

test("the whole API", async () => {
  const chat = newChat();
  const { id } = chat;
  assert.deepEqual(await chat.turn(), []);
  const appended = await chat.append([said("a"), said("b", "assistant"), said("c")], { token_counts: [1, 2, 3] });
  assert.deepEqual(appended, { first_seq: 1, seq: 3, version: 3, token_estimate: 6 });
  assert.equal((await chat.window({ budget_tokens: 3 })).omitted_messages, 2);
  assert.equal((await chat.tail(1, { before_seq: 3 }))[0].seq, 2);
  assert.equal(await chat.summarize(said("s"), { through_seq: 2, based_on_version: 3 }), 4);
  assert.deepEqual(await chat.replace(1, said("needle")), { version: 5, covered_by_summary: true });
  assert.deepEqual(await collect(rookery.search("NEEDLE", { context: id }), (match) => match.seq), [1]);
  await assert.rejects(chat.remove(3, { if_version: 1 }), { name: "Conflict", current_version: 5 });
  await chat.remove(3);
  assert.equal((await chat.rewind(1)).summary_discarded, true);
  await chat.compact([said("r")]);

  await chat.updateMetadata({ owner: id });
  await chat.fork(`${id}2`);
  await rookery.context(`${id}3`).import(await chat.export());
  assert.deepEqual(await rookery.context(`${id}3`).turn(), [said("r")]);
  const found = rookery.contexts({ metadata: { owner: id }, order: "recent" });
  assert.deepEqual(await collect(found, (info) => info.id), [`${id}3`, `${id}2`, id]);
  await chat.delete();
  await assert.rejects(chat.append(said("late")), Conflict);
  await chat.delete({ purge: true });
  await assert.rejects(chat.info(), NotFound);
  assert.deepEqual(await chat.turn(said("anew")), [said("anew")]);
});

test("lists are paged", async () => {
  const chat = newChat("parts");
  const batch = Array(600).fill({ role: "user", parts: [{ type: "text", text: "hay" }] });
  await Promise.all([chat.append(batch), chat.append(batch)]);
  assert.equal((await collect(chat.log({ after_seq: 1 }), (record) => record.seq)).length, 1199);
  assert.equal((await collect(rookery.search("hay", { context: chat.id }), (match) => match.seq)).length, 1200);
});

test("settings that are not named are kept", async () => {
  const { id } = newChat();
  const settings = { policy: { strategy: "manual" }, metadata: { a: 1 } };
  const before = await rookery.context(id, { ...settings, ttl_seconds: 600, trigger_ratio: 0.9 }).info();
  assert.deepEqual(await rookery.context(id, settings).info(), before);
  const after = await rookery.context(id, { token_budget: 9, metadata: { b: 2 } }).info();
  assert.deepEqual(after, { ...before, token_budget: 9, metadata: { a: 1, b: 2 }, updated_at: after.updated_at });
});

test("bad input names its cause", async () => {
  await assert.rejects(newChat().append({ content: "a" }), { name: "Refused", message: /role/ });
  await assert.rejects(rookery.context("none").turn(said("a")), NotFound);
  await assert.rejects(rookery.contexts({ metadata: { user: undefined } }).next(), /would be left out/);
  assert.throws(() => rookery.context("a", { tokenBudget: 1 }), /tokenBudget is no setting/);
  assert.throws(() => rookery.context(".."), /cannot name/);
  assert.throws(() => new Rookery("localhost:4000"), /http:/);
});

test("large integers and key order survive", async () => {
  await rookery.context("odd-copy", { message_format: "openai-chat" }).append(await rookery.context("odd").turn());

  const chat = newChat();
  const [{ data }] = await chat.turn({ ...said("a"), data: { n: 2n ** 53n + 1n, small: 2n } });
  assert.deepEqual(data, { n: 9007199254740993n, small: 2 });
  assert.match(JSON.stringify(data), /^{"n":"?9007199254740993"?,"small":2}$/);
  assert.deepEqual(structuredClone(data), data);
});

test("it takes bytes, and a response of Anthropic's", async () => {
  const bytes = Uint8Array.from({ length: 20_000 }, (_, i) => i);
  const image = { image: { format: "png", source: { bytes } } };
  assert.deepEqual(await newChat("bedrock").turn(said([image])), [said([image])]);
  const [stored] = await newChat("ai-sdk").turn(said([{ type: "image", image: Buffer.from(bytes) }]));
  assert.equal(stored.content[0].image, Buffer.from(bytes).toString("base64"));
  const response = { id: "msg_1", type: "message", ...said("a", "assistant"), stop_reason: null, usage: {} };
  assert.deepEqual(await newChat("anthropic").turn(response), [said("a", "assistant")]);
});

test("UI messages are saved once, and a continued one takes its place", async () => {
  const chat = newChat("ai-sdk");
  const ui = (id, role, text) => ({ id, role, parts: [{ type: "text", text }] });
  const messages = [ui("1", "user", "a"), ui("2", "assistant", "b")];
  await save(chat, messages);
  assert.deepEqual(await load(chat, messages), messages);
  messages[1] = ui("2", "assistant", "b and more");
  assert.deepEqual(await load(chat, messages), messages);
  assert.equal((await chat.info()).last_seq, 3);
  await assert.rejects(save(chat, [ui("", "assistant", "c")]), /generateMessageId/);
});

for (const fault of ["lost", "gateway", "no-quorum", "silent"]) {
  test(`a write moves on from a node that is ${fault}, and is applied once`, async () => {
    const { id } = await newChat().configure();
    assert.deepEqual(await new Rookery([`${proxy}/${fault}`, urls[1]]).context(id).turn(said("a")), [said("a")]);
  });
}

for (const [faults, kind, stored] of [
  [["no-quorum"], Unavailable, []],
  [["revoked"], Refused, []],
  [["lost"], OutcomeUnknown, ["a"]],
  [["gateway", "no-quorum"], OutcomeUnknown, ["a"]],
  [["lost", "revoked"], OutcomeUnknown, ["a"]],
  [["reads"], OutcomeUnknown, ["a"]],
]) {
  test(`${faults} is ${kind.name}`, async () => {
    const chat = newChat();
    await chat.configure();
    const faulty = new Rookery(
      faults.map((fault) => `${proxy}/${fault}`),
      { retry_for: 0.3 },
    );
    const error = await faulty
      .context(chat.id)
      .turn(said("a"))
      .catch((error) => error);
    assert.equal(error.constructor, kind);
    assert.deepEqual(await texts(chat), stored);
    assert.deepEqual(await chat.turn(said("a"), { idempotency_key: error.idempotency_key }), [said("a")]);
  });
}

test("a write that reaches no node is Unavailable, and a lost purge succeeds", async () => {
  const down = new Rookery(process.env.CLOSED_URL, { retry_for: 0 });
  await assert.rejects(down.context("a").delete(), Unavailable);
  const { id } = await newChat().configure();
  await new Rookery([`${proxy}/lost`, urls[1]]).context(id).delete({ purge: true });
  await assert.rejects(rookery.context(id).info(), NotFound);
});

test("a signal ends a stream", async () => {
  const abort = new AbortController();
  const events = newChat().follow({ signal: abort.signal });
  await events.next();
  const next = events.next();
  abort.abort();
  await assert.rejects(next, { name: "AbortError" });
});

test("a killed leader loses and repeats nothing", async () => {
  const chat = newChat();
  const events = chat.follow({ cursor: 0 });
  await events.next();
  const reused = newChat();
  const ended = reused.follow();
  await ended.next();

  const sent = Array.from({ length: 200 }, (_, n) => `line\u2028${n}`);
  const writes = Promise.all(sent.map((text) => chat.append(said(text))));
  const first = (await events.next()).value.message.content;
  process.kill(Number(process.env.LEADER_PID), "SIGKILL");
  await writes;
  await chat.delete();
  const followed = [first, ...(await collect(events, (event) => event.message?.content))].filter(Boolean);
  assert.deepEqual(followed, await texts(chat));
  assert.deepEqual(followed.toSorted(), sent.toSorted());

  await reused.delete({ purge: true });
  await reused.append(said("another conversation"));
  assert.deepEqual(await collect(ended, (event) => event), [{ type: "tombstoned", version: 0, purged: true }]);
});

test("a turn is one request, and is sent only what is new", async () => {
  const chat = newChat();
  await chat.info();
  let answers = [];
  const spy = async (url, init) => {
    const response = await fetch(url, init);
    answers.push(await response.clone().text());
    return response;
  };
  const mine = new Rookery(urls, { fetch: spy }).context(chat.id);
  const first = { ...said("first"), large: 2n ** 60n };
  (await mine.turn(first))[0].content = "changed by the caller";
  answers = [];
  assert.deepEqual(await mine.turn(said("second", "assistant")), [first, said("second", "assistant")]);
  assert.equal(answers.length, 1);
  assert.doesNotMatch(answers[0], /first"/);
  assert.deepEqual(await mine.window(), await chat.window());
  await chat.replace(1, said("corrected"));
  assert.deepEqual((await mine.turn())[0], said("corrected"));
});

test("a turn works with a node of the first release", async () => {
  const chat = new Rookery(`${proxy}/first-release`).context(newChat().id, { message_format: "openai-chat" });
  await chat.turn(said("a"));
  assert.deepEqual(await chat.turn(said("b")), [said("a"), said("b")]);
});
