"""All that a detector knows. With the dataclasses that it holds, this is a stored format.

A new field needs a default. Any other change needs a new `FORMAT`, and a way to read the old one.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from analysis.detection._change import LASTING_SCANS, OVERLOAD_V, Change, Kind
from analysis.detection._channels import Channels
from analysis.detection._episodes import Episode, Step
from analysis.detection._shared import Shared
from analysis.detection._wear import Wear

FORMAT = 1


@dataclass(slots=True)
class Memory:
    devices: list[str]
    channels: Channels
    wear: Wear
    shared: Shared = field(default_factory=Shared)
    episodes: dict[int, Episode] = field(default_factory=dict)
    steps: list[Step] = field(default_factory=list)  # lately settled
    scans: int = 0
    company_scan: int = -LASTING_SCANS  # the last scan in which two channels could be compared
    relit_scan: int = -LASTING_SCANS  # the last in which a dark channel was alight again
    glitchy: bool = False  # this meter has overloaded on a sound LED
    # Whether any channel is so, which spares most scans the search.
    unlearnt: bool = True
    dark: bool = False
    tied: bool = False

    def retire(self, channel: int) -> None:
        self.channels.forget(channel)
        self.channels.retired[channel] = True
        self.episodes.pop(channel, None)
        self.wear.stop(channel)

    def verdict(
        self,
        channel: int,
        kind: Kind,
        times_h: tuple[float, float],
        levels_v: tuple[float, float],
        evidence: Mapping[str, float | int | str],
    ) -> list[Change]:
        """A jump, short or open. Wear ends here, so a passage of the critical level is not waited on."""
        changes = [self.soft_failure(channel, times_h[1])] if channel in self.wear.unconfirmed() else []
        self.wear.stop(channel)
        self.channels.former_v[channel] = levels_v[0] - self.shared.rest_v if kind == "jump" else 0
        before_v, after_v = (self.signed(channel, min(level_v, OVERLOAD_V)) for level_v in levels_v)
        # From mean distances to an SD. The shared part's is that of a difference of two scans.
        noise_v = math.hypot(1.25 * self.channels.noise_v.item(channel), 0.9 * self.shared.noise_v)
        evidence = {**evidence, "noise_v": noise_v}
        return [*changes, Change(self.devices[channel], kind, *times_h, before_v, after_v, evidence)]

    def soft_failure(self, channel: int, now_h: float) -> Change:
        wear = self.wear
        start_v, wear_v = wear.start_v.item(channel), max(wear.smooth_v.item(channel), wear.critical_v)
        passage = wear.report(channel)
        evidence: dict[str, float | int | str] = {
            "reason": "its fall stayed beyond the critical level",
            "readings": passage.readings,
            "wear_v": wear_v,
            "critical_level_v": wear.critical_v,
            "temperature_coefficient_v_per_k": wear.climate.v_per_k,
        }
        levels_v = self.signed(channel, start_v), self.signed(channel, start_v - wear_v)
        return Change(self.devices[channel], "soft_failure", passage.time_h, now_h, *levels_v, evidence)

    def signed(self, channel: int, volts: float) -> float:
        return -volts if self.channels.negative[channel] else volts
