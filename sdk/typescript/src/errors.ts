/** Any failure of a request. */
export class RookeryError extends Error {
  override name: string = this.constructor.name;
}

/** A node refused the request, and nothing was changed. */
export class Refused extends RookeryError {
  status = 0;
  code = "";
  request_id = "";
  current_version: number | undefined;
}

/** There is no such context or message. */
export class NotFound extends Refused {}

/** A guard failed, the context is tombstoned, or an id is taken. */
export class Conflict extends Refused {}

/** No node served the request in time, and nothing was changed. */
export class Unavailable extends RookeryError {}

/** The write may have been applied. It is safe to repeat with the same `idempotency_key`. */
export class OutcomeUnknown extends RookeryError {
  readonly idempotency_key: string | undefined;

  constructor(message: string, key: string | undefined, cause: unknown) {
    super(`${message}: ${cause}`, { cause });
    this.idempotency_key = key;
  }
}
