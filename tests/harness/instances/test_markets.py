"""`instance=market`: its keys, and the files that it replays."""

import json
import pickle

import kep_histories
import numpy as np
import pandas as pd
import pytest
from market_oracles import history_of, write_history
from support import ROOT, inline

import matchbench as mb

ARCS = "source,target\nA,B\nB,A\nB,C\nC,B\nC,D\nD,C\n"
DATES = "pair,arrival,departure\nA,0,2\nB,1,6\nC,3,5\nD,5,9\n"


def market(**keys):
    return mb.load_instance("market", **keys)


@pytest.fixture
def dated(tmp_path):
    def keys_of(dates=DATES, arcs=ARCS):
        (tmp_path / "arcs.csv").write_text(arcs)
        (tmp_path / "pairs.csv").write_text(dates)
        return {"population": tmp_path / "arcs.csv", "vertices": tmp_path / "pairs.csv"}

    return keys_of


def stays_of(instance, replication=0):
    history = history_of(instance, replication)
    labels = [instance.labels[v] for v in history.people.origin]
    return dict(zip(labels, zip(history.stays.arrival, history.stays.departure, strict=True), strict=True))


def test_a_table_s_dates_are_replayed_and_counted(dated):
    rows = inline("market", ["market_greedy", "market_patient"], **dated(), replications=3)
    # Both match A with B: at time 1, or at 2. C leaves at 5, just as D comes, and D is still there at the horizon.
    assert rows[["opt_mean", "ratio", "loss", "vertices"]].values.tolist() == [[2, 1, 0.25, 4]] * 2
    assert rows.mean_wait.tolist() == [7 / 4, 9 / 4]
    assert rows.pool_size.tolist() == [7 / 9, 1]
    late = inline("market", "market_patient", **dated(), warm_up=2.5, horizon=6, replications=3).iloc[0]
    assert (late.opt_mean, late.loss, late.mean_wait, late.pool_size) == (2, 1 / 2, 3 / 2, 3 / 3.5)


@pytest.mark.parametrize(
    "dates",
    [
        "Pair;Arrived;Departure date\r\nA;0,0;2,0\r\nB;1;6\r\nC;3;5\r\nD;5;9\r\n",
        "pair,arrival,deadline\nA,0,1\nB,1,5\nC,3,4\nD,5,8\n",
        "pair,arrival,departure\nD,5,9\nC,3,5\nB,1,6\nA,0,2\nE,,\nF,4,4\n",
    ],
)
def test_other_spellings_of_the_same_dates(dated, dates):
    assert stays_of(market(**dated(dates))) == {"A": (0, 2), "B": (1, 6), "C": (3, 5), "D": (5, 9)}


def test_calendar_dates_become_months(dated, tmp_path):
    rows = [("A", "2023-01-01", "2024-01-01"), ("B", "2023/3/2", "2027-01-01 00:00:00"), ("C", "2023-01-31", "")]
    keys = dated("pair,arrival,departure\n" + "".join(",".join(row) + "\n" for row in [*rows, ("D", "NA", "")]))
    frame = pd.read_csv(keys["vertices"])
    for name in ("arrival", "departure"):
        frame[name] = pd.to_datetime(frame[name], format="mixed")
    frame.to_excel(tmp_path / "pairs.xlsx", index=False)
    frame.to_parquet(tmp_path / "pairs.parquet")
    for vertices in ("pairs.csv", "pairs.xlsx", "pairs.parquet"):
        instance = market(**keys | {"vertices": tmp_path / vertices}, stays="endless")
        days = {name: [round(x * 365.25 / 12, 6) for x in stay] for name, stay in stays_of(instance).items()}
        assert days == {"A": [0, 365], "B": [60, 1461], "C": [30, 1461]}
        assert "months of 30.4375 days from 2023-01-01" in " ".join(instance.notes)


