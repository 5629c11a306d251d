"""Timing each kind of exchange, and adding the times up as `rigd check` adds up the manuals' figures."""

from statistics import median

import drivers
from drivers import Timing
from rig.commission.bench import Bench
from rig.plan.buses import BusFacts, buses
from rig.plan.quantities import show_time
from rig.report.findings import Cell, Table

_REPEATS = 3
_BUSY = 0.8
# The queries that change nothing. An instrument of any role is timed on those that its interface in
# `drivers` has, besides `connect`.
_QUERIES = ("verify", "is_on", "read")


def time_exchanges(bench: Bench) -> None:
    """Repeat each kind of exchange, and say whether each bus has time for what the plan asks of it."""
    for _ in range(_REPEATS):
        _exercise(bench)
    durations_s = bench.exchanges.durations_s()
    names = bench.plan.used_instruments
    rows: list[tuple[Cell, ...]] = [
        (name, kind, len(each), f"{1e3 * median(each):,.0f}", f"{1e3 * max(each):,.0f}")
        for (name, kind), each in sorted(durations_s.items(), key=lambda item: names.index(item[0][0]))
        if kind not in ("close", "switch", "sensor")  # these await no reply
    ]
    header = ("Instrument", "Call", "Times made", "Median (ms)", "Slowest (ms)")
    bench.results.show(Table("How long each call took", header, rows))
    usual_s = {key: median(each) for key, each in durations_s.items()}
    timings = {name: _timing(bench, name, usual_s) for name in names}
    for bus in buses(bench.plan, timings):
        _judge_bus(bench, bus)
    _judge_scans(bench, timings[bench.plan.scan.meter])
    _judge_time_outs(bench)


def _exercise(bench: Bench) -> None:
    for name, role in bench.plan.roles.items():
        bench.mind_stop()
        driver = bench.drivers[name]
        # A supply that is off takes longer to read than it will in a run, so its lit readings count.
        for query in _QUERIES[:2] if name in bench.conducting else _QUERIES:
            if hasattr(getattr(drivers, role.title(), None), query):
                getattr(driver, query)()
        if role == "supply":
            bench.switch_off(name)
    bench.scan(bench.plan.channels[:1])
    bench.scan(bench.plan.channels)


def _timing(bench: Bench, name: str, usual_s: dict[tuple[str, str], float]) -> Timing:
    def took_s(kind: str) -> float:
        return usual_s.get((name, kind), 0.0)

    count = len(bench.plan.channels)
    one_s, all_s = took_s("scan of 1"), took_s(f"scan of {count}")
    channel_s = max(0.0, all_s - one_s) / (count - 1) if count > 1 else one_s
    return Timing(
        verify_s=took_s("verify"),
        # An edge has no reply, so its time shows only in the wait for the next one.
        switch_s=max(0.0, took_s("switch off and confirm") - took_s("is_on")),
        is_on_s=took_s("is_on"),
        read_s=took_s("read"),
        scan_start_s=max(0.0, one_s - channel_s),
        scan_channel_s=channel_s,
    )


def _judge_bus(bench: Bench, bus: BusFacts) -> None:
    shared = len(bus.instruments) > 1
    who = f"The bus of {', '.join(bus.instruments)}" if shared else bus.instruments[0]
    if not bus.load:
        return  # the plan sets it no pace
    needs = [
        (f"{needs_s:.2f} s of the {show_time(has_s)} {phase} phase", needs_s / has_s)
        for cycle in bus.cycles
        for phase, needs_s, has_s in (
            ("ON", cycle.on_needs_s, cycle.on_s),
            ("OFF", cycle.off_needs_s, cycle.off_s),
        )
    ]
    needs.append((f"{100 * bus.load:.1f} % of all time", bus.load))
    text = f"{who} needs {', '.join(words for words, _ in needs)}."
    remedy = "Lengthen the cycle or scan less often" + ", or spread the instruments over more buses" * shared
    tightest = max(share for _, share in needs)
    if late := [cycle for cycle in bus.cycles if cycle.on_ends_s > cycle.on_s]:
        text += f" Its readings last until {late[0].on_ends_s:.2f} s after the ON edge."
    if tightest > 1 or late:
        bench.results.add("FAILED", f"{text} It cannot keep up. {remedy}.")
    elif tightest > _BUSY:
        bench.results.add("warning", f"{text} That leaves little for a retry. {remedy}.")
    else:
        bench.results.add("ok", text)


def _judge_scans(bench: Bench, meter: Timing) -> None:
    """The groups share the meter, so a slow scan also delays those that follow it."""
    ends_s = bench.plan.scan.settle_s
    for name, group in bench.plan.groups.items():
        ends_s = max(ends_s, bench.plan.scan_offset_s(name)) + meter.scan_s(len(group.channels))
        if group.cycle and ends_s >= group.cycle.on_s:
            bench.results.add(
                "FAILED",
                f"The scan of {name} would end {ends_s:.2f} s after the edge, and ON is "
                f"{show_time(group.cycle.on_s)}. Shorten `settle`, lower `nplc`, or lengthen ON.",
            )


def _judge_time_outs(bench: Bench) -> None:
    slowest_s: dict[str, float] = {}
    for call in bench.exchanges.calls:
        if call.kind in _QUERIES and call.error is None:
            for (sent_s, _, _), (heard_s, direction, _) in zip(call.lines, call.lines[1:], strict=False):
                if direction == "<":
                    slowest_s[call.instrument] = max(slowest_s.get(call.instrument, 0.0), heard_s - sent_s)
    for name, took_s in slowest_s.items():
        if took_s > (timeout_s := bench.plan.instruments[name].timeout_s) / 2:
            bench.results.add(
                "warning",
                f"{name} took {took_s:.2f} s over one reply, and its `timeout` is {timeout_s:g} s. Raise that.",
            )
