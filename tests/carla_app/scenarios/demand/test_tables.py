import datetime
import io
import zipfile

import openpyxl
import pytest

from carla_app.errors import BadInput
from carla_app.scenarios.demand import limits
from carla_app.scenarios.demand.files import read_demand

ROWS = [
    ["id", "time", "lane", "turn", "speed", "model", "kind"],
    ["a", "0.5", "1", "left", "8.25", "vehicle.audi.a2", "real"],
    ["b", "2", "4", "right", "", "", ""],
    ["Zoë", "12.75", "7", "", "10", "vehicle.tesla.model3", "rule-breaking"],
]


def table(rows=ROWS, delimiter=",", cell=str):
    return "".join(delimiter.join(map(cell, row)) + "\n" for row in rows)


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def with_sheet_xml(change):
    """The clean workbook, with the XML of its sheets changed."""
    source, buffer = zipfile.ZipFile(io.BytesIO(workbook(ROWS))), io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            data = source.read(name)
            target.writestr(name, change(data) if "worksheets/" in name else data)
    return buffer.getvalue()


def as_number(cell):
    return float(cell) if cell[:1].isdigit() else cell or None


CLEAN = table()
VARIANTS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "Excel's Unicode text": table(delimiter="\t").replace("\n", "\r\n").encode("utf-16"),
    "semicolons": table(delimiter=";"),
    "decimal commas": table(delimiter=";")
    .replace("0.5", "0,5")
    .replace("8.25", "8,250")
    .replace("12.75", "12,75"),
    "quoted decimal commas": table(
        cell=lambda c: f'"{c}"' if "v" in c else f'"{c.replace(".", ",")}"'
    ),
    "sep line": "sep=|\n" + table(delimiter="|"),
    "padding": table(cell=lambda cell: f" {cell}\u00a0"),
    "letter case": table([[r[0], *map(str.upper, r[1:])] for r in ROWS]),
    "title": "Cars by time and lane\n\n" + CLEAN,
    "title above semicolons": "Counts, north gate\n" + table(delimiter=";"),
    "empty rows": CLEAN.replace("\n", "\n,,,,,,\n\n"),
    "unsorted": table([ROWS[0], *ROWS[:0:-1]]),
    "columns reordered": table([row[::-1] for row in ROWS]),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "short rows": CLEAN.replace(",,,\n", "\n"),
    "comments": "# made by hand\n" + CLEAN + "# the end, at last\n",
    "header twice": table([*ROWS[:2], ROWS[0], *ROWS[2:]]),
    "units": CLEAN.replace("time", "Time (s)").replace("speed", "speed_mps"),
    "missing values from R": CLEAN.replace(",,,\n", ",NA,NA,NA\n"),
    "whole numbers from pandas": CLEAN.replace(",4,", ",4.0,"),
    "clock time": CLEAN.replace("12.75", "0:00:12.75"),
    "workbook of text": workbook(ROWS),
    "workbook of numbers": workbook([list(map(as_number, row)) for row in ROWS]),
    "workbook with a cover": workbook([["Notes"]], [["Title"], [], *([None, *r] for r in ROWS)]),
    "workbook with a time cell": workbook(
        [*ROWS[:2], ["b", datetime.time(0, 0, 2), 4, "right"], ROWS[3]]
    ),
}


def test_each_column_reaches_the_arrival(read, movement):
    first, second, third = read(CLEAN).arrivals
    assert movement(first) == (1, "left")
    assert first._replace(route=0)[:8] == (0.5, 0, 8.25, "vehicle.audi.a2", 3.71, 1.79, "real", "a")
    assert (movement(second), second.speed, second.kind) == ((4, "right"), None, "real")
    assert (movement(third)[0], third.kind, third.name) == (7, "rule-breaking", "Zoë")


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_table_as_people_save_it_reads_like_the_clean_one(read, variant):
    assert read(VARIANTS[variant]) == read(CLEAN)


def test_the_authors_codes(read, movement):
    header = "id,vehtype,arrival time,initial vel,initial position,agent type,lane id,decision\n"
    rows = "".join(
        f"{k},vehicle.audi.a2,{k},5,0,{k},{1 + k // 2},{d}\n" for k, d in enumerate("12311")
    )
    arrivals = read(header + rows).arrivals
    assert [a.kind for a in arrivals] == ["real", "naive", "naive", "rule-breaking", "strategic"]
    assert list(map(movement, arrivals[:3])) == [(1, "straight"), (1, "left"), (2, "right")]


def test_the_authors_workbook(shared, town05):
    path = shared / "arrivals" / "mitigation.xlsx"
    arrivals, notes = read_demand(path, town05, 0)
    rows = {str(row[0]): row for row in list(openpyxl.load_workbook(path).active.values)[1:]}
    assert (len(arrivals), notes) == (36, [])
    for arrival in arrivals:
        _, _, time, _, before, after, speed, *_ = rows[arrival.name]
        edges = [lane.rpartition("_")[0] for lane in town05.routes[arrival.route].sumo_lanes]
        assert (arrival.time, arrival.speed, edges) == (time, speed, [before, after])


