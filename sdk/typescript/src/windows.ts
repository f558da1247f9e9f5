// Keeps the windows that were read last, so that a node need send only what has changed.

import { parse, stringify } from "./json.js";
import type { Entry, Window } from "./types.js";

/** In UTF-16 units, so at most 64 MiB. */
const cacheSize = 32 << 20;

/** A window, as the JSON of each message and its entry. A caller cannot change that. */
export interface Held {
  windowId: string;
  pairs: string[];
  size: number;
}

export type WindowAnswer<Message> = Window<Message> & { window_id?: string; held?: [number, number][] };

const nothing: Held = { windowId: "none", pairs: [], size: 0 };

export class Windows {
  /** The one that was read longest ago is first. */
  readonly #held = new Map<string, Held>();
  #size = 0;

  get(contextId: string): Held {
    return this.#held.get(contextId) ?? nothing;
  }

  /** Puts back into an answer what it left out as held, and keeps the whole. */
  complete<Message>(contextId: string, old: Held, answer: WindowAnswer<Message>): Window<Message> {
    const { window_id: windowId, held = [], ...window } = answer;
    if (windowId === undefined) {
      return window; // a node of the first release has sent it all
    }
    const kept = held.flatMap(([start, end]) => old.pairs.slice(start, end));
    const pairs = kept.concat(window.messages.map((message, i) => stringify([message, window.entries?.[i]])));
    this.#put(contextId, { windowId, pairs, size: pairs.reduce((sum, pair) => sum + 32 + pair.length, 512) });
    const before = parse<[Message, Entry][]>(`[${kept.join(",")}]`);
    window.messages = before.map(([message]) => message).concat(window.messages);
    if (window.entries) {
      window.entries = before.map(([, entry]) => entry).concat(window.entries);
    }
    return window;
  }

  #put(contextId: string, held: Held): void {
    this.#remove(contextId);
    if (held.size <= cacheSize / 2) {
      this.#held.set(contextId, held);
      this.#size += held.size;
    }
    for (const oldest of this.#held.keys()) {
      if (this.#size <= cacheSize) {
        break;
      }
      this.#remove(oldest);
    }
  }

  #remove(contextId: string): void {
    this.#size -= this.get(contextId).size;
    this.#held.delete(contextId);
  }
}
