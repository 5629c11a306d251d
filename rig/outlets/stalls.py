"""A limit on the wait for the disk. A disk that blocks is just when the outlets must still be heard."""

import errno
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

T = TypeVar("T")

PATIENCE_S = 4.0


def on_own_thread(work: Callable[[], T], name: str) -> Future[T]:
    """Start work on a thread that is not an executor's, for which Python would wait at exit."""
    result: Future[T] = Future()
    result.set_running_or_notify_cancel()

    def run() -> None:
        try:
            result.set_result(work())
        except BaseException as error:
            result.set_exception(error)

    threading.Thread(target=run, name=name, daemon=True).start()
    return result


class Impatient:
    """Makes calls that may never return. While one is overdue the next fail at once, so no threads pile up."""

    def __init__(self) -> None:
        self._overdue: Future[Any] | None = None

    def call(self, work: Callable[[], T]) -> T:
        """Return the work's result, or raise TimeoutError. It goes on by itself in that case."""
        if self._overdue is None or self._overdue.done():
            result = on_own_thread(work, "disk")
            if wait([result], PATIENCE_S).done:
                return result.result()
            self._overdue = result
        raise TimeoutError(errno.ETIMEDOUT, "the disk does not respond")
