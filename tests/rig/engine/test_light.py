"""Light readings by the whole engine, on the virtual clock, against the simulator's own books."""

import asyncio
import json

import numpy as np
import pytest
from typer.testing import CliRunner

from rig.cli.main import app
from rig.core.errors import InputError
from rig.plan.load import parse_plan
from rig.report.group import GroupChapter
from rig.report.tested import groups_of
from rig.store.reader import Reader
from simulators import _ccd
from tests.rig.engine.conftest import Lab, at, fault, obey

# The LEDs come on after 15 minutes, and lose 1 % of their light in an hour. A round takes about half a minute.
PLAN = """
name: lamps
instruments:
  oven: {driver: climats-spirale, address: "TCPIP::127.0.0.1::8888::SOCKET"}
  daq: {driver: keysight-34980a, address: "TCPIP::127.0.0.1::5025::SOCKET"}
  psu1: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5031::SOCKET"}
  psu2: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5032::SOCKET"}
  shelf: {driver: zaber-ascii, address: "TCPIP::127.0.0.1::55550::SOCKET"}
  sphere: {driver: ocean-usb2000, address: "TCPIP::127.0.0.1::5040::SOCKET"}
chambers:
  oven: {temperature: 50 °C, soak: 5 min, trip_above: 60 °C}
device: {max_current: 1.05 A, typical_voltage: 8.7 V}
groups:
  lamps:
    chamber: oven
    current: 700 mA
    voltage_limit: 24 V
    cycle: continuous
    strings: {psu1: 1001-1002, psu2: 1003-1004}
scan: {meter: daq, every: 10 min}
light: {spectrometer: sphere, shelf: shelf, positions: 1001-1004, every: 30 min, laps: 2}
failure: {criterion: light}
stop: {duration: 2 h}
interlocks: {min_free_disk: 0 B}
email: {timezone: UTC}
simulation: {light_life: 3 h, light_life_spread: 0.3, bridge_delay: 20 min}
"""
LEDS = ["1001", "1002", "1003", "1004"]
COLOUR = ("cct_k", "colour_shift")
CYCLED = ("cycle: continuous", "cycle: {on: 12 s, off: 8 s}")
ONE_LED = ("shelf: shelf, positions: 1001-1004", "positions: 1003")


class LightLab(Lab):
    def readings(self, led=None):
        return self.read("light", led and [led])

    def rounds(self):
        """The number of each round, once for every LED."""
        return [each.round for each in self.readings("1003")]

    def shelf(self):
        return self.truth()["shelves"]["shelf"]

    def assert_light_is_true(self, leds=LEDS):
        status = self.read("status")["devices"]
        for led in leds:
            true = self.truth()["devices"][led]["maintenance"]
            assert self.readings(led)[-1].maintenance == pytest.approx(true, rel=0.003)
            latest = self.readings(led)[-1]
            assert status[led]["maintenance"] == latest.maintenance
            assert [status[led][key] for key in COLOUR] == [latest.figures[key] for key in COLOUR]

    async def until_the_shelf_moves(self, after_min):
        await at(after_min)
        while not self.shelf()["moving"]:
            await asyncio.sleep(0.1)


def plan(*edits):
    text = PLAN
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    return parse_plan(text, "plan")


@pytest.fixture
def lab(tmp_path):
    return lambda *faults, edits=(): LightLab(plan(*edits), tmp_path, faults=faults)


def test_each_led_is_read_on_time_and_once_more_before_the_end(lab):
    rig = lab(fault("hot_pixel", 50, "sphere", value=700))
    rig.start()
    readings = rig.readings("1003")
    assert [each.exposure_h for each in readings] == pytest.approx([0, 0.5, 1, 1.5, 2], abs=0.03)
    assert {each.quality for each in rig.readings()} == {"good"}
    assert readings[0].maintenance == 1
    assert readings[-1].figures["colour_shift"] > readings[0].figures["colour_shift"] == 0
    assert not readings[0].figures["absolute"]
    rig.assert_light_is_true()
    spectrum = rig.read("spectrum", readings[-1])
    assert np.abs(np.diff(spectrum.values)).max() < 0.05 * spectrum.values.max()  # no hot pixel is left
    assert len(spectrum.dark) == 2048
    assert rig.shelf()["most_turns"] < 1
    assert not rig.events("light_problem", "instrument_error")


