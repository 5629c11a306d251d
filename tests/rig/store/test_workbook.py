"""`rigd export` as a workbook, and the serials and light in all exports."""

from pathlib import Path

import openpyxl
import pytest

from rig.store import workbook
from tests.rig.store.made import begun, lit, note, state, verdict
from tests.rig.store.test_commands import FOLDER, call, rows
from tests.rig.store.test_stress import LEDS, plan, restart, scan_at

__all__ = ["call"]

TEXTS = ["=1+1", "{=A1}", "http://127.0.0.1/", "007", "<r><t>bold</t></r>", "90 °C; σ 💡"]


@pytest.fixture(autouse=True)
def run(call):
    with begun(FOLDER, devices=LEDS, plan=plan()) as writer:
        writer.commit([scan_at(n, 17 * n, 17 * n, 17 * n) for n in range(1, 9)], {})
        writer.commit(restart(1, 140, 138.6, plan("temperature: 110 °C")), {})
        writer.commit([verdict(3, "failed", "1002", 100.0, after_h=50.0), lit(1, "1001"), lit(1, "1003")], {})
        writer.commit([note(n, text) for n, text in enumerate(TEXTS, 4)], state(170.5, "finished"))


def test_life_has_the_history_after_the_old_columns(call):
    changed, failed, _ = rows(call("export", "life"))
    assert list(changed)[10:] == [
        "simulated",
        "serial",
        "part",
        "use_h",
        "after_h",
        "humidity_pct",
        "history",
    ]
    assert changed["history"] == "138.6 h at 85 C, 1 A; 31.9 h at 110 C, 1 A"
    assert (changed["temperature_c"], round(float(changed["use_h"]))) == ("", 2217)
    assert (failed["temperature_c"], failed["after_h"], failed["serial"]) == ("85.0", "50.0", "A2")


@pytest.mark.parametrize("table", ["samples", "life", "light", "spectra"])
def test_an_led_is_chosen_and_shown_by_its_serial(call, table):
    assert {(row["device"], row["serial"]) for row in rows(call("export", table, "--device", "a1"))} == {
        ("1001", "A1")
    }
    assert "no LED named 'B1'" in call("export", table, "--device", "B1", status=2)


def test_light_has_its_figures(call):
    first, _ = rows(call("export", "light"))
    assert [first[key] for key in ("maintenance", "cct_k", "u_prime", "quality")] == [
        "1.0",
        "4000.0",
        "",
        "good",
    ]


def test_the_workbook_holds_the_run_and_text_stays_text(call, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 100)
    assert call("export") == "Saved alpha.xlsx\n"
    book = openpyxl.load_workbook("alpha.xlsx")
    assert book.sheetnames == ["About", "Life", "Events", "Light", "Voltages onoff", "Plan"]
    assert [cell.value for cell in book["Life"][4][:3]] == ["1003", "=A3", 170.5]
    assert [row[7] for row in book["Events"].values][-len(TEXTS) :] == TEXTS
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n", "d"}
    header, first, *_ = book["Voltages onoff"].values
    assert (header[4], first[4], str(first[0])) == ("1001 (A1)", 8.7, "2027-01-16 01:00:00")
    assert "alpha.xlsx exists" in call("export", status=2)
    assert "end the name in .xlsx" in call("export", "--out", "a.csv", status=2)
    assert "after the table's name" in call("export", "--dir", FOLDER, "life", status=2)


def test_a_table_too_long_for_one_sheet_goes_on_in_the_next(call, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 11)
    call("export", "samples", "--out", Path("long.xlsx"))
    sheets = {sheet.title: sheet.max_row for sheet in openpyxl.load_workbook("long.xlsx")}
    assert sheets == {"Samples": 11, "Samples (2)": 11, "Samples (3)": 5}
