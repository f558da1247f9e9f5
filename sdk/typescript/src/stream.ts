// Follows a context's server-sent events, from one node to the next.

import type { Success } from "./attempt.js";
import { NotFound, Refused } from "./errors.js";
import { parse } from "./json.js";
import { type Nodes, sleep } from "./nodes.js";
import type { ContextInfo, Event } from "./types.js";

/** A node sends a ping every 30 seconds. */
const silence = 45_000;

export interface FollowOptions {
  /** The last version that the caller has. 0 replays everything, and without one events start from now. */
  cursor?: number;
  include_messages?: boolean;
  signal?: AbortSignal;
}

export async function* follow(nodes: Nodes, path: string, options: FollowOptions): AsyncGenerator<Event> {
  const { include_messages, signal } = options;
  let { cursor } = options;
  const createdAt = async (): Promise<string> =>
    (await nodes.json<ContextInfo>({ method: "GET", path, signal })).created_at;
  const original = await createdAt();
  const isGone = (): Promise<boolean> =>
    createdAt().then(
      (now) => now !== original,
      (error) => error instanceof NotFound || Promise.reject(error),
    );

  for (;;) {
    let answer: Success;
    try {
      const query = { cursor, include_messages };
      const route = `${path}/stream`;
      answer = await nodes.send({ method: "GET", path: route, query, timeout: silence, isStream: true, signal });
    } catch (error) {
      if (error instanceof Refused && (await isGone())) {
        break;
      }
      throw error;
    }
    try {
      // A cursor must not be taken to another conversation that has got the id meanwhile.
      if (await isGone()) {
        break;
      }
      for await (const line of linesUntilBroken(answer)) {
        const event = line.startsWith("data:") ? parse<Event | { type: "ping" }>(line.slice("data:".length)) : null;
        if (event && event.type !== "ping") {
          cursor = Math.max(cursor ?? 0, event.version);
          yield event;
          if (event.type === "tombstoned") {
            return;
          }
        }
      }
    } finally {
      answer.close?.();
    }
    signal?.throwIfAborted();
    // The subscribers of a lost node do not all come back at once.
    await sleep(20 + 180 * Math.random());
  }
  yield { type: "tombstoned", version: cursor ?? 0, purged: true };
}

async function* linesUntilBroken(answer: Success): AsyncGenerator<string> {
  let line = "";
  try {
    for await (const chunk of answer.stream ?? []) {
      const ends = chunk.split("\n");
      const rest = ends.pop();
      for (const end of ends) {
        yield line + end;
        line = "";
      }
      line += rest;
    }
  } catch {
    // The caller resumes after the last whole event.
  }
}