def test_dates_that_are_large_numbers_are_counted_from_the_first(dated):
    digits = market(**dated("pair,arrival,departure\nA,20230101,20240101\nB,20230102,20230103\nC,,\nD,,\n"))
    assert stays_of(digits)["A"] == (0, 365 / 30.4375)
    later = "pair,arrival,departure\nA,2020,2022\nB,2021,2026\nC,2023,2025\nD,2025,2029\n"
    assert inline("market", "market_patient", **dated(later), replications=2).pool_size[0] == 1


def test_only_what_a_file_leaves_open_is_drawn(dated):
    instance = market(**dated(DATES.replace("3,5", "3,")), mean_stay=0.5, horizon=100)
    drawn = [stays_of(instance, replication) for replication in range(400)]
    assert {(*stays["A"], stays["C"][0]) for stays in drawn} == {(0, 2, 3)}
    assert np.mean([stays["C"][1] for stays in drawn]) == pytest.approx(3.5, abs=0.1)
    assert not instance.certain
    assert market(**dated()).certain
    assert not market(**dated(), p_arc=0.5).certain


def test_a_file_s_failures_hold_unless_p_arc_replaces_them(tmp_path):
    arcs = {("1", "2"): 1, ("2", "1"): 1}
    path = write_history(tmp_path / "h.json", dict.fromkeys("12", (0, 2)), arcs, [("1", "2")])
    assert inline("market", "market_greedy", population=path, replications=2).opt_mean[0] == 0
    assert inline("market", "market_greedy", population=path, p_arc=1, replications=2).opt_mean[0] == 2
    assert inline(market(population=path), "market_greedy", p_arc=1, replications=2).opt_mean[0] == 2
    assert "(failing_transplants) is unused" in " ".join(market(population=path, p_arc=1).notes)
    assert history_of(market(population=path, dates=False)).n > 400


def test_each_of_kep_solver_s_formats_gives_the_same_history(tmp_path):
    history = kep_histories.draw_history(1, months=6, altruists_a_month=1, falling_ill=0.2)
    history.writeFileJsonv1(str(tmp_path / "1.json"), write_recipients=True, compressed=False)
    history.writeFileJsonv2(str(tmp_path / "2.json"), compressed=False)
    history.writeFileYaml(str(tmp_path / "3.yaml"), compressed=False)
    arrivals = history.recipient_arrivals | {f"altruist {name}": x for name, x in history.ndd_arrivals.items()}
    for name in ("1.json", "2.json", "3.yaml"):
        instance = market(population=tmp_path / name, max_chain=2)
        ours = history_of(instance)
        assert sorted(ours.stays.arrival) == sorted(arrivals.values())
        assert ours.stays.altruist.sum() == len(history.ndd_arrivals) > 0
        away = [*history.recipient_temporary_departures.values()]
        assert np.diff(ours.stays.absence).sum() == sum(map(len, away)) > 0
    history.writeFileJson(str(tmp_path / "4.json"), compressed=False)
    with pytest.raises(mb.InputError, match="write_recipients=True"):
        market(population=tmp_path / "4.json")


def test_a_list_of_swaps_is_a_population_too(dated):
    swaps = market(population=ROOT / "examples/pool.csv")
    assert swaps.m == 2 * mb.load_instance(ROOT / "examples/pool.csv").m
    assert "each was taken for a two-way swap" in " ".join(swaps.notes)
    keys = dated(arcs="source,target\nA,B\nB,C\nC,D\n")
    assert inline("market", "market_greedy", **keys, replications=1).opt_mean[0] == 2
    assert inline("market", "market_greedy", **keys, max_cycle=2, replications=1).opt_mean[0] == 0


def test_the_keys_of_a_pool_reach_a_synthetic_population():
    keys = {"p_arc": "cpra", "sensitised_weight": 10, "weighted": True, "max_weight": 2}
    instance = market(population="uk", horizon=10, **keys)
    _, people, arcs = history_of(instance)
    is_sensitised = people.patients["cpra"][arcs.taker] >= 0.8
    assert set(zip(is_sensitised, arcs.chance, arcs.weight, strict=True)) == {
        (False, 0.9, 1),
        (False, 0.9, 2),
        (True, 0.1, 10),
        (True, 0.1, 20),
    }
    again = mb.load_instance(pickle.loads(pickle.dumps(instance)), weighted=True)
    assert again.digest == instance.digest != market(population="saidman", horizon=10, **keys).digest


