// A session for the OpenAI Agents SDK. It has the shape of that SDK's Session, and imports nothing from it.

import type { Context } from "./context.js";
import { NotFound } from "./errors.js";
import type { AnyMessage } from "./types.js";

/** Gives a run the window of a context in the format openai-responses as its history. */
export class RookerySession<Item = AnyMessage> {
  readonly #chat: Context<Item>;

  constructor(chat: Context<Item>) {
    this.#chat = chat;
  }

  async getSessionId(): Promise<string> {
    return this.#chat.id;
  }

  async getItems(limit?: number): Promise<Item[]> {
    const items = await this.#chat.turn();
    return limit === undefined ? items : items.slice(Math.max(0, items.length - limit));
  }

  async addItems(items: Item[]): Promise<void> {
    if (items.length > 0) {
      await this.#chat.append(items);
    }
  }

  async popItem(): Promise<Item | undefined> {
    const [last] = await this.#chat.tail(1);
    if (last === undefined) {
      return undefined;
    }
    return this.#chat.remove(last.seq).then(
      () => last.message,
      // Another caller may have popped it.
      (error) => (error instanceof NotFound ? this.popItem() : Promise.reject(error)),
    );
  }

  async clearSession(): Promise<void> {
    await this.#chat.rewind(0);
  }
}
