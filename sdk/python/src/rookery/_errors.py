class RookeryError(Exception):
    """Any failure of a request."""


class Refused(RookeryError):
    """A node refused the request, and nothing was changed."""

    status: int
    code: str
    request_id: str
    current_version: int | None


class NotFound(Refused):
    """There is no such context or message."""


class Conflict(Refused):
    """A guard failed, the context is tombstoned, or an id is taken."""


class Unavailable(RookeryError):
    """No node served the request in time, and nothing was changed."""


class OutcomeUnknown(RookeryError):
    """The write may have been applied. It is safe to repeat with the same idempotency_key."""

    def __init__(self, message: str, idempotency_key: str | None = None) -> None:
        super().__init__(message)
        self.idempotency_key = idempotency_key
