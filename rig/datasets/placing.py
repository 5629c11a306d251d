"""Where in a run a measurement belongs: which LED, and at what exposure."""

import math
import re
import time
from collections.abc import Iterator, Sequence
from datetime import datetime

from analysis.files import HOURS, Paths, UnitPath
from rig.core.errors import InputError
from rig.core.status import iso_time
from rig.core.wording import first_few
from rig.datasets.readouts import readouts_of
from rig.store.reader import Reader
from rig.store.records import LightReading, Measurement

_DAY_S = 86400.0
_PREFIX = re.compile(r"^(led|channel|ch|device|dut|lamp)?[\s_#-]*")


def occasion(measurement: Measurement | LightReading) -> tuple[str, bool, float]:
    """Return what makes two measurements the same one: the LED, and the date or else the exposure."""
    if measurement.time is None:
        return measurement.device, False, measurement.exposure_h
    return measurement.device, True, round(measurement.time, 3)


def place(
    measured: Paths, quantity: str, reader: Reader, earlier: Sequence[Measurement | LightReading]
) -> list[Measurement]:
    """Give each reading its LED and exposure. Hours are exposure already, and a date is looked up."""
    if measured.unit is None:
        raise InputError("the times' header names no unit; give --time-unit s, min, h or d")
    devices = Names(reader).matched([path.name for path in measured.paths])
    readouts = readouts_of(reader)[1:]
    # An exposure worked out while the run was younger stays, or the same file would land twice.
    settled = {occasion(old): old.exposure_h for old in earlier}
    latest = now_of(reader) + _DAY_S
    placed = []
    for path, device in zip(measured.paths, devices, strict=True):
        dated = measured.start is not None and path.calendar_h is None
        for hours, value in _readings(path, HOURS[measured.unit]):
            when = round(measured.start.timestamp() + 3600 * hours, 3) if measured.start and dated else None
            trouble = None
            if math.isinf(value):
                trouble = "is an overload; mend the cell or empty it"
            elif hours < 0 or (quantity == "light" and value < 0):
                trouble = "has a negative time or light output; mend the row or empty its value"
            elif when is not None and when > latest:
                trouble = "is in the future; check the date and --date-order"
            if trouble:
                at = f"{hours:g} h" if when is None else iso_time(when)
                raise InputError(f"{path.name} at {at} {trouble}. Nothing was imported")
            if when is not None:
                known_h = settled.get((device, True, when))
                during = (one.exposure_h[device] for one in readouts if one.began <= when <= one.ended)
                known_h = next(during, known_h)
                hours = reader.exposure_at(device, when) if known_h is None else known_h
            placed.append(Measurement(device, quantity, hours, value, when))
    return placed


def doubts(placed: Sequence[Measurement], reader: Reader) -> list[str]:
    """Warnings. Hours that no LED has reached are refused: the cut-off rule would stop the test on them."""
    status, info = reader.status(), reader.info
    found = []
    reached_h = status["exposure_h"] if status else 0.0
    # A lab's nominal hours, such as 1000 h, run a little ahead of the exposure.
    if beyond := [new for new in placed if new.exposure_h > 1.05 * reached_h + 24]:
        words = (
            f"{beyond[0].device} is measured at {beyond[0].exposure_h:g} h, but the run has had only "
            f"{reached_h:.1f} h of exposure; check the unit of the file's times, or give dates"
        )
        if not info.simulated:  # a rehearsal may try the rule on any figures
            raise InputError(f"{words}. Nothing was imported")
        found.append(f"{words}.")
    ended = datetime.fromisoformat(status["time"]).timestamp() if status and info.finished else math.inf
    for side, early, late in (
        ("before the run began", -math.inf, info.started),
        ("after it ended", ended, math.inf),
    ):
        times: dict[str, list[float]] = {}
        for new in placed:
            if new.time is not None and early < new.time < late:
                times.setdefault(new.device, []).append(new.time)
        if spread := [its for its in times.values() if max(its) - min(its) >= _DAY_S]:
            first, last = (iso_time(pick(spread[0]))[:10] for pick in (min, max))
            found.append(
                f"The dates from {first} to {last} are {side}, so they share one exposure and are averaged. "
                "If they are wrong, mend them and import again with --replace."
            )
    return found


def now_of(reader: Reader) -> float:
    """Return the present time, or that of a simulated run whose calendar has run ahead."""
    status = reader.status()
    simulated = (
        datetime.fromisoformat(status["time"]).timestamp() if status and reader.info.simulated else 0.0
    )
    return max(time.time(), simulated)


def _readings(path: UnitPath, hours: float) -> Iterator[tuple[float, float]]:
    pairs = zip((path.time * hours).tolist(), path.value.tolist(), strict=True)
    return (pair for pair in pairs if not math.isnan(pair[1]))


def _bare(name: str) -> str:
    """Both "LED 1001" and "ch1001" are 1001, and so are a spreadsheet's "1,001" and "1001.0"."""
    name = _PREFIX.sub("", name.casefold())
    if re.fullmatch(r"\d{1,3}[ ,.']\d{3}", name):
        return re.sub(r"\D", "", name)
    return re.sub(r"^(\d+)[.,]0+$", r"\1", name)


class Names:
    """The run's LEDs, under the channels and the serial numbers by which files call them."""

    def __init__(self, reader: Reader) -> None:
        self._devices = [device.name for device in reader.devices()]
        self._serials = reader.serials()

    def one(self, written: str) -> str | None:
        """Return the LED that a name stands for. Refuse a name that is one's channel and another's serial."""
        known = [*((device, device) for device in self._devices), *self._serials.items()]
        for same in (str, str.casefold, _bare):
            alike = sorted({device for device, name in known if same(name) == same(written.strip())})
            if len(alike) > 1:
                raise InputError(f"{written!r} may be the LED {' or '.join(alike)}. Nothing was imported")
            if alike:
                return alike[0]
        return None

    def within(self, text: str) -> set[str | None]:
        """Return the LEDs whose serial numbers stand in a text such as a file's name, or else whose channels do."""
        for names in (self._serials.items(), [(device, device) for device in self._devices]):
            word = r"(?i)(?<![^\W_])(?:led|ch|lamp|dut)?{}(?![^\W_])(?!\s?h\b)"
            if found := {device for device, name in names if re.search(word.format(re.escape(name)), text)}:
                return set(found)
        return set()

    def matched(self, written: Sequence[str]) -> list[str]:
        """Return the run's name for each of a file's, or refuse the file."""
        found = [self.one(name) or "" for name in written]
        if unknown := [repr(name) for name, device in zip(written, found, strict=True) if not device]:
            known = [
                f"{led} ({self._serials[led]})" if led in self._serials else led for led in self._devices
            ]
            raise InputError(
                f"the run has no LED named {first_few(unknown, 8)}; its LEDs are {first_few(known, 8)}. "
                "Nothing was imported"
            )
        if twice := [device for device in found if found.count(device) > 1]:
            raise InputError(f"the file has two names for the LED {twice[0]}; use one. Nothing was imported")
        return found
