"""The daemon's terminal and log. Threads of their own write both, so a frozen terminal delays no edge."""

import contextlib
import logging
import queue
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from logging.handlers import QueueHandler
from typing import TextIO

from rig.cli.formatting import headline, printable, wrapped
from rig.core.folder import RunFolder
from rig.core.status import Status, iso_time
from rig.forecast.result import RunForecast, current_forecast, expected_progress
from rig.outlets.reading import without_wire
from rig.plan.model import Plan

_MOST_WAITING = 10_000
_FORECAST_EVERY_S = 5.0
_PLAIN_EVERY_S = (5.0, 600.0)  # without a terminal: the least and the most time between lines of progress


class _Queued(QueueHandler):
    def prepare(self, record: logging.LogRecord) -> logging.LogRecord:
        return record

    def enqueue(self, record: logging.LogRecord) -> None:
        with contextlib.suppress(queue.Full):  # every event is in the store as well
            super().enqueue(record)


@contextlib.contextmanager
def displaying(
    folder: RunFolder, status: Callable[[], Status | None], stream: TextIO, plan: Plan | None = None
) -> Iterator[None]:
    """Show the run's events and progress on the stream, and write the events in full to the run's log."""
    screen, progress = _Bar(stream) if stream.isatty() else _Lines(stream), _Progress(folder, plan)

    def to_file(record: logging.LogRecord | None) -> None:
        if record is not None:
            with folder.log.open("a", encoding="utf-8") as file:
                file.write(f"{_line(record)}\n")
                if record.exc_info:
                    traceback.print_exception(record.exc_info[1], file=file)

    def to_screen(record: logging.LogRecord | None) -> None:
        if record is not None and record.levelno >= logging.INFO:
            screen.say(without_wire(_line(record)), record.levelno)
        if now := status():
            screen.show(now, progress.of(now))

    screen.say(f"Run folder: {folder.path}", logging.INFO)
    with contextlib.closing(screen), _writing(to_file, None), _writing(to_screen, screen.IDLE_S):
        yield


@contextlib.contextmanager
def _writing(write: Callable[[logging.LogRecord | None], None], idle_s: float | None) -> Iterator[None]:
    """Call `write` with each of rigd's log records, and with None whenever none has come for `idle_s`."""
    records: queue.Queue[logging.LogRecord | None] = queue.Queue(_MOST_WAITING)
    handler, logger, ended = _Queued(records), logging.getLogger("rig"), threading.Event()

    def work() -> None:
        while not (ended.is_set() and records.empty()):
            record = None
            with contextlib.suppress(queue.Empty):
                record = records.get(timeout=idle_s)
            with contextlib.suppress(OSError):  # a full disk or a closed terminal ends no test
                write(record)

    thread = threading.Thread(target=work, name="display", daemon=True)
    thread.start()
    logger.setLevel(logging.DEBUG)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        ended.set()
        with contextlib.suppress(queue.Full):
            records.put_nowait(None)
        thread.join(5.0)


def _line(record: logging.LogRecord) -> str:
    wall = getattr(record, "wall", record.created)
    stamp = "" if wall is None else f"{iso_time(wall)[:19]}Z "
    mark = {logging.WARNING: "Warning: ", logging.ERROR: "ALERT: "}.get(record.levelno, "")
    return printable(f"{stamp}{mark}{record.getMessage()}")


class _Progress:
    """Says how far the run has come towards its expected end, by the forecast that the outlets keep."""

    def __init__(self, folder: RunFolder, plan: Plan | None) -> None:
        self._folder, self._plan = folder, plan
        self._forecast: RunForecast | None = None
        self._read_at = -_FORECAST_EVERY_S

    def of(self, status: Status) -> float | None:
        if time.monotonic() - self._read_at >= _FORECAST_EVERY_S:
            self._forecast, self._read_at = current_forecast(self._folder, status), time.monotonic()
        return expected_progress(status, self._forecast, self._plan)


class _Lines:
    """The display for a pipe or a journal: a line for each event, and now and then one of progress."""

    IDLE_S = 3.0

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._shown = (0.0, "")

    def say(self, line: str, level: int) -> None:
        print(line, file=self._stream, flush=True)

    def show(self, status: Status, progress: float | None) -> None:
        share = " ..." if progress is None else f"{int(100 * progress):3}%"
        mark = f"{status['state']} {status['day']} {share}"
        least_s, most_s = _PLAIN_EVERY_S
        if time.monotonic() - self._shown[0] > (most_s if mark == self._shown[1] else least_s):
            self._shown = (time.monotonic(), mark)
            self.say(f"[{share}] {headline(status)}", logging.INFO)

    def close(self) -> None:
        """Nothing is drawn that needs clearing."""


class _Bar:
    """The display for a terminal: events above a bar, which pulses while no end is expected."""

    IDLE_S = 1.0

    def __init__(self, stream: TextIO) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

        self._console = Console(file=stream, markup=False, highlight=False, emoji=False)
        self._progress = Progress(
            BarColumn(12),
            TaskProgressColumn(),
            TextColumn("{task.description}", markup=False),
            console=self._console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._task = self._progress.add_task("calling the instruments", total=None)
        self._progress.start()
        self._shown: tuple[str, float | None] = ("", None)

    def say(self, line: str, level: int) -> None:
        style = {logging.WARNING: "yellow", logging.ERROR: "bold red"}.get(level)
        self._console.print(wrapped(line, self._console.width), style=style, soft_wrap=True)

    def show(self, status: Status, progress: float | None) -> None:
        if (shown := (headline(status), progress and round(progress, 2))) != self._shown:
            self._shown = shown
            self._progress.tasks[0].total = None if progress is None else 1.0  # `update` cannot unset it
            self._progress.update(self._task, completed=progress or 0.0, description=shown[0], refresh=True)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._progress.stop()
