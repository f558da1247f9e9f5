import type { Request } from "./attempt.js";
import { NotFound, OutcomeUnknown } from "./errors.js";
import { stringify } from "./json.js";
import { restoreBytes, toList } from "./messages.js";
import { firstTimeout, type Nodes } from "./nodes.js";
import { type FollowOptions, follow } from "./stream.js";
import type {
  AnyMessage,
  Appended,
  ContextInfo,
  Corrected,
  Event,
  Guarded,
  Keyed,
  LogRecord,
  Rewound,
  Settings,
  Window,
} from "./types.js";
import type { Held, WindowAnswer } from "./windows.js";

/** A node is silent while it copies a context. */
const copyTimeout = firstTimeout + 60_000;
const page = 1000;

type Some<Message> = Message | readonly Message[];

/** One conversation. Its first use creates it, or brings it into line with its settings. */
export class Context<Message = AnyMessage> {
  readonly id: string;
  readonly #nodes: Nodes;
  readonly #path: string;
  #settings: Settings;
  #format: string | undefined;

  constructor(nodes: Nodes, id: string, settings: Settings) {
    if (typeof id !== "string" || /^\.{0,2}$/.test(id)) {
      throw new TypeError(`a URL cannot name a context with the id ${JSON.stringify(id)}`);
    }
    this.id = id;
    this.#nodes = nodes;
    this.#path = `/v1/contexts/${encodeURIComponent(id)}`;
    this.#settings = settings;
  }

  /** Appends any messages, and returns those of the window, to send to the model. */
  async turn(messages: Some<Message> = [], options: Keyed = {}): Promise<Message[]> {
    if (toList(messages).length === 0) {
      return (await this.window()).messages;
    }
    const key = options.idempotency_key ?? newKey();
    const held = this.#nodes.windows.get(this.id);
    const request: Request = {
      method: "POST",
      path: `${this.#path}/messages`,
      query: { window: true },
      body: stringify({ messages: toList(messages) }),
      key,
      heldWindow: held.windowId,
    };
    const { window } = await this.#orCreate(() => this.#call<{ window?: WindowAnswer<Message> }>(request));
    if (window) {
      return this.#complete(held, window).messages;
    }
    // The node is of the first release, or could not read the window.
    try {
      return (await this.window()).messages;
    } catch (error) {
      throw new OutcomeUnknown("the messages were appended, but the window could not be read", key, error);
    }
  }

  /** Appends a message or a list, all or none. */
  append(messages: Some<Message>, options: Guarded & { token_counts?: (number | null)[] } = {}): Promise<Appended> {
    return this.#orCreate(() => this.#write("POST", "/messages", { ...options, messages: toList(messages) }));
  }

  /** Returns what to send to the model next, and the counts. */
  async window(options: { budget_tokens?: number; if_version?: number } = {}): Promise<Window<Message>> {
    const held = this.#nodes.windows.get(this.id);
    const request: Request = {
      method: "GET",
      path: `${this.#path}/context`,
      query: options,
      heldWindow: held.windowId,
    };
    return this.#complete(held, await this.#orCreate(() => this.#call<WindowAnswer<Message>>(request)));
  }