def test_a_cycled_group_is_read_settled_and_keeps_its_edges_and_scans(lab):
    slow_to_warm = ("simulation: {", "simulation: {light_thermal_droop: 0.02, ")
    rig = lab(
        edits=[CYCLED, slow_to_warm, ("every: 10 min}", "every: 10 min, settle: 10 s}"), ("2 h}", "1 h}")]
    )
    rig.start()
    rig.assert_light_is_true()
    assert max(each.figures["lap_scatter"] for each in rig.readings()) < 0.005
    assert rig.string("psu1")["cycles"] == 180
    assert {sample.quality for sample in rig.read("samples")} == {"good"}


@pytest.mark.parametrize("edits", [[], [CYCLED, ("every: 10 min}", "every: 10 min, settle: 10 s}")]])
def test_one_led_needs_no_shelf_and_has_a_dark_if_it_is_ever_off(lab, edits):
    rig = lab(edits=[ONE_LED, ("2 h}", "1 h}"), *edits])
    rig.start()
    rig.assert_light_is_true(["1003"])
    dark = rig.read("spectrum", rig.readings()[-1]).dark
    assert abs(dark).max() < 200 if edits else dark is None


def test_a_reference_lamp_takes_the_spheres_own_loss_out(lab):
    rig = lab(fault("dust", 70, "sphere", value=0.8), edits=[("laps: 2", "laps: 2, reference: 2")])
    rig.start()
    rig.assert_light_is_true()
    assert rig.readings("reference")[-1].maintenance == pytest.approx(0.8, abs=0.003)
    assert not rig.events("light_problem")


def test_without_a_reference_a_step_of_all_leds_is_pointed_out(lab):
    rig = lab(fault("dust", 70, "sphere", value=0.8))
    rig.start()
    [alert] = rig.events("light_problem")
    assert "Every LED's light has changed by about -2" in alert.message


def test_a_fibre_that_falls_out_makes_no_led_dim(lab):
    rig = lab(fault("dust", 40, "sphere", value=0))
    rig.start()
    assert [each.quality for each in rig.readings("1001")] == ["good", *["no-light"] * 4]
    assert not rig.events("dim")
    assert "check the fibre" in rig.read("status")["problems"][0]


@pytest.mark.parametrize(
    ("kind", "degrees", "laps"),
    [("slip", 90, 1), ("slip", 90, 3), ("slip", 40, 1), ("displace", 90, 1), ("stall", None, 3)],
)
def test_no_reading_is_stored_under_the_wrong_led(lab, kind, degrees, laps):
    rig = lab(edits=[("laps: 2", f"laps: {laps}"), ("duration: 2 h", "duration: 40 min")])

    async def script(engine):
        await rig.until_the_shelf_moves(30)
        await asyncio.sleep(10)  # it has been home, and is at work on its first lap
        rig.host.bench.inject(fault(kind, 0, "shelf", value=degrees))

    rig.start(script)
    first, second = ([each for each in rig.readings() if each.round == number] for number in (1, 2))
    fluxes = [each.figures["luminous_flux"] for each in first]
    assert np.abs(np.diff(np.log(fluxes))).max() > 0.02  # so a neighbour's light would not pass below
    assert [(each.quality, each.maintenance) for each in second] == [
        ("good", pytest.approx(rig.truth()["devices"][led]["maintenance"], abs=0.005)) for led in LEDS
    ]


def test_a_pause_stops_the_shelf_before_it_is_answered_and_the_round_is_taken_again(lab):
    rig = lab()

    async def script(engine):
        await rig.until_the_shelf_moves(30)
        await obey(engine, "pause")
        stopped = rig.shelf()
        assert not stopped["moving"]
        await asyncio.sleep(3600)
        assert rig.shelf() == stopped
        await obey(engine, "resume")

    rig.start(script)
    assert rig.rounds() == [1, 2, 3, 4, 5]
    rig.assert_light_is_true()


