"""A Prologix GPIB adapter in controller mode. On GPIB a reply waits in its instrument until it is read."""

import re
from collections import deque
from contextlib import suppress

from simulators._ieee488 import Ieee488
from simulators._instrument import MARK, Client, Instrument, Reply
from simulators._spec import InstrumentSpec

DEFAULTS = {
    "addr": 0,
    "auto": 0,
    "eoi": 1,
    "eos": 0,
    "eot_char": 0,
    "eot_enable": 0,
    "mode": 1,
    "read_tmo_ms": 500,
    "savecfg": 1,
}
LINE_ENDS = (b"\r\n", b"\r", b"\n", b"")  # by `eos`


class Prologix(Instrument):
    """The simulated adapter, which passes each line to the instrument in `devices` that is addressed."""

    def __init__(self, first: Instrument) -> None:
        super().__init__(InstrumentSpec(first.name, "prologix"), first.clock, first.settings, first.seed)
        self.devices: dict[int, Instrument] = {}
        self._setup = dict(DEFAULTS)
        self._talkers: dict[int, tuple[Client, deque[tuple[float, Reply]]]] = {}
        self._free_at = 0.0  # it works in order, so a read that waits holds up all that follows

    def open(self, serial: bool = False, clients: int = 1) -> Client:
        """Accept a new client in place of the old one, which is not told: its next write is simply lost."""
        for session in [each for each in self.sessions if not each.serial]:
            session.close()
        return super().open(serial, clients)

    def obey(self, session: Client, line: bytes) -> Reply | None:
        if not line.startswith(b"++"):
            message = re.sub(rb"\x1b(.)|[\r\x1b+]", rb"\1", line, flags=re.DOTALL)
            self._write(message)
            return self._read() if self._setup["auto"] and message else None
        word, *values = line[2:].decode("latin-1").lower().split() or [""]
        if word == "read":
            return self._read()
        if word == "ver":
            return self._say(f"Prologix GPIB-ETHERNET Controller version 01.06.06.00 {MARK}")
        if word == "clr":
            if talker := self._addressed():
                talker[0].clear()
                talker[1].clear()
        elif word in self._setup and not values:
            return self._say(str(self._setup[word]))
        elif word in self._setup and re.fullmatch("[0-9]{1,4}", values[0]):
            self._setup[word] = int(values[0])
        elif word not in ("ifc", "llo", "loc", "rst", "trg"):
            return self._say("Unrecognized command")
        return None

    def _say(self, text: str) -> Reply:
        return Reply(f"{text}\r\n".encode())

    def _addressed(self) -> tuple[Client, deque[tuple[float, Reply]]] | None:
        address = self._setup["addr"]
        if address not in self._talkers or self._talkers[address][0].closed:
            self._talkers.pop(address, None)
            with suppress(KeyError, ConnectionRefusedError):
                self._talkers[address] = (self.devices[address].open(), deque())
        return self._talkers.get(address)

    def _write(self, message: bytes) -> None:
        if message and (talker := self._addressed()):
            session, replies = talker
            message += LINE_ENDS[self._setup["eos"] % 4]
            if self._setup["eoi"] and not message.endswith(b"\n"):
                message += b"\n"  # to the instrument, EOI is as good
            replies += session.receive(message, session.instrument.cable.carry(self.clock.t, len(message)))

    def _read(self) -> Reply:
        now, talker = self.clock.t, self._addressed()
        began = max(now, self._free_at)
        self._free_at = began + min(self._setup["read_tmo_ms"], 3000) / 1000
        if talker:
            session, replies = talker
            if replies and replies[0][0] <= self._free_at:
                due, reply = replies.popleft()
                size = len(reply.data) if isinstance(reply.data, bytes) else 0
                session.unread = bool(replies)
                self._free_at = session.instrument.cable.carry(max(due, began), size)
                return Reply(reply.data, self._free_at - now, reply.then_close)
            if not replies and not session.instrument.deaf and isinstance(session.instrument, Ieee488):
                session.instrument.fail(-420)
        return Reply(b"", self._free_at - now)
