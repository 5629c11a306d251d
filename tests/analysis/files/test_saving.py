"""One table, saved in every way that a lab saves it."""

import datetime
import math

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from analysis import DataError
from analysis.files import Columns, _text, read_life, read_paths, read_series, read_table

CLEAN = "device,time_h,failed\nA1,2757.12,1\nA2,986.4,1\nA3,3000,0\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "clean": CLEAN,
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": ("Test at 90 °C\n" + CLEAN).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line feed": CLEAN.strip(),
    "ctrl-z": CLEAN + "\x1a",
    "decimal commas": SEMICOLONS,
    "declared separator": "sep=;\n" + SEMICOLONS,
    "space in thousands": CLEAN.replace("2757", "2 757").replace("3000", "3 000"),
    "narrow space in thousands": SEMICOLONS.replace("2757", "2\u202f757"),
    "points in thousands": SEMICOLONS.replace("2757", "2.757").replace("3000", "3.000"),
    "commas in thousands": CLEAN.replace("2757.12", '"2,757.12"').replace("3000", '"3,000"'),
    "exponent": CLEAN.replace("2757.12", "+2.75712E+03"),
    "padded": CLEAN.replace(",", " , "),
    "quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.split()),
    "spaces": CLEAN.replace(",", "   "),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "titles and empty rows": "LED test, 90 C\nOperator:,X\n\n,,\n" + CLEAN.replace("A2", "\n,,\nA2") + "\n",
    "comments": "# from the lab book\n" + CLEAN + "# the end\n",
    "joined files": CLEAN.replace("A3", "device,time_h,failed\nA3"),
    "upper case": CLEAN.upper(),
    "synonyms": CLEAN.replace("device,time_h,failed", "Serial No.,Hours to failure,Failed?"),
    "german": SEMICOLONS.replace("device;time_h;failed", "LED;Ausfallzeit [Std];Ausgefallen"),
    "row of units": CLEAN.replace("time_h,failed", "time,failed\n-,h,-"),
    "unit twice": CLEAN.replace("failed", "failed\n,[h],"),
    "full width": CLEAN.replace("time_h", "ｔｉｍｅ（ｈ）").replace("986.4", "９８６．４"),
    "markdown": "| device | time_h | failed |\n|---|--:|---|\n".replace("--:", "---:")
    + "".join(f"| {line.replace(',', ' | ')} |\n" for line in CLEAN.split()[1:]),
}


def assert_is_the_table(table):
    assert table.names == ("A1", "A2", "A3")
    assert table.lower.tolist() == [2757.12, 986.4, 3000]
    assert table.upper.tolist() == [2757.12, 986.4, math.inf]
    assert table.unit == "h"


@pytest.mark.parametrize("way", SAVED)
def test_reads_like_the_clean_file(saved, way):
    assert_is_the_table(read_life(saved(SAVED[way])))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("device,time_h\n", "no rows of data"),
        (CLEAN.replace("986.4", "98б.4"), r"row 3, column 'time_h': '98б.4' is not a number"),
        (CLEAN.replace("2757.12", "#DIV/0!"), r"row 2, column 'time_h': '#DIV/0!'"),
        (CLEAN.replace("986.4", "986,4"), "row 3: 4 cells in 3 columns"),
        (CLEAN.replace("986.4", '"986,4"'), "row 3.*not a number with a decimal point"),
        (CLEAN.replace("3000,0", "30"), "row 4: the row ends before its column 'failed'"),
        (CLEAN.replace("A2", '"A2'), "row 3: a quote is not closed"),
        (CLEAN.replace("A3", "\0\0A3"), "row 4: zero bytes"),
        (CLEAN.replace("A1", "Žlutá šedá").encode().replace(b"A3", b"\xff3"), "row 4: the bytes do not fit"),
        (CLEAN + "Mean,2247.84,1\n", "row 5.*summary"),
        ("note,device,time_h\n,1,100\n,2,200\nTotal,3,300\n", "row 4.*summary"),
        ("time;failed\n1.234;1\n2.345;1\n", "row 2.*'1.234' is ambiguous.*--decimal"),
        ("time\tfailed\n867\t1\n1.030\t1\n", "row 3.*is ambiguous"),
        ("2757,12\n2186,40\n", "--decimal comma"),
        ("1O0\n200\n300\n", "row 1.*not a number"),
        (b"PK\x03\x04 not a workbook", "cannot be read as a workbook"),
    ],
)
def test_damage_is_refused_with_its_row_and_cause(saved, content, cause):
    with pytest.raises(DataError, match=cause):
        read_life(saved(content))


@pytest.mark.parametrize(("decimal", "first"), [("point", 1.234), ("comma", 1234)])
def test_flag_settles_the_decimal_mark(saved, decimal, first):
    assert read_life(saved("time;failed\n1.234;1\n2.345;1\n"), Columns(decimal=decimal)).lower[0] == first


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("2 757.12\n2 186.40\n", [2757.12, 2186.4]),
        ("time\n1 100\n2 200\n", [1100, 2200]),
        ("device time\n1 100\n2 200\n", [100, 200]),
        ("time\n2757,12\n2186,4\n", [2757.12, 2186.4]),
    ],
)
def test_a_space_or_comma_is_told_from_a_separator(saved, text, times):
    assert read_life(saved(text)).lower.tolist() == times