@pytest.mark.parametrize("population", ["uniform", "uk", ROOT / "examples/arcs.csv"])
def test_the_caps_are_those_of_a_pool(population):
    keys = [{}, {"max_cycle": 4}, {"max_chain": 2}, {"max_cycle": 2, "max_chain": 1}]
    assert [market(population=population, **caps).exchange.caps for caps in keys] == [(2, 0), (4, 0), (3, 2), (2, 1)]


def test_what_only_judges_a_history_does_not_change_it():
    rows = inline("market", "market_greedy", horizon=8, warm_up=[1, 2], warning=[True, False], replications=5)
    assert (rows.opt_mean.nunique(), rows.instance_hash.nunique(), rows.loss.nunique()) == (1, 4, 2)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"horizon": 1e6}, "about 1e.07 arrivals.*lower instance.horizon or instance.arrival_rate"),
        ({"arrival_rate": 1e4}, "arcs.*lower instance.horizon, instance.arrival_rate, instance.mean_stay or .*density"),
        ({"population": "uk", "stays": "endless", "horizon": 1e4}, "arcs.*lower instance.horizon or instance.arrival_"),
        ({"altruist_rate": 1e9, "max_chain": 2}, "lower instance.horizon or instance.altruist_rate"),
        ({"arrival_rate": 0}, "instance.arrival_rate must be above 0"),
        ({"horizon": 1e-200}, "instance.horizon must be from 1e-15 to 1e.15"),
        ({"density": 2}, "instance.density must be between 0 and 1"),
        ({"warm_up": 60}, r"instance.warm_up \(60\) must be below instance.horizon \(60\)"),
        ({"stays": "long"}, "instance.stays must be exponential or constant or endless"),
        ({"stays": "endless", "mean_stay": 3}, "does not go with"),
        ({"population": "uk", "density": 0.1}, "is for instance.population=uniform"),
        ({"population": "saidmann"}, "did you mean 'saidman'"),
        ({"population": "no/such.csv"}, "no/such.csv"),
        ({"population": 3}, "must be a name or a file"),
        ({"altruist_rate": 1}, "needs instance.max_chain"),
        ({"sheet": 1}, "instance.sheet is for a population that is a file"),
        ({"p_arc": "cpra"}, "needs each patient's cPRA"),
        ({"p_edge": 0.5}, "instance.p_arc sets the chances"),
        ({"p_vertex": 0.5}, "has no vertex dropouts"),
        ({"draws": 3}, "each replication is a new history"),
        ({"population": ROOT / "examples/pool.csv", "altruist_rate": 1}, "has no altruists"),
    ],
)
def test_a_wrong_key_is_refused(keys, message):
    with pytest.raises(mb.InputError, match=message):
        inline("market", "market_greedy", **keys)


