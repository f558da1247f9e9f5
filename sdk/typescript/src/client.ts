import type { Request } from "./attempt.js";
import { Context } from "./context.js";
import { Unavailable } from "./errors.js";
import { Nodes } from "./nodes.js";
import type { AnyMessage, ContextInfo, Match, Settings } from "./types.js";

export interface ClientOptions {
  /** The default is ROOKERY_API_KEY. */
  api_key?: string;
  /** How many seconds a request goes from node to node after its first failure. The default is 15. */
  retry_for?: number;
  fetch?: typeof fetch;
}

interface Filter {
  prefix?: string;
  /** Keeps the contexts whose metadata has all of these. */
  metadata?: Record<string, string | number | boolean>;
}

type Page<Item> = { contexts?: Item[]; matches?: Item[]; next_page_token: string };

const settingNames = ["message_format", "token_budget", "trigger_ratio", "policy", "metadata", "ttl_seconds"];

function fromEnvironment(name: string): string | undefined {
  return (globalThis as { process?: { env: Record<string, string | undefined> } }).process?.env[name];
}

/** A client for a cluster. */
export class Rookery {
  readonly #nodes: Nodes;

  /** `urls` is a list, or a string with commas. The default is ROOKERY_URL. */
  constructor(urls?: string | readonly string[], options: ClientOptions = {}) {
    this.#nodes = new Nodes(
      urls ?? fromEnvironment("ROOKERY_URL") ?? "http://127.0.0.1:4000",
      options.api_key ?? fromEnvironment("ROOKERY_API_KEY") ?? "",
      1000 * (options.retry_for ?? 15),
      options.fetch ?? ((url, init) => fetch(url, init)),
    );
  }

  /** Returns a conversation, and makes no request. */
  context<Message = AnyMessage>(id: string, settings: Settings = {}): Context<Message> {
    const unknown = Object.keys(settings).find((name) => !settingNames.includes(name));
    if (unknown !== undefined) {
      throw new TypeError(`${unknown} is no setting of a context; those are ${settingNames.join(", ")}`);
    }
    return new Context(this.#nodes, id, settings);
  }

  /** Yields contexts, in the order of their ids or the latest write first. */
  async *contexts(options: Filter & { order?: "id" | "recent" } = {}): AsyncGenerator<ContextInfo> {
    for await (const info of this.#pages<ContextInfo>("/v1/contexts", options)) {
      // A node of the first release ignores both, and would list every user's contexts.
      if (info.message_format === undefined && (options.metadata || options.order === "recent")) {
        throw new Unavailable("this node is too old to filter or order contexts; upgrade it");
      }
      yield info;
    }
  }

  /** Yields the messages that have all the words. */
  search(q: string, options: Filter & { context?: string } = {}): AsyncGenerator<Match> {
    return this.#pages("/v1/search", { ...options, q });
  }

  async *#pages<Item>(path: string, { metadata, ...rest }: Filter & { q?: string }): AsyncGenerator<Item> {
    const query: NonNullable<Request["query"]> = rest;
    for (const [key, value] of Object.entries(metadata ?? {})) {
      if (value === undefined || value === null) {
        throw new TypeError(`the metadata filter ${key} is ${value}, and would be left out`);
      }
      query[`metadata.${key}`] = value;
    }
    do {
      const page = await this.#nodes.json<Page<Item>>({ method: "GET", path, query });
      yield* page.contexts ?? page.matches ?? [];
      query.page_token = page.next_page_token;
    } while (query.page_token);
  }
}
