export { type ClientOptions, Rookery } from "./client.js";
export type { Context } from "./context.js";
export { Conflict, NotFound, OutcomeUnknown, Refused, RookeryError, Unavailable } from "./errors.js";
export type {
  Appended,
  ContextInfo,
  Corrected,
  Event,
  LogRecord,
  Match,
  Rewound,
  Settings,
  Window,
} from "./types.js";