@pytest.mark.parametrize("trouble", [fault("open", 39, "1001"), fault("door", 43, "oven", 4, value=0.5)])
def test_the_shelf_rests_while_a_string_waits_for_its_bridge_or_the_door_is_open(lab, trouble):
    rig = lab(trouble)

    async def script(engine):
        await at(43.5)
        moves = rig.shelf()["moves"]
        await at(46.9 if trouble.kind == "door" else 58)
        assert rig.shelf()["moves"] == moves

    rig.start(script)
    assert rig.readings("1003")[1].exposure_h > 0.53
    assert rig.shelf()["moves_with_hands_inside"] == 0
    rig.assert_light_is_true(LEDS[2:])


def test_the_shelf_has_stopped_by_the_time_a_dark_string_is_told(lab):
    slow_shelf = ("simulation: {", "simulation: {shelf_turn_time: 100 s, ")
    rig = lab(edits=[("duration: 2 h", "duration: 35 min"), slow_shelf])
    moving = []

    async def script(engine):
        enter = engine.run.event

        def event(kind, *arguments, **fields):
            moving.append((kind, rig.shelf()["moving"]))
            return enter(kind, *arguments, **fields)

        engine.run.event = event
        await rig.until_the_shelf_moves(30)
        rig.host.bench.inject(fault("open", 0, "1001"))
        while not engine.run.saved.devices["1001"].has("open"):
            rig.host.bench.inject(fault("late_reply", 0, "shelf", value=1.5))  # so that its stop must wait
            await asyncio.sleep(0.1)

    rig.start(script)
    assert ("open", True) in moving
    assert [was_moving for kind, was_moving in moving if kind == "dark"] == [False]


def test_a_read_out_stops_a_round_and_the_shelf_rests_until_it_is_over(lab):
    rig = lab(edits=[("stop: {duration: 2 h}", "stop: {duration: 45 min}\nreadouts: {at: [1810 s]}")])

    async def script(engine):
        await rig.until_the_shelf_moves(30)
        while not engine.run.saved.readouts.phase:
            await asyncio.sleep(1)
        await asyncio.sleep(2)
        stopped = rig.shelf()
        while engine.run.saved.readouts.phase:
            assert rig.shelf() == stopped | {"moving": False}
            await asyncio.sleep(20)

    rig.start(script)
    assert [round(each.exposure_h * 60) for each in rig.readings("1001")] == [0, 31, 44]
    assert rig.events("readout_over")


def test_a_pause_says_so_if_the_shelf_was_lost_in_mid_move(lab):
    rig = lab()

    async def script(engine):
        await rig.until_the_shelf_moves(30)
        rig.host.bench.inject(fault("away", 0, "shelf"))
        assert "The shelf is NOT confirmed at rest" in await obey(engine, "pause")
        await asyncio.sleep(300)
        assert "shelf" not in await obey(engine, "pause")
        engine.interrupt("test")

    rig.start(script)


def test_a_round_that_a_dark_string_keeps_waiting_is_told_once(lab):
    rig = lab(fault("open", 30, "1001"), edits=[("bridge_delay: 20 min", "bridge_delay: 90 min")])

    async def script(engine):
        await at(122)
        await obey(engine, "bridge", device="1001")

    rig.start(script)
    [alert] = rig.events("light_problem")
    assert alert.message.endswith("overdue: hands may be in the chamber while psu1 is off.")
    assert not rig.read("status")["problems"]


@pytest.mark.parametrize(("kind", "target"), [("hang", "sphere"), ("away", "shelf"), ("stall", "shelf")])
def test_a_lost_instrument_alerts_and_stops_no_stress(lab, kind, target):
    rig = lab(fault(kind, 40, target, lasts_min=25))
    rig.start()
    assert "alert" in {each.level for each in rig.events("instrument_lost", "light_problem")}
    assert rig.string("psu1")["edges"] == 2
    assert rig.rounds() == list(range(1, len(rig.rounds()) + 1))
    assert rig.shelf()["moves"] < 90
    assert not rig.read("status")["problems"]
    rig.assert_light_is_true()


def test_a_run_resumes_without_its_spectrometer(lab):
    rig = lab(fault("away", 35, "sphere", lasts_min=40))

    async def interrupt(engine):
        await at(40)
        engine.interrupt("test")

    rig.start(interrupt)
    rig.start()
    assert rig.events("finished")
    rig.assert_light_is_true()


