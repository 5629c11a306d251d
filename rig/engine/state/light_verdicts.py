"""Enters a round of light readings in the record, with the verdicts and the warnings that follow from it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from statistics import median

from analysis.light import find_dim
from rig.engine.state.run_state import RunState
from rig.store.records import LightReading

History = Mapping[str, Sequence[tuple[float, float]]]  # by LED: each good reading's exposure and maintenance

_COMMON_STEP = 0.1
_FEWEST_FOR_A_COMMON_STEP = 3
_TROUBLES = {
    "no-light": "gave no light; check the fibre, the sphere's port and the shelf's alignment",
    "saturated": "saturated the spectrometer at its shortest integration time; put a filter before the fibre",
    "unsteady": "read differently from lap to lap; check the shelf's coupling and the fibre",
    "off": "could not be read, for want of a settled ON phase",
    "off-current": "could not be read, since the supply is at its voltage limit",
}


def with_readings(history: History, readings: Sequence[LightReading]) -> History:
    """Return a history to which the good readings of LEDs have been added."""
    longer = {led: list(points) for led, points in history.items()}
    for each in readings:
        if each.quality == "good" and each.maintenance is not None and not (each.reference or each.imported):
            longer.setdefault(each.device, []).append((each.exposure_h, each.maintenance))
    return longer


def enter(run: RunState, readings: Sequence[LightReading], history: History) -> None:
    """Enter a round. `history` includes it."""
    for reading in readings:
        run.journal.add(reading)
    run.journal.hurry()
    read = {
        each.device: history[each.device]
        for each in readings
        if each.quality == "good" and not each.reference
    }
    left = sorted(100 * points[-1][1] for points in read.values())
    told = (
        f"{len(left)} LEDs have {left[0]:.1f} to {left[-1]:.1f} % of their" if left[1:] else "no LED gave a"
    )
    told = f"the LED has {left[0]:.1f} % of its" if len(left) == 1 else told
    number = readings[0].round
    message = f"Light round {number}: {told} {'first light' if left else 'good reading'}."
    run.event("light_round", "info", message, detail={"round": number, "good": len(left)})
    set_problem(run, "light readings", _troubles(run, readings))
    _warn_of_a_common_step(run, read)
    for led, points in read.items():
        _judge(run, led, points)


def set_problem(run: RunState, key: str, problem: str | None) -> None:
    """Show a problem in the status until it is set to None, and alert when it is new."""
    if problem is None:
        if run.problems.pop(key, None):
            run.journal.touch()
    elif run.problems.get(key) != problem:
        run.problems[key] = problem
        run.event("light_problem", "alert", problem)


def _troubles(run: RunState, readings: Sequence[LightReading]) -> str | None:
    lamps: dict[str, list[str]] = {}
    for each in readings:
        if each.quality != "good":
            name = "the reference lamp" if each.reference else run.label(each.device)
            lamps.setdefault(each.quality, []).append(name)
    told = [f"{', '.join(names)} {_TROUBLES[quality]}" for quality, names in lamps.items()]
    return f"In the last round of light readings, {'. And '.join(told)}." if told else None


def _warn_of_a_common_step(run: RunState, read: History) -> None:
    """Warn when every LED's light changed at once, which a knocked fibre does and wear does not."""
    steps = [points[-1][1] / points[-2][1] - 1 for points in read.values() if points[1:] and points[-2][1]]
    before = [points[-2][1] / points[-3][1] - 1 for points in read.values() if points[2:] and points[-3][1]]
    if len(steps) < _FEWEST_FOR_A_COMMON_STEP:
        return
    usual = median(before) if before else 0.0
    if max(steps) < min(usual, 0) - _COMMON_STEP or min(steps) > max(usual, 0) + _COMMON_STEP:
        message = (
            f"Every LED's light has changed by about {100 * median(steps):+.0f} % since the last round. Check the "
            "fibre and the sphere, since rigd takes this for the LEDs' own change and may find them dim."
        )
        run.event("light_problem", "alert", message)


def _judge(run: RunState, led: str, points: Sequence[tuple[float, float]]) -> None:
    level = run.plan.failure.light_level
    dim = find_dim(points, level)
    saved = run.saved.devices[led]
    if dim is None or saved.has("dim") or not saved.alive:
        return
    # A verdict that was overruled comes back only if the light has recovered since, and fallen again.
    earlier = [event for event in run.ledger if event.kind == "dim" and event.device == led]
    if any(dim.seen_h <= event.detail.get("detected_h", dim.seen_h) for event in earlier):
        return
    detail = asdict(dim)
    at = run.totals_at(led, detail.pop("exposure_h"))
    message = (
        f"{run.label(led)} went dim at {dim.exposure_h:.2f} h: its light fell to {100 * level:g} % of its first "
        f"reading, and stands at {100 * dim.maintenance:.1f} %."
    )
    run.find(led, "dim", "warning", message, at, detail | {"level": level})
