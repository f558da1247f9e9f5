// One request to one node.

import { Conflict, NotFound, Refused } from "./errors.js";

export interface Request {
  method: "GET" | "PUT" | "POST" | "PATCH" | "DELETE";
  path: string;
  query?: Record<string, string | number | boolean | undefined>;
  body?: string;
  key?: string;
  /** Milliseconds of silence, if not the usual. */
  timeout?: number;
  /** The caller reads a stream's text as it comes. */
  isStream?: boolean;
  /** A purge that finds nothing has succeeded, if an earlier attempt may have been applied. */
  isPurge?: boolean;
  heldWindow?: string;
  signal?: AbortSignal | undefined;
}

export interface Success {
  /** The whole body, or "" for a stream. */
  text: string;
  stream?: AsyncGenerator<string>;
  close?: () => void;
}

export interface Failure {
  error: unknown;
  mayHaveApplied: boolean;
  wasSilent?: boolean;
  retryAfter?: number;
}

const notSent = /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|UND_ERR_CONNECT_TIMEOUT)$|CERT/;

export async function attempt(
  send: typeof fetch,
  url: string,
  init: RequestInit,
  request: Request,
  timeout: number,
): Promise<Success | Failure> {
  const abort = new AbortController();
  const signal = request.signal ? AbortSignal.any([request.signal, abort.signal]) : abort.signal;
  const unlessSilent = async <Value>(pending: Promise<Value>): Promise<Value> => {
    const timer = setTimeout(() => abort.abort(new Error(`the node was silent for ${timeout} ms`)), timeout);
    try {
      return await pending;
    } finally {
      clearTimeout(timer);
    }
  };

  try {
    const response = await unlessSilent(send(url, { ...init, signal, redirect: "manual" }));
    const stream = chunks(response, unlessSilent);
    if (response.ok && request.isStream) {
      return { text: "", stream, close: () => abort.abort() };
    }
    let text = "";
    for await (const chunk of stream) {
      text += chunk;
    }
    return response.ok ? { text } : readRefusal(response, text);
  } catch (error) {
    request.signal?.throwIfAborted();
    const cause = (error as { cause?: { code?: string } }).cause;
    return { error: cause ?? error, mayHaveApplied: !notSent.test(cause?.code ?? ""), wasSilent: signal.aborted };
  }
}

async function* chunks(
  response: Response,
  unlessSilent: <Value>(pending: Promise<Value>) => Promise<Value>,
): AsyncGenerator<string> {
  const reader = response.body?.getReader();
  const decoder = new TextDecoder();
  while (reader) {
    const { done, value } = await unlessSilent(reader.read());
    if (done) {
      return;
    }
    yield decoder.decode(value, { stream: true });
  }
}

interface Envelope {
  error?: string;
  message?: string;
  outcome?: string;
  current_version?: number;
}

function readRefusal(response: Response, text: string): Failure {
  let envelope: Envelope = {};
  try {
    const parsed = JSON.parse(text);
    envelope = typeof parsed.error === "string" ? parsed : {};
  } catch {
    // A proxy has answered.
  }
  const { status } = response;
  const Kind = { 404: NotFound, 409: Conflict }[status] ?? Refused;
  const error = new Kind(envelope.message ?? `the server answered ${status} ${response.statusText}`);
  error.status = status;
  error.code = envelope.error ?? "";
  error.request_id = response.headers.get("X-Request-Id") ?? "";
  error.current_version = envelope.current_version;
  return {
    error,
    mayHaveApplied: [500, 502, 503, 504].includes(status) && envelope.outcome !== "not_applied",
    retryAfter: 1000 * Number(response.headers.get("Retry-After")) || 0,
  };
}
