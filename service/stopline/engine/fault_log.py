"""Logging the engine's own faults."""

import logging
from functools import lru_cache

log = logging.getLogger("stopline.engine")


def log_fault(message: str, error: Exception) -> None:
    """With its traceback, and only once for each message and kind of error."""
    _log_once(message, type(error).__name__)


@lru_cache(maxsize=1024)
def _log_once(message: str, _kind_of_error: str) -> None:
    log.exception(message)