def test_a_round_that_kills_cut_short_is_repeated_and_never_doubled(lab):
    rig = lab(edits=[("duration: 2 h", "duration: 50 min")])
    rig.gather_s = 1.0
    for steps in (5, 150, 400):

        async def kill(engine, steps=steps):
            await rig.until_the_shelf_moves(30)
            rig.kill(steps)

        assert not rig.start(kill)
        assert rig.guard()
    rig.start()
    assert sorted((each.round, each.device) for each in rig.readings()) == [
        (number, led) for number in (1, 2, 3) for led in LEDS
    ]
    assert [each.detail["round"] for each in rig.events("light_round")] == [1, 2, 3]
    assert rig.shelf()["most_turns"] < 1
    rig.assert_light_is_true()


def test_dim_is_dated_to_the_crossing_across_a_restart_and_raised_once(lab):
    rig = lab(
        edits=[
            ("light_life: 3 h, light_life_spread: 0.3", "light_life: 6 min, light_life_spread: 0.1"),
            ("every: 30 min, laps: 2", "every: 15 min"),
            ("duration: 2 h", "duration: 3 h"),
        ]
    )

    async def interrupt(engine):
        await at(90)
        engine.interrupt("test")

    async def overrule(engine):
        while not engine.run.saved.devices["1001"].has("dim"):
            await asyncio.sleep(60)
        await obey(engine, "overrule", device="1001")

    rig.start(interrupt)
    rig.start(overrule)
    dims = rig.events("dim")
    assert sorted(each.device for each in dims) == LEDS
    for each in dims:
        true_h = 3 * np.log(0.7) / np.log(rig.truth()["devices"][each.device]["maintenance"])
        assert each.exposure_h == pytest.approx(true_h, rel=0.015)
    assert rig.read("status")["failures"] == 3


def test_the_cut_off_rule_ends_the_test_and_the_analyses_agree_with_it(lab):
    rig = lab(
        edits=[
            ("criterion: light", "criterion: light, light_level: 80 %"),
            ("stop: {", "stop: {cutoff: 1 %, "),
            ("every: 30 min, laps: 2", "every: 5 min, laps: 1"),
        ]
    )
    rig.start()
    assert rig.read("status")["reason"] == "the cut-off rule was met"
    advice = json.loads(rig.read("state", "cutoff"))["lamps"]
    printed = CliRunner().invoke(app, ["analyze", "cutoff", "--dir", str(rig.folder.path), "--json"]).stdout
    [analysed] = json.loads(printed)["groups"]
    assert (analysed["may_stop"], analysed["reason"]) == (advice["may_stop"], advice["reason"])
    with Reader(rig.folder.database) as reader:
        [sentence] = GroupChapter(groups_of([reader])[0], 0.9, None).projected()
    hours = rig.read("status")["exposure_h"]
    true_h = [hours * np.log(0.8) / np.log(led["maintenance"]) for led in rig.truth()["devices"].values()]
    assert float(sentence.split("L80 is ")[1].split()[0]) == pytest.approx(np.mean(true_h), rel=0.1)
    assert len(rig.rounds()) >= 10
    with pytest.raises(InputError, match="under this plan too the cut-off rule was met"):
        rig.start()


def test_a_calibration_gives_lumens_and_its_loss_makes_no_step(lab, tmp_path):
    path = tmp_path / "sphere.IrradCal"
    factors = np.divide(1e6, _ccd.COUNTS_PER_J, out=np.zeros(2048), where=_ccd.COUNTS_PER_J > 0)
    rows = "".join(f"{nm:.3f}\t{factor:.6e}\n" for nm, factor in zip(_ccd.PIXEL_NM, factors, strict=True))
    rig = lab(edits=[("laps: 2", f"laps: 2, reference: 5, calibration: '{path}'")])

    async def script(engine):
        await at(40)
        path.write_text(f"Spectrometer\tRIGDSIM0001\n\n[uJoule/count]\n{rows}", encoding="utf-8")

    rig.start(script)
    assert "cannot be used" in rig.events("light_problem")[0].message
    assert [each.figures["absolute"] for each in rig.readings("1001")] == [False, True, True, True, True]
    lamp = rig.readings("reference")[-1].figures
    assert (lamp["luminous_flux"], lamp["cct_k"]) == pytest.approx((600, 3277), rel=0.003)
    assert abs(rig.readings("reference")[1].figures["colour_shift"]) < 3e-4
    rig.assert_light_is_true()
