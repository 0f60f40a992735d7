"""A market's dates in every spelling, and the keys that name the columns and the sheet of a table of vertices."""

import random
import re
import shlex
from datetime import UTC, datetime, timedelta, timezone

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import CASES, inline

import matchbench as mb
from matchbench.algorithms.core.instance import part_of
from matchbench.algorithms.models.market.part import Dated

MONTH = timedelta(days=365.25 / 12)
SWAP = {"population": CASES / "swap_arcs.csv"}
FIGURES = ["opt_mean", "ratio", "loss", "mean_wait", "pool_size"]


def market(**keys):
    return mb.load_instance("market", **keys)


def dates_of(instance):
    dates = part_of(instance, Dated).dates
    return np.array([dates.arrival, dates.departure]).T


def table(folder, *rows, header="pair,arrival,departure"):
    """The keys of a market in which A and B can swap. Each row has the dates of the next letter."""
    lines = [header, *(f"{label},{row}" for label, row in zip("ABCDEFGH", rows, strict=False))]
    (folder / "pairs.csv").write_text("\n".join(lines) + "\n")
    return SWAP | {"vertices": folder / "pairs.csv"}


def advice_of(error):
    return re.findall(r"instance\.date_format=(\S+?)(?:;|$| )", " ".join(shlex.split(str(error.value))))


def pattern(text):
    return lambda moment: moment.strftime(text)


def unpadded(moment):
    return f"{moment.month}/{moment.day}/{moment.year} {moment.hour % 12 or 12}:{moment:%M:%S %p}"


def in_some_zone(moment):
    return moment.replace(tzinfo=UTC).astimezone(timezone(timedelta(hours=moment.day % 9 - 4))).isoformat()


def serial(moment):
    return f"{(moment - datetime(1899, 12, 30)) / timedelta(days=1):.10f}"


SPELLINGS = [
    (datetime.isoformat, None),
    (in_some_zone, None),
    (pattern("%Y-%m-%d %H:%M:%S.000Z"), None),
    (pattern("%Y/%m/%d %H:%M:%S"), None),
    (pattern("%Y%m%dT%H%M%S"), None),
    (pattern("%d %b %Y %H:%M:%S"), None),
    (pattern("%B %d, %Y, %I:%M:%S %p"), None),
    (pattern("%d%b%Y:%H:%M:%S"), None),
    (pattern("%d/%m/%Y %H:%M:%S"), "%d/%m/%Y"),
    (pattern("%d.%m.%y %H:%M:%S"), "%d.%m.%y"),
    (pattern("%m-%d-%Y %Hh%Mm%S"), "%m-%d-%Y %Hh%Mm%S"),
    (pattern("%Y%m%d%H%M%S"), "%Y%m%d%H%M%S"),
    (unpadded, "%m/%d/%Y"),
    (serial, "excel"),
]
OPEN_ENDS = ["", "NaT", "9999-12-31", "9999-12-31 23:59:59.999", "2999-12-31", "0000-00-00", "infinity", "1900-01-01"]


@pytest.mark.parametrize("seed", range(8))
def test_a_history_is_the_same_under_every_spelling_and_any_shift_of_its_dates(tmp_path, seed):
    rng = random.Random(seed)
    unit = timedelta(days=1) if seed % 2 else timedelta(seconds=1)
    steps = timedelta(days=200) // unit
    arrivals = [0, *(rng.randrange(steps) for _ in range(9))]
    stays = [(arrival, arrival + rng.randrange(1, steps)) for arrival in arrivals]
    expected = np.array([[time * unit / MONTH for time in stay] for stay in stays])
    expected[-1, 1] = np.nan
    labels = [f"p{v}" for v in range(10)]
    arcs = [(u, v) for u in labels for v in labels if u != v and rng.random() < 0.5]
    pd.DataFrame(arcs, columns=["source", "target"]).to_csv(tmp_path / "arcs.csv", index=False)

    def frame(spell, open_end):
        start = datetime(1990, 1, 1) + rng.randrange(50 * steps) * unit
        rows = [[spell(start + time * unit) for time in stay] for stay in stays]
        rows[-1][1] = open_end
        return pd.DataFrame(rows, columns=["arrival", "departure"]).assign(pair=labels)

    files = {}
    for number, (spell, date_format) in enumerate(SPELLINGS):
        files[tmp_path / f"{number}.csv"] = date_format
        frame(spell, rng.choice(OPEN_ENDS)).to_csv(tmp_path / f"{number}.csv", index=False)
    frame(lambda moment: moment, None).to_parquet(tmp_path / "typed.parquet")
    frame(lambda moment: moment, datetime(9999, 12, 31)).to_excel(tmp_path / "typed.xlsx", index=False)
    files |= {tmp_path / "typed.parquet": None, tmp_path / "typed.xlsx": None}

    keys = {"population": tmp_path / "arcs.csv", "max_cycle": 3, "p_arc": 0.7, "mean_stay": 3}
    markets = [market(**keys, vertices=path, date_format=date_format) for path, date_format in files.items()]
    for path, instance in zip(files, markets, strict=True):
        np.testing.assert_allclose(dates_of(instance), expected, rtol=1e-14, err_msg=path.name)
    results = [inline(instance, "match_runs", replications=3)[FIGURES] for instance in rng.sample(markets, 3)]
    assert results[0].equals(results[1])
    assert results[0].equals(results[2])


