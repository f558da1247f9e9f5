// Load and save for the AI SDK, in a context in the format ai-sdk. A context holds UI messages or model messages.

import type { Context } from "./context.js";
import { stringify } from "./json.js";

/** Saves any messages that have come from the user, and returns the window. */
export async function load<Message extends object>(
  chat: Context<Message>,
  incoming: readonly Message[] = [],
): Promise<Message[]> {
  return chat.turn(await unsaved(chat, incoming));
}

/**
 * Appends what the context lacks. UI messages have ids, so give all that `onFinish` has. Model messages have
 * none, so give only the new ones, as in `response.messages`.
 */
export async function save<Message extends object>(
  chat: Context<Message>,
  messages: readonly Message[],
): Promise<void> {
  const fresh = await unsaved(chat, messages);
  if (fresh.length > 0) {
    await chat.append(fresh);
  }
}

function idOf(message: object): unknown {
  return "id" in message ? message.id : undefined;
}

async function unsaved<Message extends object>(
  chat: Context<Message>,
  messages: readonly Message[],
): Promise<readonly Message[]> {
  if (messages.some((message) => idOf(message) === "")) {
    throw new TypeError("a UI message has an empty id; give the stream a generateMessageId");
  }
  if (!messages.some(idOf)) {
    return messages;
  }
  // A window has the summaries, and the log's end what a policy has just cut.
  const known = [...(await chat.turn()), ...(await chat.tail(messages.length)).map((record) => record.message)];
  const stored = new Map(known.map((message) => [idOf(message), message]));
  const newest = messages.findLastIndex((message) => idOf(message) !== undefined && stored.has(idOf(message)));
  const last = messages[newest];
  // The last message may have been continued, and then takes the place of the stored one.
  if (last && newest === messages.length - 1 && stringify(last) !== stringify(stored.get(idOf(last)))) {
    return [last];
  }
  return messages.slice(newest + 1);
}
