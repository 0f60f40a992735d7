"""Playing replications again catches algorithms that break the rules, and results that have gone stale."""

import dataclasses
import importlib
import random
import time

import numpy as np
import pandas as pd
import pytest
from support import ROOT, inline, summary

import matchbench as mb
from matchbench.harness.config.yaml_files import Catalogue
from matchbench.harness.engine.batches import Batch

BROKEN = """
import numpy as np
import matchbench as mb

def by_score(game, instance, score, count=False):
    while (kind := mb.next_arrival(game)) >= 0:
        if count:
            score[instance.v[mb.edges_of_arrival(game)]] += 1
        if edges := mb.edges_to_assign(game):
            mb.assign(game, min(edges, key=lambda edge: score[instance.v[edge]]))

class NeverReset(mb.OnlineAlgorithm):
    deterministic = True
    def prepare(self, instance):
        return instance, np.zeros(instance.n)
    def play(self, game, state):
        by_score(game, *state, count=True)

class DrawsInPrepare(mb.OnlineAlgorithm):
    def prepare(self, instance):
        return instance, np.random.default_rng().permutation(instance.n)
    def play(self, game, state):
        by_score(game, *state)

class DrawsOnce(mb.OnlineAlgorithm):
    def play(self, game, instance):
        if not hasattr(self, "score"):
            self.score = np.random.default_rng().permutation(instance.n)
        by_score(game, instance, self.score)

class Loads(mb.OnlineAlgorithm):
    deterministic = True
    def prepare(self, instance):
        return instance, np.loadtxt({file!r})
    def play(self, game, state):
        by_score(game, *state)
"""
ENGINES = pytest.mark.parametrize("engine", ["inline", pytest.param("ray", marks=pytest.mark.slow)])


@pytest.fixture
def broken(tmp_path):
    (tmp_path / "broken.py").write_text(BROKEN.format(file=str(tmp_path / "weights.txt")))
    return tmp_path / "broken.py"


@ENGINES
def test_the_rules_that_are_broken_are_named(broken, tmp_path, capsys, engine):
    cases = [
        ("NeverReset", "iid", "from one replication to the next"),
        ("DrawsInPrepare", "listed", "prepare draws"),
        ("DrawsOnce", "listed", "it uses random, numpy.random or the clock"),
    ]
    graph = {"name": "random_bipartite", "n": 30, "density": 0.1}
    for name, arrivals, cause in cases:
        keys = {"arrivals": arrivals, "replications": 200, "engine": engine, "at_least": 0.5, "out": tmp_path / name}
        rows = mb.run(graph, [{"_target_": f"{broken}:{name}"}, "min_degree"], **keys)
        assert rows.repeatable.tolist() == [False, True]
        assert (rows.ratio_low[0], rows.ratio_high[0], rows.verdict[0]) == (0, 1, "inconclusive")
        assert cause in rows.note[0]
        assert f"{name} is not repeatable on random_bipartite" in capsys.readouterr().err
        ranks = pd.read_csv(tmp_path / name / "report/ratios.csv")
        assert ranks["rank"].isna().tolist() == [False, True]


@ENGINES
@pytest.mark.parametrize("store", ["replications", "summary"])
def test_a_file_that_prepare_reads_is_followed(broken, tmp_path, capsys, engine, store):
    def ratio():
        keys = {"arrivals": "listed", "replications": 20, "engine": engine, "store": store, "out": tmp_path / "o"}
        (row,) = inline({"name": "upper_triangular", "n": 20}, {"_target_": f"{broken}:Loads"}, **keys).itertuples()
        assert row.repeatable
        return row.ratio, "no longer gives its stored results" in capsys.readouterr().err

    np.savetxt(tmp_path / "weights.txt", np.arange(40))
    assert ratio() == (1, False)
    np.savetxt(tmp_path / "weights.txt", -np.arange(40))
    assert ratio() == (0.5, True)
    assert ratio() == (0.5, False)
    assert summary(tmp_path / "o")[["ratio", "current"]].to_numpy().tolist() == [[1, False], [0.5, True]]