def test_the_time_of_day_is_kept():
    keys = {"population": CASES / "clock_edges.csv", "vertices": CASES / "clock_times.csv"}
    assert inline("market", "market_greedy", **keys, replications=2).opt_mean.item() == 4


def test_a_departure_without_a_time_of_day_is_not_before_an_arrival_on_that_day(tmp_path):
    instance = market(**table(tmp_path, "2021-01-04 09:30,2021-01-04", "2021-01-04 09:30,2021-02-01"))
    assert dates_of(instance)[0].tolist() == [0, 0]


@pytest.mark.parametrize("end", ["9999-12-31", "31.12.9999", "2099-12-31", "2262-04-11", "1970-01-01", "99999999"])
def test_an_open_end_is_as_a_blank_departure(tmp_path, end):
    keys = table(tmp_path, "2021-01-01,2021-09-01", "2021-02-01,2021-10-01", f"2021-03-01,{end}")
    with pytest.raises(mb.InputError, match="gives no departure for 1 of its people"):
        market(**keys)
    assert np.isnan(dates_of(market(**keys, stays="endless"))).tolist() == [[False] * 2] * 2 + [[False, True]]


@pytest.mark.parametrize("end", ["9999", "999999", "inf"])
def test_numbers_have_open_ends_too(tmp_path, end):
    keys = table(tmp_path, "0,8", "1,9", f"2,{end}")
    assert inline("market", "market_greedy", **keys, stays="endless", replications=2).mean_wait.item() == 8 / 3


def test_nines_among_times_of_their_size_are_a_time(tmp_path):
    assert dates_of(market(**table(tmp_path, "0,9999", "10,8000"))).max() == 9999


def test_under_a_horizon_alone_an_open_end_outlasts_the_history():
    keys = SWAP | {"vertices": CASES / "open_end.csv", "horizon": 12, "replications": 2}
    endless = inline("market", "market_greedy", **keys, stays="endless")
    assert inline("market", "market_greedy", **keys)[FIGURES].equals(endless[FIGURES])
    assert endless.mean_wait.item() == pytest.approx((31 / 30.4375 + 12 - 59 / 30.4375) / 3)


def test_a_placeholder_for_an_arrival_does_not_start_the_clock(tmp_path):
    instance = market(**table(tmp_path, "2021-01-01,2021-09-01", "2021-02-01,2021-10-01", "1900-01-01,2021-05-01"))
    assert "from 2021-01-01" in " ".join(instance.notes)
    assert "1 of its people have no arrival, and were left out: 'C'" in instance.notes


@pytest.mark.parametrize(
    ("rows", "days"),
    [
        (("01/02/2021,03/02/2021", "01/02/2021,01/03/2021"), {"%d/%m/%Y": 2, "%m/%d/%Y": 59}),
        (("21-02-13,21-02-15", "21-02-13,21-02-15"), {"%y-%m-%d": 2, "%d-%m-%y": 730}),
        (("13/01/2021,2021-02-03", "13/01/2021,14/01/2021"), {"%d/%m/%Y": 21}),
        (("44259,44261", "44259,44300"), {"excel": 2, "number": 44261 * 30.4375}),
        (("202102,202103", "202102,202105"), {"%Y%m": 28, "number": 202103 * 30.4375}),
        (("1022021,3022021", "13022021,14022021"), {"%d%m%Y": 2, "number": 3022021 * 30.4375}),
    ],
)
def test_ambiguous_dates_stop_the_run_and_each_advice_works(tmp_path, rows, days):
    keys = table(tmp_path, *rows)
    with pytest.raises(mb.InputError, match=r"pairs\.csv, line 2: the ") as error:
        market(**keys)
    assert advice_of(error) == list(days)
    for date_format, departure in days.items():
        assert dates_of(market(**keys, date_format=date_format))[0, 1] * 30.4375 == pytest.approx(departure)


