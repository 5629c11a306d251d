"""Waits that grow while something keeps failing."""

from dataclasses import dataclass


@dataclass
class Backoff:
    """Count the failures in a row, and say how long to wait after the latest of them."""

    first_s: float
    longest_s: float
    failures: int = 0

    def fail(self) -> float:
        """Count a failure, and return the wait before the next try. It doubles up to `longest_s`."""
        self.failures += 1
        return self.wait_s

    @property
    def wait_s(self) -> float:
        if not self.failures:
            return 0.0
        return min(self.longest_s, self.first_s * 2.0 ** min(self.failures - 1, 30))

    def reset(self) -> None:
        self.failures = 0
