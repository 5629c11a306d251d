"""Ten million readings from a file, beside pandas.

    python -m benchmarks.files [--import]

Two files hold 500,000 scans of 20 LEDs: a wide one with a date a row, and a long one with a date, an LED,
its exposure and a quality for each reading. Each is read in a process of its own, whose CPU time and peak
memory count. rigd finds the format, checks every cell and gives each LED's path. pandas is told the format
and gives a frame with its dates parsed. With --import, the wide file is also turned into a run.
There is no target but that all the readings arrive.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.real_rig import RIGD
from benchmarks.usage import cost_of

SCANS, LEDS = 500_000, 20
READERS = {
    "rigd": "from analysis.files import read_paths as r; n = sum(len(p.value) for p in r(FILE).paths)",
    "pandas": "import pandas; f = pandas.read_csv(FILE, parse_dates=['time'], date_format='ISO8601');"
    "n = f.filter(regex='VDC|voltage').size",
}


def write(wide: Path, long: Path) -> None:
    random = np.random.default_rng(1)
    dates = (np.datetime64("2026-01-01T00:00:00") + np.arange(SCANS) * np.timedelta64(20, "s")).astype(str)
    pool = [[f"{v:.7f}" for v in row] for row in random.normal(8.65, 1e-4, (5000, LEDS))]
    with wide.open("w") as side_by_side, long.open("w") as one_a_row:
        side_by_side.write("time," + ",".join(f"{1001 + n} (VDC)" for n in range(LEDS)) + "\n")
        one_a_row.write("time,device,exposure_h,voltage_v,quality\n")
        for scan, date in enumerate(dates.tolist()):
            volts, hours = pool[scan % len(pool)], f"{scan / 180:.6f}"
            side_by_side.write(f"{date}Z,{','.join(volts)}\n")
            one_a_row.writelines(f"{date}Z,{led},{hours},{v},good\n" for led, v in enumerate(volts, 1001))


def cost(command: list[str]) -> str:
    cpu_s, peak_mb = cost_of(command)
    return f"{cpu_s:6.1f} CPU-s {peak_mb:6.0f} MB"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        wide, long = Path(folder, "wide.csv"), Path(folder, "long.csv")
        write(wide, long)
        for file in (wide, long):
            for name, code in READERS.items():
                whole = f"FILE = {str(file)!r}; {code}; assert n == {SCANS * LEDS}"
                size = f"{file.stem}, {file.stat().st_size / 1e6:.0f} MB"
                print(f"{size:14} {name:12} {cost([sys.executable, '-c', whole])}", flush=True)
        if "--import" in sys.argv:
            print(
                f"{'wide':14} {'rigd import':12} {cost([RIGD, 'import', str(wide), '--dir', f'{folder}/run'])}"
            )


if __name__ == "__main__":
    main()
