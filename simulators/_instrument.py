"""What all instruments share: power, connections, lines of text, and the faults of a link."""

import random
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from simulators._cable import Cable
from simulators._kept import Kept
from simulators._settings import NEVER
from simulators._spec import Fault, InstrumentSpec

MAX_LINE_BYTES = 65536
LINES_REMEMBERED = 1024
OVERLOAD = 9.9e37
MARK = "RIGDSIM"  # in every identity, so that simulated data cannot pass for real


@dataclass(slots=True)
class Reply:
    """Bytes to send after a delay. Those of a scan are made only when they are sent."""

    data: bytes | Callable[[], bytes]
    delay_s: float = 0.0
    then_close: bool = False

    def render(self) -> bytes:
        return self.data if isinstance(self.data, bytes) else self.data()


SILENCE = Reply(b"")  # what a routine returns for a command that has no reply
Routine = Callable[[], Reply | None]
TimedRoutine = tuple[Routine, float]  # with the time for which it keeps the instrument busy


class Clock:
    """The bench's time, and the earliest time at which anything on it may be due."""

    def __init__(self, now: Callable[[], float]) -> None:
        self.now = now  # the time outside, which `t` follows
        self.t = 0.0
        self.due_at = 0.0
        self.timed: list[Instrument] = []  # those that may have something due
        self.arrived: float | None = None  # the wall time at which `serve` got the bytes in hand


class Client:
    """One connection to an instrument. A transport feeds it bytes and sends its replies in order."""

    def __init__(self, instrument: "Instrument", serial: bool) -> None:
        self.instrument = instrument
        self.serial = serial
        self.through_serial = serial  # or through a serial device server
        self.closed = False
        self.unread = False  # a reply is still waiting for the client
        self.cleared = False  # by a device clear: the transport must drop the replies that wait
        self.on_drop: Callable[[], object] | None = None
        self.heard_at = instrument.clock.t
        self._line_at = -NEVER
        self.partial = b""  # the beginning of a line
        # The lines that may take the quick way. Any other line, any fault and closing all empty it.
        self.routines: dict[bytes, TimedRoutine] = {}

    def receive(self, data: bytes, t: float) -> list[tuple[float, Reply]]:
        """Obey bytes that arrive at time `t`, and return each reply with the time at which it is ready."""
        instrument = self.instrument
        self.heard_at = instrument.clock.t
        self.routines.clear()
        if instrument.deaf:
            return []
        if instrument.clears_on_etx and 3 in data:
            before, _, after = data.rpartition(b"\x03")
            self.receive(before, t)
            self.clear()
            return self.receive(after, t)
        lines = (self.partial + data).split(instrument.line_end)
        rest = lines.pop()
        self.partial = rest and rest[: MAX_LINE_BYTES + 1]
        replies = []
        for line in lines:
            reply = instrument.obey(self, line) if len(line) <= MAX_LINE_BYTES else instrument.overflow()
            if instrument.slowness:
                t = instrument.work_on(line, t)
            if reply is not None:
                if instrument.reply_faults:
                    reply = instrument.spoil(reply)
                replies.append((t + reply.delay_s, reply))
                self.unread = True
                if reply.then_close:
                    break
        return replies

    def clear(self) -> None:
        """Carry out a device clear, which drops half a command and the replies that wait."""
        self.partial, self.unread, self.cleared = b"", False, True
        self.instrument.device_clear()

    def too_soon(self, gap_s: float) -> bool:
        """Say whether this line follows the last by less than the gap. Call it once for each line."""
        clock = self.instrument.clock
        elapsed_s, self._line_at = clock.t - self._line_at, clock.t
        # A virtual clock stands still within a driver's call, whatever pauses the driver makes.
        return elapsed_s < gap_s and (elapsed_s > 0 or clock.arrived is not None)

    def close(self) -> None:
        if not self.closed:
            self.closed = True
            self.routines.clear()
            self.instrument.sessions.remove(self)
            self.instrument.hung_up()


