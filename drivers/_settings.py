"""A supply's settings: the proof that it took them, and the watch that it keeps them."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from drivers._instrument import number
from drivers._interfaces import InstrumentError
from drivers._link import Link


class Setting(NamedTuple):
    """One field in the reply that gives a supply's settings, and how to name it in a message."""

    name: str
    unit: str = ""
    rounding: float = 0.0  # by how much the supply may round what it is told
    words: Mapping[str | float, str] | None = None  # for a choice: each possible reply, and its meaning

    def show(self, value: str | float) -> str:
        return self.words[value] if self.words else f"{value:g} {self.unit}"


class Settings:
    """Checks a supply's settings, all of which it reads in one exchange.

    The output may be switched on only while they are `proven`.
    """

    def __init__(self, link: Link, query: str, separators: str, *settings: Setting) -> None:
        self._link, self._query, self._separators, self._settings = link, query, separators, settings
        self._accepted: str | None = None
        self.proven = False

    def forget(self) -> None:
        self._accepted = None
        self.proven = False

    def accept(self, *wanted: str | float) -> None:
        reply = self._link.ask(self._query)
        if differences := self._compare(self._parse(reply), list(wanted), rounded=True):
            raise InstrumentError(f"the supply did not take its settings: {differences}")
        self._accepted = reply
        self.proven = True

    def verify(self) -> str | None:
        self.proven = False
        reply = self._link.ask(self._query)
        if reply != self._accepted:
            now = self._parse(reply)
            if self._accepted is None:
                return "it has not been configured since it was connected"
            # Against the supply's own earlier words there is no rounding: one click of the knob counts.
            if differences := self._compare(now, self._parse(self._accepted), rounded=False):
                return differences
        self.proven = True
        return None

    def refusal(self) -> InstrumentError:
        self._link.require_open()
        why = "has not been configured" if self._accepted is None else "no longer has its settings"
        return InstrumentError(f"the supply {why}, so it is not switched on")

    def _parse(self, reply: str) -> list[str | float]:
        values: list[str | float] = []
        parts = re.split(f"[{self._separators}]", reply)
        if len(parts) != len(self._settings):
            self._link.reject(reply)
        for setting, part in zip(self._settings, parts, strict=True):
            text = part.strip().strip('"')
            value = text if text in (setting.words or ()) else number(self._link, text, -1000, 1000)
            if setting.words and value not in setting.words:
                self._link.reject(reply)
            values.append(value)
        return values

    def _compare(self, found: list[str | float], wanted: list[str | float], *, rounded: bool) -> str:
        differences = []
        for setting, is_, should in zip(self._settings, found, wanted, strict=True):
            if isinstance(is_, str) or isinstance(should, str):
                same = is_ == should
            else:
                same = abs(is_ - should) <= (setting.rounding if rounded else 0)
            if not same:
                differences.append(f"{setting.name} is {setting.show(is_)}, not {setting.show(should)}")
        return "; ".join(differences)
