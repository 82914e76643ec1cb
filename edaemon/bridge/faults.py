"""Logs a fault when it begins and when it ends, and not at every poll between."""

import structlog

log = structlog.get_logger()


class Faults:
    """`context` goes into each line."""

    def __init__(self, **context: object) -> None:
        self._context = context
        self._reasons: dict[tuple[object, ...], str] = {}

    def note(self, event: str, reason: str | None, **subject: str) -> None:
        """A `reason` of None says that all is well."""
        key = (event, *subject.values())
        if reason is None:
            if self._reasons.pop(key, None) is not None:
                log.info("fault cleared", fault=event, **self._context, **subject)
        elif self._reasons.get(key) != reason:
            self._reasons[key] = reason
            log.warning(event, reason=reason, **self._context, **subject)
