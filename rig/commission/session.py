"""One commissioning of a real bench: its locks, its own guard, the signals, and the note that it leaves."""

import contextlib
import shutil
import signal
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from rig.commission.bench import Bench, Stopped, Surroundings
from rig.commission.guard_trial import time_guard
from rig.commission.guarding import OwnGuard
from rig.commission.hands import Ask, lead_operator
from rig.commission.procedure import Step, carry_out, steps_for
from rig.commission.results import Results
from rig.core.errors import InputError
from rig.core.folder import RunFolder
from rig.core.system import STOP_SIGNALS
from rig.daemon.host import Host
from rig.daemon.last_use import stay_off_marks, unfinished_runs
from rig.daemon.locks import InUseError, instrument_locks
from rig.plan.model import Plan

_LONGEST_CALL_S = 120.0  # beyond the meter's own time, after which a driver has hung


class Session:
    """Holds a bench from the question to the report. Making it takes the locks, and contacts nothing."""

    def __init__(self, plan: Plan, results: Results, stack: ExitStack) -> None:
        self._plan, self._stack = plan, stack
        self._supply_locks = stack.enter_context(ExitStack())
        Host.lock(plan, plan.supplies, None, self._supply_locks)
        shared = {lock for name in plan.supplies for lock in instrument_locks(plan.connection(name))}
        Host.lock(plan, plan.used_instruments, None, stack, but=shared)
        _refuse_unfinished_run(plan)
        self._marks = self._marks_now()
        self._signal: str | None = None
        self._interruptible = False
        self.bench = Bench(plan, results, Surroundings(mind_stop=self._mind_stop))

    def run(self, ask: Ask | None, begin: Callable[[str], None]) -> dict[str, str]:
        """Commission the bench, and return the supplies not confirmed off. The guard goes on trying those."""
        bench, folder = self.bench, Path(tempfile.mkdtemp(prefix="rigd-commission-"))
        (trial := folder / "trial").mkdir()
        self._heed_signals()
        longest_s = _LONGEST_CALL_S + 8 * sum(map(self._plan.scan_time_s, self._plan.groups))
        guard = OwnGuard(self._plan, RunFolder(folder), lambda: bench.exchanges.busy_s() < longest_s)
        steps = [
            *steps_for(bench),
            Step(
                "Steps by hand", partial(lead_operator, ask=ask) if ask else _leave_out, energises=bool(ask)
            ),
            Step(
                "The guard",
                partial(time_guard, folder=RunFolder(trial), lending=self._lending, ask=ask),
                energises=True,
            ),
        ]
        unknown = carry_out(bench, steps, begin, self._open_to_signals)
        if not unknown:
            guard.dismiss()
            shutil.rmtree(folder, ignore_errors=True)
        return unknown

    @contextlib.contextmanager
    def _lending(self) -> Iterator[None]:
        self._supply_locks.close()
        try:
            yield
        finally:
            try:
                Host.lock(self._plan, self._plan.supplies, None, self._supply_locks)
            except InUseError as error:
                if error.holder:  # a run has taken them, and its strings are not ours to switch
                    self.bench.disown_supplies()
                raise

    def _marks_now(self) -> set[tuple[Path, int]]:
        with contextlib.suppress(OSError):
            return {(mark, mark.stat().st_mtime_ns) for mark in stay_off_marks(self._plan)}
        return set()

    def _mind_stop(self) -> None:
        if self._signal:
            raise Stopped(f"it was interrupted by {self._signal}")
        if self._marks_now() - self._marks:
            raise Stopped("somebody ran `rigd safe`")

    def _heed_signals(self) -> None:
        """Have a signal end the steps at once, and never the switching off or the report."""

        def heed(number: int, _: object) -> None:
            self._signal = "Ctrl-C" if number == signal.SIGINT else signal.Signals(number).name
            if self._interruptible:
                self._interruptible = False
                self._mind_stop()

        for number in STOP_SIGNALS:
            if number in (signal.SIGINT, signal.SIGTERM) or signal.getsignal(number) != signal.SIG_IGN:
                self._stack.callback(signal.signal, number, signal.signal(number, heed))

    @contextlib.contextmanager
    def _open_to_signals(self) -> Iterator[None]:
        self._interruptible = True
        try:
            yield
        finally:
            self._interruptible = False


def _leave_out(bench: Bench) -> None:
    bench.results.add(
        "skipped", "`--yes` leaves out pulling leads, power-cycling a supply and tripping a chamber."
    )


def _refuse_unfinished_run(plan: Plan) -> None:
    """Refuse instruments that belong to an unfinished run, whose strings somebody believes to be off."""
    for folder in unfinished_runs(plan, plan.used_instruments):
        raise InputError(
            f"these instruments belong to the unfinished run in {folder.path}, whose strings must stay off, "
            f"so nothing was switched on.\nTo end that run: {folder.command('stop')}"
        )