class Limited(mb.CommitAlgorithm):
    """Probes as many edges as a file says."""

    def __init__(self, file):
        self.file = str(file)

    def prepare(self, instance):
        with open(self.file) as stream:
            return min(int(stream.read()), instance.m)

    def play(self, game, count):
        for edge in range(count):
            if mb.can_probe(game, edge):
                mb.probe(game, edge)


@pytest.fixture
def played(monkeypatch):
    """How many replications the batches play."""
    counts, run = [], Batch._run

    def watched(batch, host):
        result = run(batch, host)
        counts.append(result.done * len(batch.cells))
        return result

    monkeypatch.setattr(Batch, "_run", watched)
    return counts


def test_a_change_on_one_instance_has_all_computed_anew_and_a_family_as_a_whole(tmp_path, played):
    instances = ["path", {"name": "gnp", "n": 12, "density": 0.5, "draws": 20}]
    keys = {"p_edge": 0.5, "replications": 40}
    for count, expected in [(5, 80), (5, 0), (20, 80), (20, 0)]:
        (tmp_path / "count").write_text(str(count))
        played.clear()
        rows = inline(instances, Limited(tmp_path / "count"), out=tmp_path / "o", **keys)
        assert sum(played) == expected
        assert rows.ratio.tolist() == inline(instances, Limited(tmp_path / "count"), **keys).ratio.tolist()


@pytest.mark.filterwarnings("ignore:.*failed")
def test_a_file_that_is_missing_for_once_loses_nothing(tmp_path, played):
    def run():
        played.clear()
        return inline("path", Limited(tmp_path / "count"), p_edge=0.5, replications=40, out=tmp_path / "o")

    (tmp_path / "count").write_text("3")
    first = run()
    (tmp_path / "count").rename(tmp_path / "away")
    assert "FileNotFoundError" in run().error[0]
    (tmp_path / "away").rename(tmp_path / "count")
    assert (run().cell[0], played) == (first.cell[0], [])


class Shuffling(mb.CommitAlgorithm):
    recorded_figures = ("ones",)

    def play(self, game, instance):
        mb.record(game, "ones", 1)
        for edge in random.SystemRandom().sample(range(instance.m), instance.m):
            if mb.can_probe(game, edge):
                mb.probe(game, edge)


class Careless(mb.PlanAlgorithm):
    def plan(self, instance, rng):
        return np.flatnonzero(np.random.default_rng().random(instance.m) < 0.5)


class Moody(mb.MarketAlgorithm):
    def play(self, market, instance):
        for event in market.events("arrival"):
            if (exchanges := market.exchanges(event.person)) and np.random.default_rng().random() < 0.5:
                market.propose(exchanges[0])


@pytest.mark.parametrize(
    ("algorithm", "instance", "keys", "low", "high"),
    [
        (Shuffling, "corona", {"p_edge": 0.5, "patience": 2}, "alg_over_bound_low", "alg_over_bound_high"),
        (Shuffling, "gnp", {"p_edge": 0.5, "draws": 40}, "ratio_low", "ones_high"),
        (Careless, "corona", {"p_edge": 0.5, "precision": 0.1}, "ratio_low", "ratio_high"),
        (Moody, "market", {"horizon": 12}, "loss_low", "loss_high"),
    ],
)
def test_other_randomness_leaves_no_interval_in_any_model(algorithm, instance, keys, low, high):
    row = inline(instance, algorithm, replications=40, **keys).iloc[0]
    assert not row.repeatable
    assert row[low] == 0
    assert row[high] >= 1
    assert row.ratio_high == 1
    assert "numpy.random" in row.note


class SureOfCoins(mb.CommitAlgorithm):
    deterministic = True

    def play(self, game, instance):
        for edge in sorted(range(instance.m), key=lambda edge: mb.coin(game)):
            if mb.can_probe(game, edge):
                mb.probe(game, edge)


@dataclasses.dataclass
class SureOfPlan(mb.PlanAlgorithm):
    source: str
    deterministic = True

    def plan(self, instance, rng):
        generator = {"rng": rng, "numpy": np.random.default_rng(), "fixed": np.random.default_rng(0)}[self.source]
        return generator.permutation(instance.m)[:8]


