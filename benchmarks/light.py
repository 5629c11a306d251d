"""Measured maintenance beside the simulator's books, for LEDs that lose a third of their light in a day.

python -m benchmarks.light
"""

import tempfile
from pathlib import Path

from benchmarks.virtual_rig import VirtualRig
from rig.core.shipped import shipped_folder
from rig.plan.load import parse_plan
from rig.store.reader import Reader

SEEDS = range(101, 106)
_CYCLED = {"continuous": "{on: 30 s, off: 30 s}", "10 min}": "10 min, settle: 20 s}", "laps: 8": "laps: 1"}
_SHORT_TEN = {"{cutoff: 1 %, duration: 2000 h}": "{duration: 24 h}\nsimulation: {light_life: 9 h}"}
_SHORT_ONE = {"{duration: 1500 h}": "{duration: 24 h}\nsimulation: {light_life: 6 h}"}
BENCHES = {
    "ten lamps, eight laps": ("light_80C", _SHORT_TEN),
    "ten cycled lamps, one lap": ("light_80C", _SHORT_TEN | _CYCLED),
    "one LED, no shelf and no dark": ("one_led_85C", _SHORT_ONE),
}


def last_readings(text: str, seed: int) -> list[tuple[float, float]]:
    """Run a plan to its end, and return the measured and the true maintenance of each LED that still shines."""
    with tempfile.TemporaryDirectory() as folder:
        rig = VirtualRig(parse_plan(text, "plan"), Path(folder), seed)
        rig.gather_s = 3600.0
        rig.start()
        with Reader(rig.folder.database) as reader:
            measured = {each.device: each.maintenance or 0.0 for each in reader.light()}
        true = {led: books["maintenance"] for led, books in rig.truth()["devices"].items()}
    return [(measured[led], share) for led, share in true.items() if share]


def main() -> None:
    for name, (shipped, edits) in BENCHES.items():
        text = (shipped_folder("config") / f"{shipped}.yaml").read_text(encoding="utf-8")
        for old, new in edits.items():
            text = text.replace(old, new)
        pairs = [pair for seed in SEEDS for pair in last_readings(text, seed)]
        errors, left = [100 * (ours / true - 1) for ours, true in pairs], [100 * true for _, true in pairs]
        print(
            f"{name}: {len(pairs)} LEDs at {min(left):.0f} to {max(left):.0f} % of their first light, "
            f"measured {min(errors):+.2f} to {max(errors):+.2f} % off"
        )


if __name__ == "__main__":
    main()
