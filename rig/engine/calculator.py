"""A child process for calculations that would hold the interpreter, and so delay the edges.

Jobs and their outcomes pass as pickles over its standard input and output.
"""

import contextlib
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from typing import Any

from rig.core.children import settle_child, start_child


class Calculator:
    """The parent's end. The child is started by the first job, and again by the one after it has died."""

    def __init__(self) -> None:
        self._child: subprocess.Popen[bytes] | None = None

    def run(self, job: Callable[[], object]) -> Any:
        """Return what a job that can be pickled returns, or raise what it raises. This blocks."""
        child = self._child = self._child or start_child(__name__)
        assert child.stdin is not None
        assert child.stdout is not None
        try:
            child.stdin.write(pickle.dumps(job))
            child.stdin.flush()
            result, error = pickle.load(child.stdout)
        except (OSError, EOFError, pickle.UnpicklingError) as cause:
            self.close()
            raise OSError("the process that calculates the figures has died") from cause
        if error is not None:
            raise error
        return result

    def kill(self) -> None:
        """End the child at once, which also ends a `run` that is waiting. Any thread may call this."""
        if child := self._child:
            child.kill()

    def close(self) -> None:
        """End the child and release its pipes. Call this from the thread that calls `run`."""
        child, self._child = self._child, None
        if child:
            child.kill()
            with contextlib.suppress(OSError), child:
                pass


def _serve() -> None:
    settle_child(low_priority=True)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not come between the answers
    with contextlib.suppress(EOFError, BrokenPipeError), answers:
        outcome: tuple[object, Exception | None]
        while True:
            job = pickle.load(sys.stdin.buffer)
            try:
                outcome = job(), None
            except Exception as error:
                outcome = None, RuntimeError(f"{type(error).__name__}: {error}")
            answers.write(pickle.dumps(outcome))
            answers.flush()


if __name__ == "__main__":
    _serve()