def test_the_claim_to_be_deterministic_is_checked(capsys):
    algorithms = [SureOfCoins, {"_target_": SureOfPlan, "source": ["rng", "numpy", "fixed"]}]
    rows = inline("corona", algorithms, p_edge=1, replications=40)
    assert (rows.repeatable.tolist(), rows.ratio_low.tolist()[:3]) == ([False, False, False, True], [0, 0, 0])
    assert ["remove deterministic = True" in note for note in rows.note[:3]] == [True, True, False]
    assert "from rng in plan" in rows.note[2]
    assert "SureOfPlan source=rng is not repeatable" in capsys.readouterr().err


def test_what_was_not_repeatable_is_not_used_again_and_stays_marked(tmp_path, played):
    for _ in range(2):
        inline("corona", Careless, p_edge=0.5, replications=30, out=tmp_path)
    assert (sum(played), summary(tmp_path).repeatable.tolist()) == (60, [False, False])
    for name in ("cells.json", ".cells-copy.json"):
        (tmp_path / name).write_text("")
    inline("path", "ranking", replications=2, out=tmp_path)
    assert summary(tmp_path).repeatable.tolist() == [False, False, True]


class Timing(mb.CommitAlgorithm):
    """Keeps a memo, times itself and prints, none of which changes a move."""

    recorded_figures = ("clock",)

    def prepare(self, instance):
        return {}

    def play(self, game, memo):
        mb.record(game, "clock", time.perf_counter())
        print("played")
        mb.probe(game, memo.setdefault("edge", 1))


def test_what_changes_no_move_is_not_flagged_and_prints_once(capsys):
    assert inline("path", Timing, p_edge=0.5, replications=50).repeatable[0]
    assert capsys.readouterr().out == "played\n" * 50


class Costly(mb.CommitAlgorithm):
    def __init__(self, file):
        self.file = str(file)

    def prepare(self, instance):
        with open(self.file, "a") as stream:
            stream.write("x")
        time.sleep(0.15)

    def play(self, game, state):
        pass


def test_a_costly_set_up_is_seldom_repeated(tmp_path):
    inline("path", Costly(tmp_path / "calls"), replications=1000)
    assert (tmp_path / "calls").read_text() == "xxx"


def as_users(spec, catalogue):
    """A built-in algorithm as a user's subclass, which is checked as any other."""
    entry = catalogue.entry("algorithm", spec["name"])
    module, _, name = entry["_target_"].rpartition(".")
    built_in = getattr(importlib.import_module(module), name)
    subclass = dataclasses.dataclass(frozen=True)(type(name, (built_in,), {"__module__": "__main__"}))
    return {"_target_": subclass, "label": spec["name"]} | {key: x for key, x in spec.items() if key != "name"}


@pytest.mark.slow
def test_no_built_in_algorithm_is_flagged():
    catalogue = Catalogue()
    tried = set()
    for grid in catalogue.entry("experiment", "smoke")["grids"]:
        specs = [spec if isinstance(spec, dict) else {"name": spec} for spec in grid["algorithms"]]
        rows = inline(grid["instances"], [as_users(spec, catalogue) for spec in specs], replications=12)
        assert rows.repeatable.all()
        assert rows.error.isna().all()
        tried.update(rows.algorithm)
    assert tried == set(catalogue.built_in("algorithm"))


@pytest.mark.parametrize(
    ("target", "instance", "keys"),
    [
        ("likeliest.py:Likeliest", "corona", {"p_edge": 0.5}),
        ("lonely_first.py:LonelyFirst", "corona", {"p_edge": 0.5, "shuffle": True, "draws": 5}),
        ("hesitant.py:Hesitant", "s_n", {}),
        ("least_wanted.py:LeastWanted", "upper_triangular", {"arrivals": "iid", "hidden": True}),
        ("hard_first.py:HardFirst", "market", {"population": "uk", "horizon": 6}),
    ],
)
def test_no_example_is_flagged(target, instance, keys):
    rows = inline(instance, {"_target_": f"{ROOT}/examples/{target}"}, replications=20, **keys)
    assert rows.repeatable[0]
    assert rows.error.isna()[0]