@pytest.mark.parametrize(("departure", "first", "days"), [("13/02/2021", "day", 12), ("02/13/2021", "month", 42)])
def test_one_date_can_settle_the_order_of_all(tmp_path, departure, first, days):
    instance = market(**table(tmp_path, f"01/02/2021,{departure}", "01/02/2021,03/03/2021"))
    assert dates_of(instance)[0, 1] * 30.4375 == pytest.approx(days)
    assert f"read with the {first} first" in " ".join(instance.notes)


@pytest.mark.parametrize(
    ("rows", "date_format", "message"),
    [
        (
            ("13/01/2021,01/14/2021", "13/01/2021,"),
            None,
            "the departure '01/14/2021' cannot have the day first",
        ),
        (("2021-02-30,", "2021-02-01,"), None, "line 2: the arrival '2021-02-30' is no day of the calendar"),
        (("2021-02-01 25:00,", "2021-02-01,"), None, "or no time of day"),
        (("2021-02-01,44300", "2021-02-01,"), None, "is a number among dates; if it is Excel's, set"),
        (("soon,", "later,"), None, "'soon' is not a number, nor a date; instance.date_format"),
        (("13/01/2021,", "13/01/2021,"), "%m/%d/%Y", "'13/01/2021' is no date under instance.date_format=%m/%d/%Y"),
        (("13/01/2021,", "13/01/2021,"), "dd/mm/yyyy", "must be excel, number, or a pattern of strptime"),
    ],
)
def test_a_wrong_date_is_named(tmp_path, rows, date_format, message):
    with pytest.raises(mb.InputError, match=re.escape(message)):
        market(**table(tmp_path, *rows), date_format=date_format)


def test_serial_dates_are_the_calendar_s_under_their_key(cli):
    keys = {"population": CASES / "donors.csv", "donor_column": "donor"}
    with pytest.raises(mb.InputError, match=r"set instance\.date_format=excel"):
        market(**keys, vertices=CASES / "dated_serial.csv")
    serials = market(**keys, vertices=CASES / "dated_serial.csv", date_format="excel")
    np.testing.assert_array_equal(dates_of(serials), dates_of(market(**keys, vertices=CASES / "dated.csv")))


def test_the_keys_work_on_the_command_line(cli, tmp_path):
    keys = table(tmp_path, "01.02.2021 8:00,03.04.2021 9:00", "02.02.2021 8:00,04.04.2021 9:00", header="No,In,Out")
    words = [f"instance.{key}={value}" for key, value in keys.items()]
    words += ["instance.vertex_column=1", "instance.arrival_column=In", "instance.departure_column=3"]
    words += ["instance.date_format=%d.%m.%Y %H:%M", "engine=inline", "replications=2", "report=false"]
    code, text = cli("run", "instance=market", "algorithm=market_greedy", *words)
    assert code == 0, text
    assert "from 2021-02-01 08:00:00" in " ".join(text.split())


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("pair,Listed on,Removed on", ("2021-01-01,2021-09-01", "2021-02-01,2021-10-01")),
        ("pair,Anfang,Ende", ("13.01.2021,15.09.2021", "01.02.2021,")),
        ("pair,x,y", ("44259,44895", "44323,44593")),
        ("pair,t_in,t_out", ("0,5", "2,7")),
        ("pair,entryMonth,exitMonth", ("0,5", "2,7")),
    ],
)
def test_dates_that_were_not_recognised_do_not_make_a_random_market(tmp_path, header, rows):
    keys = table(tmp_path, *rows, header=header)
    _, arrival, departure = header.split(",")
    with pytest.raises(mb.InputError, match=f"the column '{arrival}' of .* may hold dates.*instance.arrival_column"):
        market(**keys)
    assert part_of(market(**keys, dates=False), Dated) is None
    assert "may hold dates" in " ".join(market(**keys, arrival_rate=2).notes)
    keys |= {"arrival_column": arrival, "stays": "endless", "date_format": "excel" if arrival == "x" else None}
    assert f"the column '{departure}' of {keys['vertices']} may hold the departures" in " ".join(market(**keys).notes)
    assert inline("market", "market_greedy", **keys, departure_column=departure, replications=2).opt_mean.item() == 2


