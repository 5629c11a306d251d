"""A small bench on a clock that the test moves, and a client that speaks to it in text."""

from simulators import Bench, BenchSpec, ChamberSpec, Fault, InstrumentSpec, StringSpec

HOUR = 3600.0
QUIET = dict.fromkeys(
    ("noise", "spike_rate", "dropout_rate", "readback_error", "chamber_ripple", "slowness"), 0
)


def spec(
    settings=(), supply="keysight-e3634a", chamber="votsch-simserv", link=None, led=(8.7, 1.05), **string
):
    string = {
        "channels": (1001, 1002, 1003, 1004, 1005),
        "current_a": led[1],
        "on_s": 30,
        "off_s": 30,
    } | string
    return BenchSpec(
        [
            InstrumentSpec("oven", chamber),
            InstrumentSpec("daq", "keysight-34980a"),
            InstrumentSpec("psu", supply, link),
        ],
        [ChamberSpec("oven", (1031,))],
        [StringSpec("psu", "oven", **string)],
        "daq",
        *led,
        dict(settings),
    )


class Client:
    def __init__(self, lab, name, end="\n"):
        self.port, self.end = lab.bench.connect(name, lab.waits.append), end

    def send(self, *lines):
        for line in lines:
            self.port.write((line + self.end).encode("latin-1"))

    def raw(self, line, timeout_s=20):
        self.send(line)
        return self.port.read(timeout_s)

    def ask(self, line):
        return self.raw(line).decode("latin-1").rstrip("\r\n")

    def numbers(self, line):
        return [float(text) for text in self.ask(line).replace(";", ",").split(",")]

    def error(self, *lines):
        self.send(*lines)
        return int(self.ask("SYST:ERR?").split(",")[0])


class Lab:
    def __init__(self, settings=(), seed=1, faults=(), t=0.0, state=None, **options):
        self.t, self.waits = t, []
        self.bench = Bench(spec(QUIET | dict(settings), **options), lambda: self.t, seed, faults)
        if state:
            self.bench.restore(state)
        self.reconnect()

    def reconnect(self):
        self.psu, self.daq, self.oven = Client(self, "psu"), Client(self, "daq"), Client(self, "oven", "\r")

    def fault(self, kind, target=None, **options):
        self.bench.inject(Fault(kind, self.t, target, **options))

    def prepare(self, temperature_c=90, current_a=1.05, limit_v=50):
        assert self.oven.ask(f"11001¶1¶1¶{temperature_c}") == self.oven.ask("14001¶1¶1¶1") == "1"
        assert self.psu.error("VOLT:RANG P50V", f"APPL {limit_v},{current_a}") == 0
        self.t += 2 * HOUR
        return self

    def light(self):
        self.psu.send("OUTP ON")
        self.t += 60
        return self

    def cycle(self, count=1, during=lambda: None):
        for _ in range(count):
            self.psu.send("OUTP ON")
            self.t += 20
            during()
            self.t += 10
            self.psu.send("OUTP OFF")
            self.t += 30

    def volts(self):
        return self.daq.numbers("READ? (@1001:1005)")

    def air(self, variable=1):
        return float(self.oven.ask(f"11004¶1¶{variable}")[2:])

    def string(self):
        return self.bench.truth()["strings"]["psu"]

    def device(self, channel):
        return self.bench.truth()["devices"][str(channel)]