def test_a_guessed_code_page_is_announced_and_can_be_named(saved, caplog):
    path = saved(CLEAN.replace("A1", "Žlutá č. 1").encode("cp1250"))
    assert read_life(path, Columns(encoding="cp1250")).names[0] == "Žlutá č. 1"
    assert not caplog.text
    assert read_life(path).lower[0] == 2757.12
    assert "is not UTF-8" in caplog.text


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


ROWS = [
    ["Test"],
    [],
    ["device", "time_h", "failed"],
    ["A1", 2757.12, True],
    ["A2", "986,4", 1],
    ["A3", 3000, 0],
]


def test_workbook_with_numbers_typed_as_text(tmp_path):
    assert_is_the_table(read_life(workbook(tmp_path / "a.xlsx", lives=ROWS)))


def test_one_of_several_sheets_must_be_chosen(tmp_path):
    assert_is_the_table(read_life(workbook(tmp_path / "a.xlsx", notes=[["Read me"]], lives=ROWS)))
    path = workbook(tmp_path / "a.xlsx", notes=[["Current", 1.05]], lives=ROWS)
    with pytest.raises(DataError, match=r"several sheets \(notes, lives\)"):
        read_life(path)
    assert_is_the_table(read_life(path, Columns(sheet="Lives")))


def test_typed_thousands_in_a_workbook_are_not_taken_for_decimals(tmp_path):
    path = workbook(tmp_path / "a.xlsx", lives=[["time"], [960], [-1.125], ["1.008"], [1.125e-5]])
    with pytest.raises(DataError, match=r"row 4.*'1.008' is ambiguous"):
        read_table(path).numbers("time")
    assert read_table(path, Columns(decimal="comma")).numbers("time").tolist() == [
        960,
        -1.125,
        1008,
        1.125e-5,
    ]


def test_accents_stored_apart_name_the_same_group(saved):
    assert len(read_life(saved("group,time\nSe\u0301rie,1\nSérie,2\n"), Columns(group="Série")).lower) == 2


def test_error_cell_in_a_workbook_is_not_taken_for_empty(tmp_path):
    path = workbook(tmp_path / "a.xlsx", log=[["time_h", "U1"], [0, 8.6], [1, "#DIV/0!"], [2, 8.7]])
    with pytest.raises(DataError, match=r"row 3, column 'U1': '#DIV/0!'"):
        read_paths(path)


def test_dates_in_a_workbook_need_no_order(tmp_path):
    start = datetime.datetime.fromisoformat("2026-03-04")
    rows = [["Time", "U1"], [start, 8.654], [start + datetime.timedelta(hours=30.5), 8.655]]
    log = read_paths(workbook(tmp_path / "a.xlsx", log=rows))
    assert (log.start, log.paths[0].time.tolist()) == (start, [0, 30.5])
    assert log.paths[0].value.tolist() == [8.654, 8.655]


def test_file_past_the_limit_is_refused_before_it_is_read(saved, monkeypatch):
    monkeypatch.setattr(_text, "MAX_BYTES", 10)
    told = []
    with pytest.raises(DataError, match="the limit is"):
        read_table(saved(CLEAN), progress=told.append)
    assert not told


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_file_of_many_blocks_keeps_every_row_and_its_number(saved, monkeypatch, encoding):
    monkeypatch.setattr(_text, "BLOCK_BYTES", 4001)
    lines = ["time_h,U1,note", *(f"{n},{n}.25," + ('"µ,\r\nx"' if n % 97 == 0 else "") for n in range(3000))]
    told = []
    path = read_paths(saved("\r\n".join(lines).encode(encoding)), progress=told.append).paths[0]
    assert path.value.tolist() == [n + 0.25 for n in range(3000)]
    assert told == sorted(told)
    assert told[0] < 0.2 < 0.8 < told[-1] <= 1

    lines[2901] = "2900,x,"
    with pytest.raises(DataError, match=f"row {2902 + 30},"):  # 30 notes above it take two lines
        read_paths(saved("\r\n".join(lines).encode(encoding)))


@settings(max_examples=80, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.data())
def test_a_mangled_file_is_read_or_refused_but_never_crashes(saved, data):
    log = "Time,LED,flux [lm],quality\n13.03.2026 10:00,1,99.5,good\n14.03.2026 10:00,1,98,good\n"
    text = data.draw(st.sampled_from([CLEAN, SEMICOLONS, log, "LED,0 h,10 h\nA,1,2\nB,3,4\n"]))
    for _ in range(3):
        at, cut = data.draw(st.integers(0, len(text))), data.draw(st.integers(0, 6))
        text = text[:at] + data.draw(st.text(',;\t\n" .:-#e09h%', max_size=3)) + text[at + cut :]
    for reader in (read_life, read_paths, read_series):
        try:
            reader(saved(text))
        except DataError as error:
            assert "table.csv" in str(error)  # noqa: PT017 (either outcome is allowed)