def test_other_columns_are_not_taken_for_dates(tmp_path):
    rows = ("1961-04-02,12,7,1,Leeds", "1975-11-30,3,8,0,York")
    keys = table(tmp_path, *rows, header="pair,Date of birth,Months on dialysis,Registration no,Listed,Department")
    assert part_of(market(**keys), Dated) is None
    frame = pd.DataFrame({"pair": ["A", "B"], "hla": [["A1"], ["A2", "B8"]], "scan": [b"\xff", b"\xfe"]})
    frame.to_parquet(tmp_path / "pairs.parquet")
    assert part_of(market(**SWAP, vertices=tmp_path / "pairs.parquet"), Dated) is None


def test_dates_among_the_arcs_or_a_graph_s_attributes_stop_the_run_too(tmp_path):
    (tmp_path / "arcs.csv").write_text("source,target,source arrival\nA,B,0\nB,A,3\n")
    graph = nx.DiGraph([("A", "B"), ("B", "A")])
    nx.set_node_attributes(graph, "2021-01-01", "arrival_date")
    nx.write_graphml(graph, tmp_path / "pool.graphml")
    for name in ("arcs.csv", "pool.graphml"):
        with pytest.raises(mb.InputError, match="may hold dates"):
            market(population=tmp_path / name)


def test_a_value_that_is_a_known_name_is_not_taken_for_the_header():
    keys = SWAP | {"vertices": CASES / "own_names.csv"}
    with pytest.raises(mb.InputError, match=r"line 1: .* only 'REG_NO', 'KIND'.*instance\.vertex_column names"):
        market(**keys)
    with pytest.raises(mb.InputError, match=r"instance\.vertex_column is 'REG', but there are only 'REG_NO'"):
        market(**keys, vertex_column="REG")
    keys |= {"vertex_column": "REG_NO", "arrival_column": "REG_ARRIVAL", "departure_column": "REG_DEPARTURE"}
    assert inline("market", "market_greedy", **keys, replications=2).opt_mean.item() == 2


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet", "json"])
@pytest.mark.parametrize("columns", [("Nr", "Von", "Bis"), (2, 3, 1)])
def test_the_columns_can_be_named_in_every_kind_of_table(tmp_path, suffix, columns):
    frame = pd.DataFrame({"Bis": [5, 7], "Nr": ["A", "B"], "Von": [0, 2], "id": [8, 9]})
    path = tmp_path / f"pairs.{suffix}"
    if suffix == "json":
        frame.to_json(path, orient="records")
    else:
        getattr(frame, "to_excel" if suffix == "xlsx" else f"to_{suffix}")(path, index=False)
    keys = dict(zip(("vertex_column", "arrival_column", "departure_column"), columns, strict=True))
    assert dates_of(market(**SWAP, vertices=path, **keys)).tolist() == [[0, 5], [2, 7]]


@pytest.mark.parametrize("sheet", ["Patients", 3])
def test_the_table_of_vertices_has_a_sheet_of_its_own(tmp_path, sheet):
    book = openpyxl.load_workbook(CASES / "book.xlsx")
    book.create_sheet("Last year", 1).append(["pair", "cpra"])
    path = tmp_path / "book.xlsx"
    book.save(path)
    keys = {"path": path, "sheet": "Arcs", "vertices": path, "max_cycle": 2}
    with pytest.raises(mb.InputError, match=r"'Last year', 'Patients' could all .* set instance\.vertices_sheet"):
        mb.load_instance("file", **keys)
    assert inline("file", "omniscient", **keys, vertices_sheet=sheet, replications=2).opt_mean.item() == 4


def test_a_key_of_the_table_of_vertices_needs_that_table():
    with pytest.raises(mb.InputError, match=r"instance\.arrival_column is for a table of vertices"):
        market(**SWAP, arrival_column="Listed on")


def test_a_pool_that_stands_still_leaves_its_dates_unused():
    pool = mb.load_instance(CASES / "donors.csv", donor_column="donor", max_chain=2, vertices=CASES / "dated.csv")
    assert pool.n == 6
    assert sum("unused, since only instance=market replays them" in note for note in pool.notes) == 2
