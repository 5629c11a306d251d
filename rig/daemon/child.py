"""A child process that hears and speaks lines of JSON, and is started again when it dies."""

import contextlib
import json
import subprocess
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rig.core.backoff import Backoff
from rig.core.children import start_child

Message = dict[str, Any]

_DEAF_S = 60.0
_IDLE_S = 2.0  # between looks at a child that is sent nothing; the beat comes sooner
_LONGEST_WAIT_S = 30.0


class Child:
    """No method but `wait` blocks. `opening`, `heard` and `died` are called on the child's own threads."""

    def __init__(
        self,
        module: str,
        log: Path,
        opening: Callable[[], Message],
        heard: Callable[[Message], None],
        died: Callable[[str], None],
    ) -> None:
        self._module, self._log = module, log
        self._opening, self._heard, self._died = opening, heard, died
        self._news = threading.Condition()
        self._latest: Message | None = None
        self._last_words: list[Message] | None = None
        self._process: subprocess.Popen[bytes] | None = None
        self._writing_since: float | None = None
        self._thread = threading.Thread(target=self._keep, name=module, daemon=True)
        self._thread.start()

    def send(self, message: Message) -> None:
        """Replaces a message that is still unsent."""
        with self._news:
            self._latest = message
            self._news.notify()
        since = self._writing_since
        if since is not None and time.monotonic() - since > _DEAF_S:
            self.kill()

    def end(self, *last_words: Message) -> None:
        """Send these, close its input, and start it no more."""
        with self._news:
            self._last_words = self._last_words or list(last_words)
            self._news.notify()

    def wait(self, timeout_s: float) -> bool:
        self._thread.join(timeout_s)
        return not self._thread.is_alive()

    def kill(self) -> None:
        if self._process is not None:
            self._process.kill()

    def _keep(self) -> None:
        backoff = Backoff(0.1, _LONGEST_WAIT_S)
        while True:
            started = time.monotonic()
            try:
                cause = f"exit status {self._serve()}"
            except OSError as error:
                cause = str(error)
            if self._last_words is not None:
                return
            self._died(cause)
            if time.monotonic() - started > _LONGEST_WAIT_S:
                backoff.reset()
            with self._news:
                self._news.wait_for(lambda: self._last_words is not None, backoff.fail())

    def _serve(self) -> int:
        self._process = process = start_child(self._module, log=self._log)
        assert process.stdin is not None
        listener = threading.Thread(target=self._listen, args=(process,), name=self._module, daemon=True)
        listener.start()
        with contextlib.suppress(OSError), process.stdin as pipe:
            messages, last = [self._opening()], False
            while process.poll() is None:
                self._writing_since = time.monotonic()
                pipe.write(b"".join(json.dumps(message).encode() + b"\n" for message in messages))
                pipe.flush()
                self._writing_since = None
                if last:
                    break
                messages, last = self._next()
        self._writing_since = None
        status = process.wait()
        listener.join(1.0)
        return status

    def _next(self) -> tuple[list[Message], bool]:
        with self._news:
            self._news.wait_for(lambda: self._latest is not None or self._last_words is not None, _IDLE_S)
            latest, self._latest = self._latest, None
            if self._last_words is not None:
                return self._last_words, True
            return [] if latest is None else [latest], False

    def _listen(self, process: "subprocess.Popen[bytes]") -> None:
        assert process.stdout is not None
        with process.stdout as pipe:
            for line in pipe:
                with contextlib.suppress(ValueError):  # a library's stray print
                    self._heard(json.loads(line))
