"""Dates that could pass for numbers, or that stand where no key points, stop a market until they are named."""

import openpyxl
import pytest

import matchbench as mb
from matchbench.algorithms.core.instance import part_of
from matchbench.algorithms.models.market.part import Dated

PAIRS = "ABCDEF"
ARCS = [("source", "target"), *((u, v) for u in PAIRS for v in PAIRS if u != v)]
ISO = ["2021-01-01", "2021-03-01", "2021-09-01", "2021-10-01", "2021-12-01", "2022-02-01"]


@pytest.fixture
def market(tmp_path):
    def load(header, *columns, **keys):
        for name, rows in {"arcs": ARCS, "pairs": [("pair", *header), *zip(PAIRS, *columns, strict=True)]}.items():
            (tmp_path / f"{name}.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
        files = {"population": tmp_path / "arcs.csv", "vertices": tmp_path / "pairs.csv"}
        return mb.load_instance("market", max_cycle=2, stays="endless", **files, **keys)

    return load


def dates(instance):
    return [column.tolist() for column in part_of(instance, Dated).dates[:2]]


@pytest.mark.parametrize(
    ("pattern", "texts"),
    [
        ("%Y.%m", ["2021.01", "2021.03", "2021.09", "2021.1", "2021.12", "2022.02"]),
        ("%y%m%d", [day[2:].replace("-", "") for day in ISO]),
    ],
)
def test_dates_that_look_like_numbers_need_their_format(market, pattern, texts):
    with pytest.raises(mb.InputError, match=f"date_format={pattern}"):
        market(["arrival"], texts)
    assert dates(market(["arrival"], texts, date_format=pattern))[0] == dates(market(["arrival"], ISO))[0]


def test_an_offset_of_one_digit(market):
    texts = [f"{day} 0{hours}:00 UTC+{hours}" for hours, day in enumerate(ISO)]
    assert dates(market(["arrival"], texts))[0] == dates(market(["arrival"], ISO))[0]


def test_a_deadline_on_the_calendar_is_the_last_whole_day(market):
    by_deadline = market(["arrival", "deadline"], ISO, ["2022-02-28"] * 6)
    assert dates(by_deadline) == dates(market(["arrival", "departure"], ISO, ["2022-03-01"] * 6))


def test_a_departure_before_its_arrival_is_shown(market):
    with pytest.raises(mb.InputError, match=r"'-1' and '3'.*leave the cell blank"):
        market(["arrival", "departure"], [0, 1, 2, 3, 4, 5], [9, 9, 9, -1, 9, 9])


def test_stays_under_any_names_are_noticed(market):
    columns = [0, 2, 3, 5, 8, 9], [4, 3, 10, "", 12, 11]
    with pytest.raises(mb.InputError, match=r"'t0' of .* and the column 't1' of .* may hold dates"):
        market(["t0", "t1"], *columns)
    assert dates(market(["t0", "t1"], *columns, arrival_column="t0", departure_column="t1"))[0] == columns[0]
    assert (
        part_of(market(["weight_kg", "height"], [60, 70, 80, 65, 75, 90], [160, 170, 180, 165, 175, 190]), Dated)
        is None
    )


@pytest.mark.parametrize("keys", [{}, {"sheet": "Arcs"}])
def test_dates_on_another_sheet_are_noticed(tmp_path, keys):
    book = openpyxl.Workbook()
    for title, rows in {"Arcs": ARCS, "People": [("pair", "arrival"), *zip(PAIRS, ISO, strict=True)]}.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    path = tmp_path / "registry.xlsx"
    book.save(path)
    with pytest.raises(mb.InputError, match=r"the sheet 'People' \(instance.vertices_sheet\) may hold dates"):
        mb.load_instance("market", population=path, max_cycle=2, **keys)
    named = mb.load_instance(
        "market", population=path, max_cycle=2, vertices=path, vertices_sheet="People", mean_stay=3, **keys
    )
    assert part_of(named, Dated)
