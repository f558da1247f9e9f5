// Sends a request to one node after another, until one answers it.

import { attempt, type Failure, type Request, type Success } from "./attempt.js";
import { NotFound, OutcomeUnknown, Refused, Unavailable } from "./errors.js";
import { parse } from "./json.js";
import { Windows } from "./windows.js";

/**
 * A node without a quorum answers sooner than this. It doubles each time it runs out, so that a request
 * which is only slow gets through.
 */
export const firstTimeout = 6000;
const tryAnother = [408, 429, 502, 503, 504];
const inDoubt = "the write may have been applied";

export function sleep(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

export class Nodes {
  readonly windows = new Windows();
  readonly #urls: string[];
  readonly #apiKey: string;
  readonly #retryFor: number;
  readonly #fetch: typeof fetch;
  #preferred = 0;

  constructor(urls: string | readonly string[], apiKey: string, retryFor: number, send: typeof fetch) {
    this.#urls = (typeof urls === "string" ? urls.split(",") : urls).map((url) => url.trim().replace(/\/+$/, ""));
    if (this.#urls.length === 0 || !this.#urls.every((url) => /^https?:\/\//.test(url))) {
      throw new TypeError("give the URLs of one or more nodes, each starting with http:// or https://");
    }
    this.#apiKey = apiKey.trim();
    if (/[^ -~]/.test(this.#apiKey)) {
      throw new TypeError("the API key has a character that a header cannot hold");
    }
    this.#retryFor = retryFor;
    this.#fetch = send;
  }

  async json<Answer>(request: Request): Promise<Answer> {
    const { text } = await this.send(request);
    try {
      return parse(text);
    } catch (cause) {
      const message = `the answer to ${request.method} ${request.path} is not Rookery's; check the URL`;
      throw request.method === "GET"
        ? new Unavailable(message, { cause })
        : new OutcomeUnknown(message, request.key, cause);
    }
  }

  async send(request: Request): Promise<Success> {
    const init = { method: request.method, headers: this.#headers(request), body: request.body ?? null };
    const target = targetOf(request);
    let timeout = request.timeout ?? firstTimeout;
    let uncertain = false;
    let deadline = 0;
    for (let pause = 100; ; pause = Math.min(2 * pause, 1000)) {
      const failures: Failure[] = [];
      const first = this.#preferred;
      for (const offset of this.#urls.keys()) {
        const node = (first + offset) % this.#urls.length;
        const result = await attempt(this.#fetch, this.#urls[node] + target, init, request, timeout);
        if ("text" in result) {
          this.#preferred = node;
          return result;
        }
        const { error } = result;
        if (request.isPurge && uncertain && error instanceof NotFound && error.code) {
          return { text: "" };
        }
        uncertain ||= result.mayHaveApplied && request.method !== "GET";
        if (error instanceof Refused && !tryAnother.includes(error.status)) {
          throw uncertain && !settles(error) ? new OutcomeUnknown(inDoubt, request.key, error) : error;
        }
        timeout *= result.wasSilent ? 2 : 1;
        this.#preferred = (node + 1) % this.#urls.length;
        deadline ||= performance.now() + this.#retryFor;
        failures.push(result);
      }

      const wait = Math.max(pause, ...failures.map((failure) => failure.retryAfter ?? 0));
      if (performance.now() + wait > deadline) {
        // A node's answer says more than that another node is down.
        const cause = (failures.find((failure) => failure.error instanceof Refused) ?? failures[0])?.error;
        throw uncertain
          ? new OutcomeUnknown(inDoubt, request.key, cause)
          : new Unavailable(`no node served the request: ${cause}`, { cause });
      }
      await sleep(wait * (1 + Math.random() / 4));
    }
  }

  #headers(request: Request): Headers {
    const headers = new Headers({ Accept: request.isStream ? "text/event-stream" : "application/json" });
    if (request.body !== undefined) {
      headers.set("Content-Type", "application/json");
    }
    if (this.#apiKey) {
      headers.set("Authorization", `Bearer ${this.#apiKey}`);
    }
    if (request.key !== undefined) {
      headers.set("Idempotency-Key", request.key);
    }
    if (request.heldWindow !== undefined) {
      headers.set("Held-Window", request.heldWindow);
    }
    return headers;
  }
}

function targetOf(request: Request): string {
  const query = new URLSearchParams();
  for (const [name, value] of Object.entries(request.query ?? {})) {
    if (value !== undefined) {
      query.set(name, String(value));
    }
  }
  return query.size > 0 ? `${request.path}?${query}` : request.path;
}

/** A node's refusal of the write itself also speaks for the attempts before it. */
function settles(error: Refused): boolean {
  return error.code !== "" && error.status < 500 && error.status !== 401 && error.status !== 403;
}
