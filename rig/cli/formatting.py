"""A status in a line, and text made fit for a terminal."""

import sys

from rig.core.status import Status


def headline(status: Status) -> str:
    state = f"{status['state']}{' (simulated)' * status['simulated']}"
    if status["state"] in ("heating", "soaking"):
        temperatures = [chamber["temperature_c"] for chamber in status["chambers"].values()]
        state += f" at {', '.join(f'{each:.1f}' for each in temperatures if each is not None)} °C"
    return printable(
        f"{state}, day {status['day']}, {status['exposure_h']:,.2f} h, "
        f"{status['failures']} of {len(status['devices'])} failed"
    )


def printable(words: str) -> str:
    """Users' text cannot steer the terminal, and a code page that lacks σ does not end the command."""
    encoding = sys.stdout.encoding or "utf-8"
    shown = "".join(letter if letter.isprintable() else " " for letter in words)
    return shown.encode(encoding, "backslashreplace").decode(encoding)
