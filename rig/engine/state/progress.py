"""Whether something that is due regularly, such as an edge or a good reading, keeps pace with the clock."""

_BEHIND_BY = 3.0  # periods. Two in a row can be lost to one garbled reply and the reopening that follows.
_CREDIT = 1.25  # so that the rare loss is made good, but the loss of more than one in five adds up
_IN_A_ROW_TO_RECOVER = 3


class Pace:
    """Compares the time that has passed with the number of times that a thing was done.

    It goes by the clock and not by reports of failure, so it also notices work that is never attempted.
    """

    __slots__ = ("_at", "_in_a_row", "_known", "_owed", "_period_s", "behind", "cause")

    def __init__(self, period_s: float) -> None:
        self._period_s = period_s
        self._at: float | None = None  # None while nothing is due
        self._owed = 0.0
        self._in_a_row = 0
        self._known = False  # it is behind for a reason that was known beforehand
        self.behind = False
        self.cause: str | None = None  # of the latest miss

    def expect(self, now: float, due: bool) -> None:
        """Say whether the thing is due from now on. Nothing is owed for a time in which it is not."""
        if not due:
            self._at, self._owed, self.behind = None, 0.0, self._known
        elif self._at is None:
            self._at = now
        elif self._owed + (now - self._at) / self._period_s > _BEHIND_BY:
            self.behind = True

    def done(self, now: float) -> None:
        if self._at is None:
            return
        self._owed = max(0.0, self._owed + (now - self._at) / self._period_s - _CREDIT)
        self._at = now
        self._in_a_row += 1
        if self._in_a_row >= _IN_A_ROW_TO_RECOVER and self.behind:
            self._owed, self.behind, self._known, self.cause = 0.0, False, False, None

    def missed(self, cause: str) -> None:
        self._in_a_row, self.cause = 0, cause

    def cannot(self, cause: str) -> None:
        """Fall behind at once, since it is already known that the pace cannot be kept."""
        self.missed(cause)
        self.behind = self._known = True
