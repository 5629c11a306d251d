"""Counting a string's exposure: its ON time, and the OFF half that follows each ON phase."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Totals:
    exposure_s: float = 0.0
    on_s: float = 0.0
    cycles: int = 0


class Exposure:
    def __init__(self, so_far: Totals, off_s: float) -> None:
        self._exposure_s, self._on_s, self.cycles = so_far.exposure_s, so_far.on_s, so_far.cycles
        self._off_s = off_s
        self.on_since: float | None = None
        self._off_since: float | None = None

    def switched_on(self, now: float) -> None:
        self._exposure_s = self.seconds(now)
        self.on_since, self._off_since = now, None
        self.cycles += 1

    def switched_off(self, now: float) -> None:
        if self.on_since is not None:
            lit_s = max(0.0, now - self.on_since)
            self._exposure_s += lit_s
            self._on_s += lit_s
            self.on_since, self._off_since = None, now

    def went_dark(self, now: float) -> None:
        """Dark time follows, and is no OFF half."""
        if self.on_since is not None:
            self.switched_off(now)
            self._off_since = None

    def never_lit(self) -> None:
        """The last ON edge drove no current: it was no cycle."""
        if self.on_since is not None:
            self.on_since = None
            self.cycles -= 1

    def seconds(self, now: float) -> float:
        if self.on_since is not None:
            return self._exposure_s + max(0.0, now - self.on_since)
        if self._off_since is not None:
            return self._exposure_s + min(self._off_s, max(0.0, now - self._off_since))
        return self._exposure_s

    def totals(self, now: float) -> Totals:
        lit_s = 0.0 if self.on_since is None else max(0.0, now - self.on_since)
        return Totals(self.seconds(now), self._on_s + lit_s, self.cycles)

    def if_cut_off(self, now: float) -> Totals:
        """What to store: were the daemon to end now, the string would still cool through its OFF half."""
        cooling_from = now if self.on_since is not None else self._off_since
        cooling_s = (
            0.0 if cooling_from is None else min(self._off_s, max(0.0, cooling_from + self._off_s - now))
        )
        totals = self.totals(now)
        return Totals(totals.exposure_s + cooling_s, totals.on_s, totals.cycles)
