"""Counting a string's exposure: its ON time, and the OFF half that follows each ON phase."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Totals:
    """What a string or an LED has been through."""

    exposure_s: float = 0.0
    on_s: float = 0.0
    cycles: int = 0


class Exposure:
    """The running count of one string. `off_s` is its OFF half, or None if it is lit continuously."""

    def __init__(self, so_far: Totals, off_s: float | None) -> None:
        self._exposure_s, self._on_s = so_far.exposure_s, so_far.on_s
        self._off_s, self._per_edge = off_s or 0.0, int(off_s is not None)
        self.cycles = so_far.cycles * self._per_edge
        self.on_since: float | None = None
        self._off_since: float | None = None

    def switched_on(self, now: float) -> None:
        self._exposure_s = self.seconds(now)
        self.on_since, self._off_since = now, None
        self.cycles += self._per_edge

    def switched_off(self, now: float) -> None:
        if self.on_since is not None:
            self.add_lit(max(0.0, now - self.on_since))
            self.on_since, self._off_since = None, now

    def add_lit(self, lit_s: float) -> None:
        self._exposure_s += lit_s
        self._on_s += lit_s

    def went_dark(self, now: float) -> None:
        """Stop the count. Dark time follows, and that is no OFF half."""
        if self.on_since is not None:
            self.switched_off(now)
            self._off_since = None

    def never_lit(self) -> None:
        """Take back the last ON edge, which drove no current and so began no cycle."""
        if self.on_since is not None:
            self.on_since = None
            self.cycles -= self._per_edge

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
        """Return the totals to store: were the daemon to end now, the string would still have its OFF half."""
        cooling_from = now if self.on_since is not None else self._off_since
        cooling_s = (
            0.0 if cooling_from is None else min(self._off_s, max(0.0, cooling_from + self._off_s - now))
        )
        totals = self.totals(now)
        return Totals(totals.exposure_s + cooling_s, totals.on_s, totals.cycles)
