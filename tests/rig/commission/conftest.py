"""A commissioning on a virtual clock, against simulators that are as slow as the manuals allow."""

import dataclasses
from functools import partial

from rig.commission.bench import Bench, Surroundings
from rig.commission.hands import lead_operator
from rig.commission.procedure import Step, carry_out, steps_for
from rig.commission.results import Results
from rig.core.shipped import shipped_folder
from rig.plan.load import parse_plan
from rig.simulation.bench import build_bench

PLANS = sorted(path.stem for path in shipped_folder("config").glob("*.yaml") if path.stem != "faults")


def shipped(name):
    return (shipped_folder("config") / f"{name}.yaml").read_text(encoding="utf-8")


class Trial:
    """`built` is the plan that the simulators follow, where that is not the one that rigd is given."""

    def __init__(self, text, settings="", *, faults=(), seed=1, built=None):
        self.time_s = 0.0
        self.plan = plan = parse_plan(text, "plan.yaml")
        as_built = (built or text).split("\nsimulation:")[0] + f"\nsimulation: {{slowness: 1, {settings}}}\n"
        self.simulators = build_bench(parse_plan(as_built, "built.yaml"), self.now, seed, faults)
        self.results = Results()
        self.bench = Bench(plan, self.results, Surroundings(self.now, self.sleep, self.route))

    def now(self):
        return self.time_s

    def sleep(self, seconds):
        self.time_s += seconds

    def route(self, name):
        connect = partial(self.simulators.connect, name, self.sleep)
        return dataclasses.replace(self.plan.connection(name), open_transport=connect, sleep=self.sleep)

    def run(self, ask=None):
        hands = [Step("Hands", partial(lead_operator, ask=ask))] if ask else []
        self.unknown = carry_out(self.bench, [*steps_for(self.bench), *hands])
        self.strings = self.simulators.truth()["strings"]
        assert {name for name, string in self.strings.items() if string["output_on"]} <= self.unknown.keys()
        return self

    def said(self, verdict):
        return [check.text for check in self.results.having(verdict)]
