"""Whether something that is due regularly, such as an edge or a good reading, keeps pace with the clock."""

import math

_BEHIND_BY = 3.0  # periods. Two in a row can be lost to one garbled reply and the reopening that follows.
_CREDIT = 1.25  # so that the rare loss is made good, but the loss of more than one in five adds up
_IN_A_ROW_TO_RECOVER = 3


class Pace:
    """Compares the time that has passed with the number of times that a thing was done.

    It goes by the clock and not by reports of failure, so it also notices work that is never attempted.
    """

    __slots__ = ("_credit_s", "_grace_s", "_in_a_row", "_known", "behind", "cause", "late_at")

    def __init__(self, period_s: float) -> None:
        self._grace_s, self._credit_s = _BEHIND_BY * period_s, _CREDIT * period_s
        self.late_at = math.inf  # when it will have fallen behind, unless it is done before
        self._in_a_row = 0
        self._known = False  # it is behind for a reason that was known beforehand
        self.behind = False
        self.cause: str | None = None  # of the latest miss

    def expect(self, now: float, due: bool) -> None:
        """Say whether the thing is due from now on. Nothing is owed for a time in which it is not."""
        if not due:
            self.late_at, self.behind = math.inf, self._known
        elif self.late_at == math.inf:
            self.late_at = now + self._grace_s
        elif now > self.late_at:
            self.behind = True

    def done(self, now: float) -> None:
        if self.late_at == math.inf:
            return
        earned, most = self.late_at + self._credit_s, now + self._grace_s
        self.late_at = earned if earned < most else most
        self._in_a_row += 1
        if self.behind and self._in_a_row >= _IN_A_ROW_TO_RECOVER:
            self.late_at, self.behind, self._known, self.cause = most, False, False, None

    def missed(self, cause: str) -> None:
        self._in_a_row, self.cause = 0, cause

    def cannot(self, cause: str) -> None:
        """Fall behind at once, since it is already known that the pace cannot be kept."""
        self.missed(cause)
        self.behind = self._known = True
