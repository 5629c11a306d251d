"""A Prologix adapter serves one client, so a second rigd process must stay away from it."""

from tests.rig.daemon.conftest import STEADY, lit


def test_a_second_process_is_kept_off_an_adapter_though_it_wants_other_supplies(real, rigd, tmp_path):
    plan = STEADY
    for number in (1, 2):
        plan = plan.replace(
            f'503{number}::SOCKET"', f'1234::SOCKET", gateway: prologix, gpib_address: {number}'
        )
    rig = real(plan)
    rig.start()
    rig.status_when(lit)
    other = rig.plan.replace("gpib_address: ", "gpib_address: 1").replace("name: bench", "name: other")
    for planned in (2049, 5025):  # so that only the adapter is shared
        other = other.replace(f"::{rig.port(planned)}::", f"::{rig.port(planned + 1)}::")
    (tmp_path / "other.yaml").write_text(other, encoding="utf-8")
    for command in (("start", "--dir", "other"), ("check", "--connect"), ("commission", "--yes")):
        refusal = rigd(*command, "--plan", "other.yaml", status=2).stderr
        assert f"{rig.port(1234)}::SOCKET is in use by the daemon of" in refusal
    assert rig.status_when(lit)["healthy"]
