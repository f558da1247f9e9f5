// OpenAI's client for JavaScript, and its Agents SDK's session, against /v1/conversations.

import assert from "node:assert/strict";
import { OpenAIConversationsSession, setTracingDisabled } from "@openai/agents";
import { NotFoundError, OpenAI } from "openai";

setTracingDisabled(true);
const client = new OpenAI();
const { conversations } = client;
const session = new OpenAIConversationsSession({ client });
const texts = Array.from({ length: 45 }, (_, n) => `m${n}`);
await session.addItems(texts.map((content) => ({ role: "user", content })));
assert.deepEqual(
  (await session.getItems()).map((item) => item.content[0].text),
  texts,
);
assert.equal((await session.popItem()).content[0].text, "m44");

const id = await session.getSessionId();
await conversations.update(id, { metadata: { a: "1" } });
assert.deepEqual((await conversations.retrieve(id)).metadata, { a: "1" });
const [last] = (await conversations.items.list(id, { include: ["message.input_image.image_url"] })).data;
assert.equal((await conversations.items.retrieve(last.id, { conversation_id: id })).content[0].text, "m43");
await session.clearSession();
await assert.rejects(conversations.retrieve(id), NotFoundError);
console.log("deleted");
