// Applications as users write them: node apps.mjs NAME CONTEXT FIRST END.

import assert from "node:assert/strict";
import { Rookery } from "rookery-client";
import { z } from "zod";

const [name, id, first, end] = process.argv.slice(2);
const questions = Array.from({ length: end - first }, (_, i) => `question ${Number(first) + i}`);
const budget = 1200;
const rules = "Be brief.";
const lookup = async () => "word ".repeat(70);
const order = z.object({ order: z.number() });
const context = (message_format) => new Rookery().context(id, { message_format, token_budget: budget });

async function runAgent(session) {
  const { Agent, run, setTracingDisabled, tool } = await import("@openai/agents");
  setTracingDisabled(true);
  const tools = [tool({ name: "lookup", description: "Find an order.", parameters: order, execute: lookup })];
  const agent = new Agent({ name: "support", model: "m", instructions: rules, tools });
  for (const question of questions) {
    await run(agent, question, { session });
  }
  await session.addItems([{ role: "user", content: "taken back" }]);
  assert.match(JSON.stringify(await session.popItem()), /taken back/);
  assert.match(JSON.stringify(await session.getItems(1)), new RegExp(`answer ${end - 1} `));
}

async function aiSettings() {
  const { stepCountIs, tool } = await import("ai");
  const { openai } = await import("@ai-sdk/openai");
  const tools = { lookup: tool({ inputSchema: order, execute: lookup }) };
  return { model: openai.chat("m"), system: rules, tools, stopWhen: stepCountIs(5), maxRetries: 0 };
}

const apps = {
  async agents_session() {
    const { RookerySession } = await import("rookery-client/openai-agents");
    await runAgent(new RookerySession(context("openai-responses")));
  },

  async agents_conversation() {
    const { OpenAIConversationsSession } = await import("@openai/agents");
    const { OpenAI } = await import("openai");
    const client = new OpenAI({
      baseURL: `${process.env.FOLLOWER_URL}/v1`,
      apiKey: process.env.ROOKERY_API_KEY,
      defaultQuery: { view: "window", budget_tokens: String(budget) },
    });
    await runAgent(new OpenAIConversationsSession({ conversationId: id, client }));
  },

  async ai_sdk() {
    const { generateText } = await import("ai");
    const { load, save } = await import("rookery-client/ai-sdk");
    const chat = context("ai-sdk");
    for (const content of questions) {
      const messages = await load(chat, [{ role: "user", content }]);
      const result = await generateText({ ...(await aiSettings()), messages });
      await save(chat, result.response.messages);
    }
  },

  async ai_sdk_ui() {
    const ai = await import("ai");
    const { load, save } = await import("rookery-client/ai-sdk");
    const chat = context("ai-sdk");
    const settings = await aiSettings();
    const model = ai.wrapLanguageModel({ model: settings.model, middleware: ai.simulateStreamingMiddleware() });
    for (const text of questions) {
      const question = { id: ai.generateId(), role: "user", parts: [{ type: "text", text }] };
      const messages = await ai.validateUIMessages({ messages: await load(chat, [question]), tools: settings.tools });
      const result = ai.streamText({ ...settings, model, messages: await ai.convertToModelMessages(messages) });
      const response = result.toUIMessageStreamResponse({
        originalMessages: messages,
        generateMessageId: ai.generateId,
        onFinish: ({ messages }) => save(chat, messages),
      });
      await response.text();
    }
  },
};

await apps[name]();
