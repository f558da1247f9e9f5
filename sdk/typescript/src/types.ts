// The JSON of the contexts API, under its own names. An answer may have more fields than are listed.

/** A message has the shape that its SDK gives it. Name that type in `context<Type>()` to have it checked. */
// biome-ignore lint/suspicious/noExplicitAny: a window goes back to any SDK without a cast
export type AnyMessage = any;

export type MessageFormat =
  | "parts"
  | "openai-chat"
  | "openai-responses"
  | "anthropic"
  | "gemini"
  | "bedrock"
  | "ai-sdk"
  | "langchain"
  | "pydantic-ai";

export interface Settings {
  message_format?: MessageFormat;
  token_budget?: number;
  trigger_ratio?: number;
  policy?: { strategy: "trim" | "summarize" | "last_n" | "skip_parts" | "manual"; config?: Record<string, unknown> };
  metadata?: Record<string, unknown>;
  ttl_seconds?: number | null;
}

export interface ContextInfo extends Required<Settings> {
  id: string;
  status: "active" | "tombstoned";
  version: number;
  last_seq: number;
  created_at: string;
  updated_at: string;
  summary_error?: { message: string; failures: number; at: string; retry_at: string };
}

export interface Keyed {
  /** Makes your own repeat of a write safe. The client's repeats are safe without it. */
  idempotency_key?: string | undefined;
}

export interface Guarded extends Keyed {
  if_version?: number;
}

export interface Appended {
  first_seq: number;
  seq: number;
  version: number;
  token_estimate: number;
}

export interface Entry {
  seq?: number;
  token_count: number;
  inserted_at: string;
  altered?: boolean;
}

export interface Window<Message = AnyMessage> {
  messages: Message[];
  entries?: Entry[];
  version: number;
  used_tokens: number;
  needs_compaction: boolean;
  omitted_messages: number;
  over_budget: boolean;
  open_calls?: string[];
  segments: { type: "summary" | "live"; from_seq: number; to_seq: number }[];
}

/** A message of the log. */
export interface LogRecord<Message = AnyMessage> {
  seq: number;
  token_count: number;
  inserted_at: string;
  message: Message;
}

export interface Rewound {
  version: number;
  summary_discarded: boolean;
}

export interface Corrected {
  version: number;
  covered_by_summary: boolean;
}

export interface Match {
  context_id: string;
  seq: number;
  snippet: string;
}

export interface Event<Message = AnyMessage> {
  type: "message" | "compaction" | "rewind" | "message_replaced" | "message_removed" | "context" | "tombstoned";
  version: number;
  seq?: number;
  message?: Message;
  to_seq?: number;
  through_seq?: number;
  range?: { from_seq: number; to_seq: number };
  needs_compaction?: boolean;
  used_tokens?: number;
  purged?: boolean;
}