@pytest.mark.parametrize(
    ("dates", "keys", "message"),
    [
        (DATES.replace("3,5", "3,2"), {}, "line 4: the departure is before the arrival"),
        (DATES.replace("3,5", "-3,5"), {}, "line 4: the arrival must be a time from 0"),
        (DATES.replace("3,5", "soon,5"), {}, "line 4: arrival 'soon' is not a number"),
        (DATES.replace("3,5", "3,"), {}, "pairs.csv gives no departure for 1 of its people; set instance.mean_stay"),
        (DATES.replace("arrival", "came"), {}, "none called arrival"),
        (DATES.replace("0,2", "01/02/2024,"), {}, "line 3: the arrival '1' is a number among dates"),
        (DATES.replace("0,2", "2024-02-30,"), {}, "line 2: the arrival '2024-02-30' is no day"),
        (DATES.replace("0,2", "1,2"), {"horizon": 0.5}, "the first comes at 1"),
        (DATES, {"arrival_rate": 3}, "set instance.dates=false"),
        ("pair,arrival\nA,\nB,\nC,\nD,\n", {}, "gives nobody an arrival"),
    ],
)
def test_wrong_dates_are_refused(dated, dates, keys, message):
    with pytest.raises(mb.InputError, match=message):
        market(**dated(dates), **keys)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: x["recipients"]["1"].update(arrival="early"), "recipient '1': the arrival"),
        (lambda x: x["recipients"]["1"].update(departure=-1), "recipient '1': the departure is before"),
        (lambda x: x["recipients"]["1"].update(temporary_departures=3), "must be a list of periods"),
        (lambda x: x.update(failing_transplants=[{"donor": 2, "recipient": 1}]), "from '2' to '1' is no listed one"),
    ],
)
def test_a_wrong_history_is_refused(change, message, tmp_path):
    path = write_history(tmp_path / "h.json", dict.fromkeys("12", (0, 2)), {("1", "2"): 1})
    document = json.loads(path.read_text())
    change(document)
    path.write_text(json.dumps(document))
    with pytest.raises(mb.InputError, match=message):
        market(population=path)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run instance=market instance.horizon=1e9 algorithm=all", "error: a history would have about 1e+10 arrivals"),
        ("run instance=uk algorithm=match_runs", "needs instance=market"),
        ("run instance=market algorithm=programme", "a market takes market_greedy"),
        ("run instance=market algorithm=ranking", "a market takes market_greedy"),
        ("plan instance=market budget=1", "a market takes market_greedy"),
        ("exact instance=market model=market", "exact values need model=commit"),
        ("run instance=market instance.horizen=3 algorithm=match_runs", "did you mean 'instance.horizon'"),
        ("run instance=market algorithm=match_runs algorithm.every=0", "every must be above 0"),
        ("run instance=market algorithm=match_runs algorithm.every=1e-9", "raise algorithm.every"),
    ],
)
def test_a_market_in_the_wrong_place_is_refused(cli, words, message):
    code, text = cli(*words.split(), "engine=inline")
    assert code == 2, text
    assert message in text


RELEASED_HASHES = [
    ({"population": "uniform"}, "c3df19a9e0c2fb3a15336f66ff9a9d10"),
    (
        {"population": "uniform", "p_arc": 0.5, "weighted": True, "max_chain": 2, "altruist_rate": 0.5},
        "df0bdcdf7fb18ef8cd6897d683e97fed",
    ),
    ({"population": "uk", "sensitised_weight": 3, "max_chain": 2}, "06b2738bbfd24ccb2c2fd5f06495ae5a"),
    (
        {"population": "uk", "p_arc": 0.5, "weighted": True, "max_weight": 7, "seed": 3, "max_cycle": 3},
        "8363db85aa3bd2669a0d5f36827d0146",
    ),
    ({"population": "uk", "p_arc": "cpra", "weighted": True}, "afbb8c894d4a5449077c3d4253628dd3"),
    (
        {
            "population": "uk",
            "p_arc": "cpra",
            "sensitised_weight": 3,
            "weighted": True,
            "max_weight": 7,
            "seed": 3,
            "max_chain": 2,
            "altruist_rate": 0.5,
        },
        "4cb732f21e20c78aa120f0ec0361aef5",
    ),
    (
        {"population": "saidman", "sensitised_weight": 3, "weighted": True, "max_chain": 2},
        "99c7e8a8ce1251962e4a8ade4bd8b06a",
    ),
    (
        {"population": "saidman", "p_arc": 0.5, "sensitised_weight": 3, "max_cycle": 3},
        "9a52b9d6f5ebfcb3b0f07f06e1892de3",
    ),
    (
        {"population": "saidman", "p_arc": "cpra", "weighted": True, "max_weight": 7, "seed": 3},
        "16d690fb05d76df307f7c9520d3702c5",
    ),
]


@pytest.mark.parametrize(("keys", "digest"), RELEASED_HASHES)
def test_a_synthetic_market_is_an_empty_pool_with_its_released_hash(keys, digest):
    market = mb.load_instance("market", **keys)
    assert market.n == 0
    assert market.digest == digest
    assert market.weighted == keys.get("weighted", False)