def test_units_in_a_heading_are_converted(read):
    (arrival,) = read("time [min],lane,Speed (km/h)\n1.5,1,36\n").arrivals
    assert (arrival.time, arrival.speed) == (90, pytest.approx(10))


@pytest.mark.parametrize("time", ["1,250.5", "1.250,5", "1\u00a0250,5", "1'250.5"])
def test_thousands_separators_where_only_one_reading_is_possible(read, time):
    assert read(f"time;lane\n0;1\n{time};1\n").arrivals[1].time == 1250.5


def test_a_size_chooses_the_model_and_is_kept(read):
    (arrival,) = read("time,route,length,width\n0,5,6,2\n").arrivals
    assert arrival[1:6] == (5, None, "vehicle.mercedes.sprinter", 6, 2)


def test_the_seed_settles_open_turns(read, movement):
    turns = {movement(read("time,lane\n0,1\n", seed=seed).arrivals[0])[1] for seed in range(12)}
    assert turns == {"left", "straight"}


def test_the_user_hears_of_ignored_columns_late_starts_and_further_sheets(read):
    arrivals, notes = read("time,lane,sped\n08:00:00,1,3\n08:00:04.5,2,3\n")
    assert [arrival.time for arrival in arrivals] == [0, 4.5]
    assert "'sped'" in notes[0]
    assert "28800 s" in notes[1]
    assert "Several sheets" in read(workbook(ROWS, ROWS)).notes[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("time,lane\n", "no vehicles"),
        ("when,lane\n1,1\n", "no header.*when, lane"),
        ("time,lane,arrival time\n1,1,1\n", "both give the time"),
        ("time,lane,speed (knots)\n1,1,1\n", "unknown unit"),
        ("Title\ntime,lane\n\n1,9\n", "row 4: lane must be one of 1, .*8, not '9'"),
        ("time,lane\n1,1.5\n", "row 2: lane must be"),
        ("time,lane\n1,\n", "row 2: the lane is missing"),
        ("time,lane\n,1\n", "row 2: the time is missing"),
        ("time,lane\n-1,1\n", "row 2: time .* from 0"),
        ("time,lane\ninf,1\n", "row 2: time .* number"),
        ("time,lane\n#REF!,1\n", "row 2: time .* number"),
        ("time,lane\n1:30,1\n", "row 2: time .* h:mm:ss"),
        ("time,lane\n7,5,1\n", "row 2: .*decimal comma"),
        ("time,lane,\n7,5,1,\n", "row 2: .*decimal comma"),
        ('time,lane\n"1,200",1\n', "row 2: .*could mean"),
        ("time;lane\n0,5;1\n1.200;1\n", "row 3: .*could mean"),
        ("time,lane,turn\n1,1,right\n", "row 2: lane 1 .* left or straight, not right"),
        ("time,lane,model\n1,1,audi.a3\n", "row 2: .*Did you mean 'vehicle.audi.a2'"),
        ("time,lane,width\n1,1,180\n", "row 2: width .* to 4"),
        ("time,lane,initial position\n1,1,20\n", "row 2: .*must be 0"),
        ("id,time,lane\na,1,1\na,2,1\n", "row 3: row 2 has the id 'a'"),
        ('time,lane,id\n1,1,"a\n2,1,b\n', "row 2: .*quotation mark"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "Save it as .xlsx"),
    ],
)
def test_a_wrong_table_is_refused_with_the_row_and_the_cause(read, content, cause):
    with pytest.raises(BadInput, match=cause):
        read(content)


def test_a_formula_without_a_saved_value_is_not_taken_for_an_empty_cell(read):
    with pytest.raises(BadInput, match=r"row 2: .*formula"):
        read(workbook([["time", "lane", "speed"], [1, 1, "=36/3.6"]]))


@pytest.mark.parametrize(
    "damage",
    [lambda xml: xml[:-40], lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml],
    ids=["cut short", "entity"],
)
def test_a_damaged_workbook_is_refused(read, damage):
    with pytest.raises(BadInput, match="not a readable workbook"):
        read(with_sheet_xml(damage))


def test_limits_of_size_and_count(read, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 100_000)
    with pytest.raises(BadInput, match="unpacks to more"):
        read(with_sheet_xml(lambda xml: xml + b" " * 100_000))
    monkeypatch.setattr(limits, "CELLS", 20)
    with pytest.raises(BadInput, match="limit of 20 cells"):
        read(workbook(ROWS))
    monkeypatch.setattr(limits, "VEHICLES", 2)
    with pytest.raises(BadInput, match="limit of 2 vehicles"):
        read(CLEAN)
