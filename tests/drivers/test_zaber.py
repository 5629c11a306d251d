"""The shelf's driver against its simulator, and the simulator against the maker's own client."""

import pytest
from zaber_motion import BadDataException, MovementFailedException
from zaber_motion.ascii import Connection

from drivers import InstrumentError, LinkError, PositionerReading
from simulators import Fault
from tests.drivers.optical import Optical, optical_spec
from tests.drivers.wired import Script
from tests.simulators.served import port_of, real_time, served


def test_the_makers_client_can_drive_the_simulator():
    bench = real_time(optical_spec({"shelf_turn_time": 0.2}))
    with served(bench) as addresses, Connection.open_tcp("127.0.0.1", port_of(addresses["shelf"])) as link:
        link.default_request_timeout = 30_000
        axis = link.get_device(1).get_axis(1)
        assert axis.warnings.get_flags() == {"WR"}
        with pytest.raises(BadDataException):
            axis.move_absolute(1000)
        axis.home()
        axis.move_absolute(400_000)
        assert (axis.get_position(), axis.is_busy()) == (400_000, False)
        assert axis.generic_command("move index 10").reply_flag == "OK"
        axis.wait_until_idle()
        assert axis.generic_command("get motion.index.num").data == "10"
        assert bench.truth()["shelves"]["shelf"]["turns"] == pytest.approx(-0.1)  # by the shorter way
        bench.inject(Fault("stall", 0, "shelf"))
        with pytest.raises(MovementFailedException, match="FS"):
            axis.move_absolute(500_000)


@pytest.mark.parametrize("first_deg", [0, 100])
def test_laps_never_wind_up_the_cables_and_each_position_is_confirmed(first_deg):
    options = {"shelf": {"options": {"first_position_deg": first_deg}}}
    rig = Optical(options=options, first_position_deg=first_deg)
    for position in [1, 2, 3, 4, 5] * 3:
        assert rig.go(position) == PositionerReading(False, pytest.approx(position, abs=1e-4))
        assert rig.total() > 1e8
    assert rig.books()["most_turns"] < 1


def test_a_shelf_may_have_more_positions_than_are_used():
    rig = Optical(options={"shelf": {"options": {"positions": 18}}}, slots=18)
    rig.go(5)
    assert rig.books()["turns"] == pytest.approx(4 / 18)
    with pytest.raises(InstrumentError, match="18 positions, but 19 are needed"):
        rig.shelf.configure(19)


def test_a_move_can_be_stopped():
    rig = Optical()
    rig.shelf.move_to(5)
    rig.t += 3
    assert rig.shelf.read().moving
    rig.shelf.stop()
    assert rig.rest() == PositionerReading(False, pytest.approx(2.25, abs=0.01))


@pytest.mark.parametrize("needs_home", [0, 1])
def test_after_a_power_cut_the_position_is_unknown_until_it_is_homed(needs_home):
    rig = Optical({"shelf_needs_home": needs_home})
    rig.go(3)
    rig.fault("power_cycle", "shelf")
    rig.t += 10
    moves = rig.books()["moves"]
    rig.shelf.connect()
    rig.shelf.configure(5)
    assert (rig.shelf.read(), rig.books()["moves"]) == (PositionerReading(False, None), moves)
    rig.shelf.home()
    assert (rig.rest().position, rig.books()["turns"]) == (1, 0)


@pytest.mark.parametrize(("fault", "words"), [("stall", "stalled"), ("displace", "pushed out of place")])
def test_a_shelf_that_has_lost_its_place_says_why(fault, words):
    rig = Optical()
    rig.fault(fault, "shelf")
    reading = rig.go(3) if fault == "stall" else rig.rest()
    assert reading.position is None
    assert words in reading.fault
    rig.shelf.home()
    assert rig.rest() == PositionerReading(False, 1)


def test_only_homing_mends_a_slip_that_the_controller_did_not_notice():
    rig = Optical()
    rig.fault("slip", "shelf", value=72)
    assert (rig.go(2).position, rig.books()["turns"]) == (2, pytest.approx(0.4))
    rig.shelf.home()
    rig.rest()
    assert (rig.go(2).position, rig.books()["turns"]) == (2, pytest.approx(0.2))


def test_alerts_that_another_program_left_on_are_switched_off():
    assert Optical({"shelf_alerts": 1}).go(2).position == 2


@pytest.mark.parametrize("fault", ["late_reply", "half_reply", "garbage", "empty_line", "close"])
def test_a_spoilt_reply_is_no_position(fault):
    rig = Optical()
    rig.fault(fault, "shelf")
    with pytest.raises(LinkError):
        rig.shelf.read()
    rig.shelf.connect()
    assert rig.rest().position == 1


@pytest.mark.parametrize(
    "reply", ["@01 0 00 OK IDLE -- 7.38", "@02 0 01 OK IDLE -- 7.38", "@01 0 01 OK IDLE -- 7.38:00"]
)
def test_a_reply_with_another_number_or_a_wrong_checksum_is_refused(reply):
    script = Script({}, end="\r\n")
    script.waiting.append(reply.encode() + b"\r\n")
    script.close = lambda: None
    with pytest.raises(LinkError, match="makes no sense"):
        script.driver("zaber-ascii").connect()
