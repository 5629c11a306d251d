"""The streaming detector: one for each group of LEDs that share a chamber and a scan."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from analysis import DataError
from analysis.detection._change import (
    LASTING_SCANS,
    OVERLOAD_V,
    SHORT_FALL,
    Change,
    Flags,
    Floats,
    Kind,
)
from analysis.detection._channels import Channels
from analysis.detection._episodes import Episode, Place, Plateau, Reading
from analysis.detection._saving import dump, load
from analysis.detection._shared import Shared, shared_move_v
from analysis.detection._verdicts import Court, Ruling, Step, step_of
from analysis.detection._wear import Wear

_FORMAT = 1


@dataclass(slots=True)
class _Memory:
    devices: list[str]
    channels: Channels
    wear: Wear
    shared: Shared = field(default_factory=Shared)
    episodes: dict[int, Episode] = field(default_factory=dict)
    steps: list[Step] = field(default_factory=list)
    scans: int = 0
    company_scan: int = -LASTING_SCANS  # the last scan in which two channels could be compared
    glitchy: bool = False  # this meter has overloaded on a sound LED
    unlearnt: bool = True
    dark: bool = False
    tied: bool = False


class Detector:
    """Feed it each scan of a group; it returns the changes that have just become certain.

    Time and memory for each reading are constant. It learns each channel's level and noise.
    """

    def __init__(
        self,
        devices: Sequence[str],
        *,
        jump_v: float = 0.05,
        critical_level_v: float | None = None,
        temperature_coefficient_v_per_k: float | None = None,
    ) -> None:
        if not devices or len(set(devices)) != len(devices):
            raise DataError("the detector needs at least one device, and a name of its own for each")
        for name, value in (("jump", jump_v), ("critical level", critical_level_v)):
            if value is not None and not 0 < value < math.inf:
                raise DataError(f"the {name} must be above 0 V, not {value} V")
        v_per_k = math.nan if temperature_coefficient_v_per_k is None else temperature_coefficient_v_per_k
        wear = Wear.unknown(len(devices), float(critical_level_v or math.inf), float(v_per_k))
        self._memory = _Memory(list(devices), Channels.unknown(len(devices), float(jump_v)), wear)

    def feed(
        self,
        time_h: float | Sequence[float] | Floats,
        voltages_v: Sequence[float] | Floats,
        *,
        temperature_c: float | None = None,
        starved: Sequence[bool] | Flags | None = None,
    ) -> list[Change]:
        """Take one scan.

        `time_h` is one time for all, or each LED's exposure. A voltage is nan where there is no usable
        reading, and ±inf or ±9.9e37 for an overload. `starved` marks LEDs known to be short of current.
        """
        memory = self._memory
        channels, shared = memory.channels, memory.shared
        signed_v = np.asarray(voltages_v, np.float64)
        if signed_v.shape != channels.level_v.shape:
            raise DataError(f"a scan has {signed_v.size} voltages for {len(memory.devices)} devices")
        times_h: Floats | float = (
            float(time_h) if isinstance(time_h, float | int | np.number) else np.asarray(time_h, np.float64)
        )
        celsius = math.nan if temperature_c is None else float(temperature_c)
        short = np.asarray(starved, bool) if starved is not None and any(starved) else None
        memory.scans += 1
        volts = np.abs(signed_v)
        if memory.dark:
            volts[volts < channels.floor_v] = np.nan
        residual_v = volts - channels.level_v
        shared_before_v = shared.now_v
        witnesses = self._follow_shared(volts, residual_v, short, times_h, celsius)
        residual_v -= shared.now_v
        distance_v = np.abs(residual_v)
        calm = distance_v <= channels.least_gate_v
        astray = distance_v > channels.least_gate_v
        changes: list[Change] = []
        if memory.episodes or np.count_nonzero(astray):
            calm = distance_v <= np.maximum(channels.least_gate_v, 5 * channels.noise_v)
            self._record(np.flatnonzero(astray & ~calm).tolist(), volts, times_h, short, shared_before_v)
            changes += self._rule(volts, residual_v, ended=False)
        if shared.rises and witnesses:
            changes += self._shared_jump(calm, times_h)
        if memory.dark:
            channels.floor_v[calm] = 0
            memory.dark = bool(channels.floor_v.any())
        if short is not None:
            calm &= ~short
            distance_v[short] = np.nan
        sound = calm & (distance_v <= 6 * channels.noise_v + 1e-3)
        if memory.tied:
            sound &= self._untie(short)
        channels.follow(residual_v, distance_v, calm, memory.scans)
        if memory.unlearnt:
            channels.begin(volts if short is None else np.where(short, np.nan, volts), signed_v, shared.now_v)
            memory.unlearnt = bool((np.isnan(channels.level_v) & ~channels.retired).any())
        if witnesses:
            for channel in memory.wear.follow(volts, sound, times_h, shared.now_v, celsius):
                changes.append(self._soft_failure(channel, _at(times_h, channel)))
        else:
            memory.wear.skip()
        return changes

    def finish(self) -> list[Change]:
        """At the end of a file: the opens that it ends on, which no later scan can confirm."""
        memory = self._memory
        volts = np.full(len(memory.devices), np.nan)
        return self._rule(volts, volts, ended=True)

    def level_v(self, device: str) -> float | None:
        """The voltage that the LED is expected to read at full current, once learnt."""
        memory, channel = self._memory, self._channel(device)
        level_v = memory.channels.home_v(channel) + memory.shared.now_v
        return None if math.isnan(level_v) else self._signed(channel, level_v)

    def wear_v(self) -> list[float | None]:
        """Each LED's fall from its start at the last scan, corrected for temperature and unsmoothed.

        None before the start is learnt, for a disturbed reading, and after a jump, short or open.
        """
        return [wear_v if wear_v == wear_v else None for wear_v in self._memory.wear.latest_v.tolist()]

    def retire(self, device: str) -> None:
        """Give no more verdicts on this LED."""
        self._retire(self._channel(device))

    def reinstate(self, device: str) -> None:
        """A verdict was overruled: learn the LED's level afresh, and carry its wear on."""
        memory, channel = self._memory, self._channel(device)
        self._retire(channel)
        memory.channels.retired[channel], memory.unlearnt = False, True
        memory.wear.restart(np.arange(len(memory.devices)) == channel)

    def relearn(self) -> None:
        """The current or temperature was changed on purpose: take the new levels, and carry the wear on."""
        memory = self._memory
        memory.channels.forget(slice(None))
        memory.episodes.clear()
        memory.shared, memory.unlearnt = Shared(), True
        memory.wear.restart(np.isfinite(memory.wear.start_v))

    def state(self) -> dict[str, Any]:
        """All that the detector knows, fit for JSON."""
        return {"format": _FORMAT, **dump(self._memory)}

    @classmethod
    def restore(cls, state: Mapping[str, Any]) -> "Detector":
        """A detector that goes on exactly as the one that gave this state would have."""
        if state.get("format") != _FORMAT:
            raise DataError(f"the detector's state has format {state.get('format')}, not {_FORMAT}")
        detector = object.__new__(cls)
        detector._memory = load(_Memory, dict(state))
        return detector

    def _channel(self, device: str) -> int:
        if device not in self._memory.devices:
            raise DataError(f"the detector has no device {device!r}")
        return self._memory.devices.index(device)

    def _retire(self, channel: int) -> None:
        memory = self._memory
        memory.channels.forget(channel)
        memory.channels.retired[channel] = True
        memory.episodes.pop(channel, None)
        memory.wear.stop(channel)

    def _follow_shared(
        self, volts: Floats, away_v: Floats, short: Flags | None, times_h: Floats | float, celsius: float
    ) -> int:
        """Move the shared part on by one scan. Returns how many channels bore witness."""
        memory = self._memory
        channels, shared = memory.channels, memory.shared
        if short is not None:
            away_v = np.where(short, np.nan, away_v)
        if memory.tied and (np.isfinite(away_v) & ~channels.tied).any():
            away_v = np.where(channels.tied, np.nan, away_v)
        ordered_v = np.sort(away_v)
        count = int(ordered_v.searchsorted(np.inf))
        gate_v = channels.least_gate_v
        now_v = (ordered_v.item((count - 1) // 2) + ordered_v.item(count // 2)) / 2 if count else math.nan
        usual = count > 2 or (count == 2 and ordered_v.item(1) - ordered_v.item(0) < gate_v / 2)
        if not (abs(now_v - shared.now_v) <= gate_v / 4 and (usual or (count == 1 and not memory.episodes))):
            now_v, count = self._unusual_shared(volts, away_v)
        if count > 1:
            memory.company_scan = memory.scans
        if count:
            times = times_h if isinstance(times_h, float) else times_h.tolist()
            shared.follow(now_v, times, celsius, count == 1, 0.9 * channels.jump_v)
        else:
            shared.unread += 1
        return count

    def _unusual_shared(self, volts: Floats, away_v: Floats) -> tuple[float, int]:
        memory = self._memory
        channels, now_v = memory.channels, memory.shared.now_v
        level_v, gate_v = channels.level_v, channels.least_gate_v
        able = away_v > min(now_v, 0) - 0.98 * SHORT_FALL * level_v
        able &= away_v < np.clip(level_v, 5.0, 8.0)
        moves_v = np.where(able, away_v - now_v, np.nan)
        count = int(able.sum())
        if not count:
            return now_v, 0
        if count == 1:
            move_v, channel = float(np.nansum(moves_v)), int(able.argmax())
            company = memory.scans - memory.company_scan < LASTING_SCANS
            if abs(move_v) > gate_v / 2 and (company or channels.readings[channel] < 1):
                return now_v, 0  # the others may only have dropped out, and will tell
            return now_v + move_v, 1
        if np.ptp(moves_v[able]) > gate_v:
            # A channel that was astray in the last scan has either come back or stayed where it was.
            pending = [channel for channel in memory.episodes if able[channel]]
            others_v = np.delete(moves_v, pending)
            others_v = others_v[np.isfinite(others_v)]
            expected_v = float(np.median(others_v)) if others_v.size else 0.0
            for channel in pending:
                episode = memory.episodes[channel]
                options_v = [moves_v[channel] - (r.own_v - episode.level_v) for r in episode.readings[-3:]]
                moves_v[channel] = min(moves_v[channel], *options_v, key=lambda v: abs(v - expected_v))
        gate_v = max(gate_v, 5 * float(np.median(channels.noise_v[able])))
        return now_v + shared_move_v(moves_v[able], gate_v, 0.9 * channels.jump_v), count

    def _record(
        self, astray: list[int], volts: Floats, times_h: Floats | float, short: Flags | None, before_v: float
    ) -> None:
        memory = self._memory
        channels, episodes = memory.channels, memory.episodes
        for channel in astray:
            if channel not in episodes:
                episodes[channel] = Episode(
                    channels.level_v.item(channel), channels.gate_v(channel), before_v
                )
        for channel, episode in list(episodes.items()):
            reading_v = math.inf if volts.item(channel) > 1e30 else volts.item(channel)
            starved = short is not None and bool(short[channel])
            reading = Reading(memory.scans, _at(times_h, channel), reading_v, memory.shared.now_v, starved)
            if not episode.add(reading):
                memory.glitchy |= any(earlier.volts == math.inf for earlier in episode.readings)
                del episodes[channel]

    def _rule(self, volts: Floats, residual_v: Floats, ended: bool) -> list[Change]:
        memory = self._memory
        due = {}
        for channel, episode in memory.episodes.items():
            if ended or len(episode.readings) >= LASTING_SCANS:
                opening = episode.opening()
                if opening and (ended or memory.scans - opening.readings[0].scan >= LASTING_SCANS - 1):
                    # A jump just before the open is ruled on first.
                    due[channel] = opening
                elif (
                    not ended
                    and (plateau := episode.lasting())
                    and not (opening and plateau.place is Place.ZERO)
                ):
                    due[channel] = plateau
        if not due:
            return []
        memory.steps = [step for step in memory.steps if memory.scans - step.scan <= 3 * LASTING_SCANS]
        pending = [
            step_of(channel, episode, latest)
            for channel, episode in memory.episodes.items()
            if (latest := episode.opening() or episode.latest())
        ]
        court = Court(memory.channels, memory.steps + pending, volts, residual_v)
        rulings = {}
        for channel, plateau in due.items():
            episode = memory.episodes[channel]
            if plateau.place is Place.OPEN:
                rulings[channel] = court.open(channel, episode, plateau, ended, memory.glitchy)
            elif memory.channels.readings[channel] < 1:
                rulings[channel] = Ruling(dark=plateau.place is Place.ZERO)  # its one reading was a spike
            else:
                rulings[channel] = (court.rise if plateau.place is Place.UP else court.fall)(
                    channel, episode, plateau
                )
        return [
            change
            for channel, ruling in rulings.items()
            if not ruling.wait
            for change in self._settle(channel, due[channel], ruling)
        ]

    def _settle(self, channel: int, plateau: Plateau, ruling: Ruling) -> list[Change]:
        memory = self._memory
        channels, episode = memory.channels, memory.episodes.pop(channel)
        memory.steps.append(step_of(channel, episode, plateau))
        home_v, changes = channels.home_v(channel), []
        if ruling.kind:
            before_v = (home_v if plateau.own_v > home_v else episode.level_v) + episode.shared_before_v
            evidence = {"reason": ruling.reason, "readings": len(plateau.readings)}
            times_h = plateau.readings[0].time_h, episode.readings[-1].time_h
            changes = self._verdict(channel, ruling.kind, times_h, before_v, plateau.volts, evidence)
        if ruling.string:
            channels.join([channel, *ruling.string])
        if ruling.kind == "open" or (ruling.kind and plateau.place is Place.ZERO):
            self._retire(channel)
        elif ruling.dark:
            channels.darken(channel, plateau.volts)
            memory.dark = True
        else:
            channels.level_v[channel], channels.floor_v[channel] = plateau.own_v, 0
            if ruling.kind:
                was_tied = channels.tied[channel] and channels.healthy_v[channel]
                channels.healthy_v[channel] = (
                    home_v + plateau.own_v - episode.level_v
                    if was_tied and plateau.own_v < home_v and ruling.kind == "jump"
                    else 0
                )
            elif plateau.own_v < home_v - episode.gate_v / 2 and channels.readings[channel] >= 1:
                channels.healthy_v[channel] = home_v
            else:
                channels.healthy_v[channel] = 0
            channels.tied[channel] |= bool(ruling.string) or plateau.starved
            channels.readings[channel] += len(plateau.readings)
            memory.tied = True
            # Readings that have already left the new level begin the next episode.
            following = Episode(plateau.own_v, episode.gate_v, memory.shared.now_v)
            for reading in episode.readings[-2:]:
                if following.place(reading) is Place.CALM:
                    following.readings.clear()
                elif following.readings or following.place(reading) is not Place.NONE:
                    following.readings.append(reading)
            if following.readings:
                memory.episodes[channel] = following
        return changes

    def _untie(self, short: Flags | None) -> Flags:
        """Free the strings that have their current back. Returns the channels that are at full current."""
        memory = self._memory
        channels = memory.channels
        channels.healthy_v[channels.healthy_v < channels.level_v + channels.least_gate_v / 4] = 0
        sagging = channels.healthy_v > 0
        if not memory.episodes:
            held = sagging if short is None else sagging | short
            strings = np.zeros(len(held) + 1, bool)
            strings[channels.string[held]] = True
            strings[0] = False
            channels.tied &= held | strings[channels.string]
            memory.tied = bool((sagging | channels.tied).any())
        return ~sagging

    def _shared_jump(self, calm: Flags, times_h: Floats | float) -> list[Change]:
        memory = self._memory
        channels, lit = memory.channels, np.flatnonzero(calm).tolist()
        if not lit:
            return []
        v_per_k = abs(memory.wear.climate.given_v_per_k)
        cooling_v_per_k = 1.25 * v_per_k if v_per_k == v_per_k else 1e-3 * channels.level_v.item(lit[0])
        found = memory.shared.jump(channels.least_jump_v(lit[0]), cooling_v_per_k)
        if not found:
            return []
        rise, size_v = found
        changes = []
        for channel in lit:
            before_v = channels.level_v.item(channel) + rise.before_v
            times = rise.times_h[channel % len(rise.times_h)], _at(times_h, channel)
            evidence = {
                "reason": "it rose at once and then stood still",
                "readings": rise.scans,
                "witnesses": 0,
            }
            changes += self._verdict(channel, "jump", times, before_v, before_v + size_v, evidence)
        channels.level_v[lit] += size_v
        return changes

    def _verdict(
        self,
        channel: int,
        kind: Kind,
        times_h: tuple[float, float],
        before_v: float,
        after_v: float,
        evidence: Mapping[str, Any],
    ) -> list[Change]:
        memory = self._memory
        # Wear ends here, so a passage of the critical level cannot be waited on any longer.
        changes = [self._soft_failure(channel, times_h[1])] if channel in memory.wear.passed else []
        memory.wear.stop(channel)
        before_v, after_v = self._signed(channel, before_v), self._signed(channel, min(after_v, OVERLOAD_V))
        evidence = {**evidence, "noise_v": 1.25 * memory.channels.noise_v.item(channel)}
        return [*changes, Change(memory.devices[channel], kind, *times_h, before_v, after_v, evidence)]

    def _soft_failure(self, channel: int, now_h: float) -> Change:
        memory = self._memory
        wear = memory.wear
        start_v, wear_v = wear.start_v.item(channel), wear.smooth_v.item(channel)
        evidence: dict[str, float | int | str] = {
            "reason": "its fall stayed beyond the critical level",
            "readings": int(wear.passed[channel][1]),
            "wear_v": wear_v,
            "critical_level_v": wear.critical_v,
            "temperature_coefficient_v_per_k": wear.climate.v_per_k,
        }
        levels_v = self._signed(channel, start_v), self._signed(channel, start_v - wear_v)
        return Change(
            memory.devices[channel], "soft_failure", wear.reported(channel), now_h, *levels_v, evidence
        )

    def _signed(self, channel: int, volts: float) -> float:
        return -volts if self._memory.channels.negative[channel] else volts


def _at(times_h: Floats | float, channel: int) -> float:
    return times_h if isinstance(times_h, float) else times_h.item(channel)