class Instrument(Kept):
    """The base of every simulated instrument. It keeps the connections, and plays the faults of the link.

    A subclass answers each line in `obey`, and forgets its settings in `lose_power`.
    """

    KEPT = "troubles reply_faults overloads idle_limit_s spoiled due_at hangs"
    role = "instrument"
    line_end = b"\n"
    clears_on_etx = False

    def __init__(self, spec: InstrumentSpec, clock: Clock, settings: Mapping[str, float], seed: int) -> None:
        self.name, self.link = spec.name, spec.link
        self.clock, self.settings, self.seed = clock, settings, seed
        self.sessions: list[Client] = []
        self.troubles = {"mute": 0, "away": 0, "off": 0}  # counts, since faults may overlap
        self.reply_faults: list[list[Any]] = []  # kind, value, replies left, until
        self.overloads: list[float] = [1.0, 0, NEVER]  # sign, measurements left, until
        self.idle_limit_s = NEVER
        self.spoiled = 0
        self.deaf = self.absent = False
        self.due_at = NEVER
        self.hangs = 0  # the faults that make it mute while an output is on
        self.cable = Cable(spec, settings)
        self.slowness = settings["slowness"]
        self.free_at = 0.0  # when it will have worked off the lines that it has got
        self._work_s: dict[bytes, float] = {}

    def work_s(self, line: bytes) -> float:
        """Return how long a line keeps the instrument busy at a `slowness` of 1, apart from a scan or a movement."""
        return 0.0

    def work_on(self, line: bytes, t: float) -> float:
        """Take up a line after those before it, and return when it is done."""
        if (work_s := self._work_s.get(line)) is None:
            work_s = self.slowness * self.work_s(line) if 0 < len(line.strip()) <= MAX_LINE_BYTES else 0.0
            if len(self._work_s) < LINES_REMEMBERED:
                self._work_s[line] = work_s
        self.free_at = t = max(t, self.free_at) + work_s
        return t

    def routine(self, session: Client, line: bytes) -> Routine | None:
        """Return a function that does just what `obey` does with this line, only faster, or None.

        A long run sends the same few lines millions of times. The function is called only while the instrument
        is sound and no reply waits. If it returns None it has done nothing, and the line is obeyed as usual.
        """
        return None

    def is_sound(self) -> bool:
        """Say whether the instrument is free of the faults that a routine would not notice."""
        overloaded = self.overloads[1] and self.clock.t < self.overloads[2]
        return not (self.deaf or self.hangs or self.reply_faults or overloaded or self.idle_limit_s < NEVER)

    def output_on(self) -> bool:
        """Say whether the instrument is a supply with an output on."""
        return False

    def hang(self, step: int = 0) -> None:
        """Begin (1) or end (−1) being mute while an output is on. A supply also calls it after an edge."""
        self.hangs += step
        self.deaf = any(self.troubles.values()) or (self.hangs > 0 and self.output_on())

    def obey(self, session: Client, line: bytes) -> Reply | None:
        raise NotImplementedError

    def lose_power(self) -> None:
        raise NotImplementedError

    def regain_power(self) -> None:
        """React to the power's return. Most instruments need not, since they reset when they lose it."""

    def suffer(self, fault: Fault, step: int) -> None:
        """Begin (1) or end (−1) a fault that only this kind of instrument can have."""
        raise NotImplementedError

    def act(self) -> None:
        """Do what was due at `due_at`, and set that anew."""
        raise NotImplementedError

    def act_in(self, delay_s: float) -> None:
        self.due_at = self.clock.t + delay_s
        self.clock.due_at = min(self.clock.due_at, self.due_at)
        if self not in self.clock.timed:
            self.clock.timed.append(self)

    def waited(self, until: float) -> None:
        """Do what is due until this time. A caller in the process has waited so long, while the bench stood still."""

    def overflow(self) -> Reply | None:
        """React to a line that is too long for the input buffer."""
        return None

    def hung_up(self) -> None:
        """React to the end of a connection."""

    def device_clear(self) -> None:
        """Do whatever a device clear does to this instrument, besides emptying its buffers."""

    def restore(self, state: Mapping[str, Any]) -> None:
        super().restore(state)
        self.trouble("mute", 0)  # no change, but it works out `deaf` and `absent`

    def open(self, serial: bool = False, clients: int = 1) -> Client:
        """Accept a connection, or raise ConnectionRefusedError. A serial port opens even if nothing answers there."""
        full = self.settings["single_connection"] and len(self.sessions) >= clients
        if not serial and (self.absent or full):
            raise ConnectionRefusedError(f"{self.name} refuses the connection")
        self.sessions.append(Client(self, serial))
        return self.sessions[-1]

    def drop(self, session: Client) -> None:
        if not session.serial:
            session.close()
        if session.on_drop:
            session.on_drop()

    def drop_all(self) -> None:
        for session in list(self.sessions):
            self.drop(session)

    def trouble(self, kind: str, step: int) -> None:
        """Begin (1) or end (−1) a spell of being mute, away or off."""
        self.troubles[kind] += step
        if kind == "off" and step > 0:
            self.lose_power()
        elif kind == "off" and not self.troubles["off"]:
            self.regain_power()
        self.hang()
        # A cable, or a gateway with its own mains, stays up: nothing tells the client of a power cycle.
        self.absent = bool(self.troubles["away"] or (self.troubles["off"] and not self.link))
        if self.absent:
            self.drop_all()

    def measured(self, value: float) -> float:
        """Return a measurement as it is, or as an overload while the `overload` fault lasts."""
        if not self.overloads[1] or self.clock.t >= self.overloads[2]:
            return value
        self.overloads[1] -= 1
        return self.overloads[0] * OVERLOAD

    def spoil(self, reply: Reply) -> Reply:
        self.reply_faults = [fault for fault in self.reply_faults if fault[2] and self.clock.t < fault[3]]
        if not self.reply_faults:
            return reply
        self.reply_faults[0][2] -= 1
        kind, value, _, _ = self.reply_faults[0]
        if kind == "late_reply":
            return Reply(reply.data, reply.delay_s + value, reply.then_close)
        self.spoiled += 1
        rng = random.Random(f"{self.seed} {self.name} {self.spoiled}")

        def spoilt() -> bytes:
            body, end = re.split(rb"(?=\r?\n?\Z)", reply.render(), maxsplit=1)
            if kind == "garbage":
                return bytes([0xFF, *rng.choices(range(0x20, 0x100), k=rng.randint(3, 24))]) + end
            return end if kind == "empty_line" else body[: (len(body) + 1) // 2]

        return Reply(spoilt, reply.delay_s, kind == "close" or reply.then_close)
