"""A known table, written in random layouts with random extra columns, is read rightly or refused."""

import random
from collections import Counter
from math import exp, inf

import pytest

from analysis import DataError
from analysis.files import Columns, read_life, read_paths

TRIALS = 100
STATES = [
    ("F", "S"), ("Failed", "Running"), ("F", "C"), ("defekt", "intakt"), ("exact", "right"), ("rikki", "ehjä"),
    ("2", "1"), ("", "x"), ("NG", "OK"), ("out", "lit"),
]  # fmt: skip


def nonsense(rng):
    return "".join(rng.choices("bgjkqwxz", k=4))


def named(rng, *headers):
    return rng.choice([*headers, nonsense(rng)])


def written(rng, columns):
    rng.shuffle(columns)
    separator = rng.choice(",;\t")
    rows = zip(*([header, *cells] for header, cells in columns), strict=True)
    text = "\n".join(separator.join(map(str, row)) for row in rows)
    return text.replace(".", ",") if separator == ";" else text


def life_table(rng):
    """Return the columns of a table with a row for each unit, with counts or with two lists, and its lives."""
    times = sorted(rng.sample(range(200, 5000), rng.randint(4, 9)))
    end, form = times[-1] + rng.randint(1, 900), rng.choice(["units", "counts", "lists", "intervals"])
    counts = [rng.choice([1, 1, 2, 3, 5]) if form in ("counts", "intervals") else 1 for _ in times]
    survivors = rng.randint(2, 4 if form == "lists" else 15)
    starts = [0, *times[:-1]] if form == "intervals" else times
    right = Counter(
        {**dict(zip(zip(starts, times, strict=True), counts, strict=True)), (end, inf): survivors}
    )
    if form == "lists":
        lasted = [end] * survivors + [""] * (len(times) - survivors)
        first, second = rng.choice(["Failure times", "hours"]), named(rng, "Suspensions", "Censored (h)")
        return [(first, times), (second, lasted)], right
    rows = survivors if form == "units" else 1
    failed, survived = rng.choice(STATES)
    columns = [(named(rng, "Status", "Zustand", "Result"), [failed] * len(times) + [survived] * rows)]
    if form != "units":
        columns.append((named(rng, "Qty", "No of units", "Anzahl", "Number", "N"), [*counts, survivors]))
    if form == "intervals":
        columns.append(
            (named(rng, "Start", "Last inspected"), [rng.choice(["0", "*", ""]), *starts[1:], end])
        )
        return [*columns, (named(rng, "End", "hours"), [*times, rng.choice([end, "*", ""])])], right
    return [*columns, (named(rng, "hours", "Time (h)", "Lebensdauer"), times + [end] * rows)], right


def extras(rng, size):
    return rng.sample(
        [
            (named(rng, "No", "Row", "index"), range(1, size + 1)),
            (named(rng, "Operator"), rng.choices(["Ann", "Bo", "Cy", "Di"], k=size)),
            (named(rng, "Board", "Rack"), rng.choices(range(1, 5), k=size)),
            (named(rng, "Vf (V)"), [f"{rng.uniform(2.8, 3.1):.2f}" for _ in range(size)]),
            (named(rng, "Current (mA)", "Temp (°C)"), [85] * size),
            (named(rng, "Comment"), [""] * size),
        ],
        rng.randint(0, 3),
    )


def lives_read(path):
    table, found = read_life(path), Counter()
    for lower, upper, count in zip(
        table.lower.tolist(), table.upper.tolist(), table.count.tolist(), strict=True
    ):
        found[lower, upper] += count
    return found


def random_lives(rng):
    columns, right = life_table(rng)
    return written(rng, columns + extras(rng, len(columns[0][1]))), right


def random_readings(rng):
    times = [0, *sorted(rng.sample(range(100, 9000, 100), rng.randint(3, 7)))]
    leds = [(rng.uniform(800, 1200), rng.uniform(1e-5, 5e-5)) for _ in range(rng.randint(2, 6))]
    paths = [
        [round(start * (1 - rate * time) + rng.gauss(0, 1), 2) for time in times] for start, rate in leds
    ]
    right = sorted((times, path) for path in paths)
    time = rng.choice(["hours", "Time (h)", "Betriebsstunden"])
    if rng.random() < 0.5:
        columns = [(time, times), *((f"S{n}", path) for n, path in enumerate(paths, 1))]
        rounds = list(zip(*paths, strict=True))
        others = [
            (named(rng, "Mean"), [round(sum(row) / len(row), 2) for row in rounds]),
            (named(rng, "Min"), list(map(min, rounds))),
            (named(rng, "days"), [round(hours / 24, 2) for hours in times]),
            (named(rng, "No"), range(1, len(times) + 1)),
            ("Current (mA)", [350] * len(times)),
        ]
        return written(rng, columns + rng.sample(others, rng.randint(0, 3))), right
    rows = [(hours, n + 1, path[k]) for n, path in enumerate(paths) for k, hours in enumerate(times)]
    rng.choice([rows.sort, rows.reverse, lambda: rng.shuffle(rows)])()
    headers = (time, named(rng, "LED", "Position", "emitter"), named(rng, "flux", "Light (lm)"))
    columns = list(zip(headers, zip(*rows, strict=True), strict=True))
    if rng.random() < 0.2:
        del columns[1]
    return written(rng, columns + extras(rng, len(rows))), right


def random_report(rng):
    """Write a row for each LED, with its light as measured or in per cent of the start."""
    times = [0, *sorted(rng.sample(range(500, 9000, 500), rng.randint(3, 7)))]
    level, rate = rng.choice([40, 130, 300, 1000]), rng.choice([5e-6, 5e-5, 3e-4])
    starts = [round(level * rng.uniform(0.95, 1.05), 2) for _ in range(rng.randint(1, 8))]
    in_per_cent = rate < 1e-4 and rng.random() < 0.5
    rows, right = [], []
    for start in starts:
        shares = [exp(-rate * time) + rng.gauss(0, 0.001) for time in times[1:]]
        later = [round(share * (100 if in_per_cent else start), 2) for share in shares]
        rows.append(later)
        right.append((times, [start, *(value * start / 100 if in_per_cent else value for value in later)]))
    unit = " (%)" if in_per_cent else rng.choice(["", " (lm)"])
    columns = [
        (rng.choice(["LED", "Sample", "No"]), [f"S{n}" for n in range(len(starts))]),
        (rng.choice(["0 h", "Initial"]), starts),
        *zip((f"{time} h{unit}" for time in times[1:]), zip(*rows, strict=True), strict=True),
    ]
    return written(rng, columns + extras(rng, len(starts))), sorted(right)


def readings_read(path):
    return sorted(
        (one.time.tolist(), one.value.tolist()) for one in read_paths(path, Columns(light=True)).paths
    )


@pytest.mark.parametrize(
    ("write", "read"),
    [(random_lives, lives_read), (random_readings, readings_read), (random_report, readings_read)],
)
def test_the_answer_is_right_or_a_refusal(saved, write, read):
    refusals = 0
    for seed in range(TRIALS):
        text, right = write(random.Random(seed))
        try:
            assert read(saved(text)) == right, f"seed {seed}:\n{text}"
        except DataError:
            refusals += 1
    assert refusals < 0.7 * TRIALS  # most of these tables have some header or code that means nothing