  /** Returns the last messages of the log, up to 1,000, oldest first. */
  async tail(limit = 100, options: { before_seq?: number; offset?: number } = {}): Promise<LogRecord<Message>[]> {
    return records(await this.#readMessages("/tail", { ...options, limit }));
  }

  /** Yields the log from its start, a page at a time. */
  async *log(options: { after_seq?: number } = {}): AsyncGenerator<LogRecord<Message>> {
    let after_seq: number | undefined = options.after_seq ?? 0;
    while (after_seq !== undefined) {
      const found: LogRecord<Message>[] = records(await this.#readMessages("/messages", { after_seq, limit: page }));
      yield* found;
      after_seq = found.at(-1)?.seq;
    }
  }

  /** Yields each event once and in order. It ends after "tombstoned". */
  async *follow(options: FollowOptions = {}): AsyncGenerator<Event<Message>> {
    await this.#prepare();
    for await (const event of follow(this.#nodes, this.#path, options)) {
      this.#restore([event.message]);
      yield event;
    }
  }

  /** Puts a summary in the place of the window's messages up to a seq, and returns the new version. */
  async summarize(
    summary: Some<Message>,
    options: Keyed & { through_seq: number; based_on_version: number },
  ): Promise<number> {
    return (await this.#write<Rewound>("POST", "/compact", { ...options, summary: toList(summary) })).version;
  }

  /** Replaces the whole window, and returns the new version. */
  async compact(replacement: readonly Message[], options: Guarded = {}): Promise<number> {
    return (await this.#write<Rewound>("POST", "/compact", { ...options, replacement: toList(replacement) })).version;
  }

  /** Takes back the messages after a seq. 0 clears the context. */
  rewind(to_seq: number, options: Guarded = {}): Promise<Rewound> {
    return this.#write("POST", "/rewind", { ...options, to_seq });
  }

  /** Replaces one message, and erases its old text. */
  replace(seq: number, message: Message, options: Guarded = {}): Promise<Corrected> {
    return this.#write("PUT", `/messages/${Number(seq)}`, { ...options, message: toList([message])[0] });
  }

  /** Removes one message, and erases it. */
  remove(seq: number, options: Guarded = {}): Promise<Corrected> {
    return this.#write("DELETE", `/messages/${Number(seq)}`, { ...options });
  }

  /** Returns the settings and the counters. */
  info(): Promise<ContextInfo> {
    return this.#call({ method: "GET", path: this.#path });
  }

  /** Creates the context, or changes some of its settings and keeps the others. */
  async configure(settings: Settings = {}): Promise<ContextInfo> {
    const wanted = { ...this.#settings, ...settings };
    let info = await this.#nodes
      .json<ContextInfo>({ method: "GET", path: this.#path })
      .catch((error) => (error instanceof NotFound && hasAny(wanted) ? undefined : Promise.reject(error)));
    const body = settingsToPut(info, wanted);
    if (!info || !Object.entries(body).every(([name, value]) => isSame(value, info?.[name as keyof Settings]))) {
      info = await this.#nodes.json<ContextInfo>({ method: "PUT", path: this.#path, body: stringify(body) });
    }
    this.#settings = wanted;
    this.#format = info.message_format ?? "parts";
    return info;
  }

  /** Merges top-level keys into the metadata. null removes one. */
  updateMetadata(metadata: Record<string, unknown>): Promise<ContextInfo> {
    return this.#call({ method: "PATCH", path: `${this.#path}/metadata`, body: stringify({ metadata }) });
  }

  /** Tombstones the context, or with `purge` erases it and frees its id. */
  async delete(options: { purge?: boolean; if_version?: number } = {}): Promise<void> {
    await this.#nodes.send({ method: "DELETE", path: this.#path, query: options, isPurge: options.purge === true });
  }

  /** Copies the context, or its log up to a seq, to a new id. */
  fork(id: string, options: Keyed & { at_seq?: number } = {}): Promise<ContextInfo> {
    return this.#write("POST", "/fork", { ...options, id }, copyTimeout);
  }

  /** Returns the context as a file of NDJSON. */
  async export(): Promise<string> {
    await this.#prepare();
    return (await this.#nodes.send({ method: "GET", path: `${this.#path}/export` })).text;
  }

  /** Creates the context from an export. */
  import(body: string, options: Keyed = {}): Promise<ContextInfo> {
    const key = options.idempotency_key ?? newKey();
    return this.#nodes.json({ method: "POST", path: `${this.#path}/import`, body, key, timeout: copyTimeout });
  }

  async #prepare(): Promise<void> {
    if (this.#format === undefined) {
      await this.configure();
    }
  }

  async #call<Answer>(request: Request): Promise<Answer> {
    await this.#prepare();
    return this.#nodes.json(request);
  }

  /** Makes the context again, if it has expired or been purged. */
  async #orCreate<Answer>(call: () => Promise<Answer>): Promise<Answer> {
    try {
      return await call();
    } catch (error) {
      if (!(error instanceof NotFound && hasAny(this.#settings))) {
        throw error;
      }
    }
    await this.configure();
    return call();
  }

  #complete(held: Held, answer: WindowAnswer<Message>): Window<Message> {
    const window = this.#nodes.windows.complete(this.id, held, answer);
    this.#restore(window.messages);
    return window;
  }

  async #readMessages(route: string, query: Record<string, number | undefined>): Promise<Window<Message>> {
    const answer = await this.#call<Window<Message>>({ method: "GET", path: this.#path + route, query });
    this.#restore(answer.messages);
    return answer;
  }

  async #write<Answer>(
    method: Request["method"],
    route: string,
    { idempotency_key, ...fields }: Keyed & Record<string, unknown>,
    timeout = firstTimeout,
  ): Promise<Answer> {
    const key = idempotency_key ?? newKey();
    return this.#call({ method, path: this.#path + route, body: stringify(fields), key, timeout });
  }

  #restore(messages: unknown[]): void {
    if (this.#format === "bedrock") {
      messages.forEach(restoreBytes);
    }
  }
}

function newKey(): string {
  return crypto.getRandomValues(new Uint32Array(4)).join("-");
}

function hasAny(settings: Settings): boolean {
  return Object.keys(settings).length > 0;
}

function isSame(wanted: unknown, stored: unknown): boolean {
  return wanted === undefined || stringify([wanted]) === stringify([stored]);
}

/** A PUT resets what it leaves out. Another format has another default policy. */
function settingsToPut(info: ContextInfo | undefined, wanted: Settings): Record<string, unknown> {
  const keepsFormat = isSame(wanted.message_format, info?.message_format);
  const policy = wanted.policy ?? (keepsFormat ? info?.policy : undefined);
  return {
    ...wanted,
    trigger_ratio: wanted.trigger_ratio ?? info?.trigger_ratio,
    ttl_seconds: wanted.ttl_seconds === undefined ? info?.ttl_seconds : wanted.ttl_seconds,
    policy: policy && Object.assign({ strategy: policy.strategy, config: {} }, policy),
    metadata: wanted.metadata && { ...info?.metadata, ...wanted.metadata },
  };
}

/** In the format parts, a message is its own entry. */
function records<Message>(answer: Window<Message>): LogRecord<Message>[] {
  return answer.messages.map((message, i) => {
    const { seq, token_count, inserted_at } = (answer.entries?.[i] ?? message) as LogRecord;
    return { seq, token_count, inserted_at, message };
  });
}
