"""`plan` on pools of arcs, and with the results of an earlier round."""

import json

import pandas as pd
import pytest

INSTANCE = ["instance=file", "instance.path=pool.json", "instance.max_chain=2", "instance.p_arc=0.5"]
POOL = ["plan", *INSTANCE, "engine=inline", "effort=0.1", "replications=4000"]


@pytest.fixture(autouse=True)
def pool(tmp_path):
    """A triangle whose first patient has two donors, an altruist's path of two, and a patient whom nobody suits."""
    gives = {"d1": ("=1", "b", 2), "d2": ("=1", "b", 5), "db": ("b", "c", 1), "dc": ("c", "=1", 1), "dx": ("x", "y", 1)}
    gives |= {"good": (None, "x", 1), "dz": ("z", "y", 1), "dy": ("y", "y", 1)}
    donors = {
        d: {"sources": [own] if own else [], "matches": [{"recipient": to, "score": s}]}
        for d, (own, to, s) in gives.items()
    }
    (tmp_path / "pool.json").write_text(json.dumps({"data": donors}))


def test_a_first_round(cli, tmp_path):
    code, text = cli(*POOL, "budget=1", "instance.weighted=true", "out=o")
    tests, scores = pd.read_csv(tmp_path / "o/plan.csv"), pd.read_parquet(tmp_path / "o/plan.parquet")
    assert (code, sorted(tests.donor)) == (0, ["d2", "db", "dc", "dx", "good"]), text
    assert scores.alg_mean[0] == scores.upper_bound[0] == pytest.approx(7 / 8 + 3 / 4)
    assert {"failure_aware", "failure_blind"} < set(scores.algorithm)
    chances = pd.read_parquet(tmp_path / "o/pairs.parquet").set_index("pair").chance.to_dict()
    assert chances == pytest.approx({"=1": 1 / 8, "b": 1 / 8, "c": 1 / 8, "x": 1 / 2, "y": 1 / 4, "z": 0}, abs=0.02)
    page = (tmp_path / "o/report.html").read_text()
    assert all(words in page for words in ("The cycles and chains", "Who is left out", "research tool"))
    assert len(list(tmp_path.glob("o/report/*.svg"))) == 2


def test_a_second_round_from_the_plan_s_own_file(cli, tmp_path):
    cli(*POOL, "budget=1", "instance.weighted=true", "out=o", "report=false")
    tests = pd.read_csv(tmp_path / "o/plan.csv")
    tests.assign(passed=tests.donor.map({"d2": "no", "db": "yes", "dc": "yes", "good": "yes"})).to_csv(
        tmp_path / "r.csv"
    )
    code, text = cli(*POOL, "budget=1", "instance.weighted=true", "results=r.csv", "out=p")
    assert code == 0 and "3 passed and 1 failed" in text and "available now has weight 1" in text
    assert pd.read_csv(tmp_path / "p/exchange.csv").values.tolist() == [[1, "chain", "good", "x", 1.0, "good"]]
    assert sorted(pd.read_csv(tmp_path / "p/plan.csv").donor) == ["d1", "dx"]
    ours = pd.read_parquet(tmp_path / "p/plan.parquet").iloc[0]
    assert (ours.tests, ours.alg_mean) == (2, pytest.approx(4 / 2 + 1 + 1 / 2, abs=0.12))


def test_a_second_round_of_swaps(cli, tmp_path):
    (tmp_path / "r.csv").write_text("source,target,passed\n2,1,1\n4,3,0\n")
    path = ["instance=path", "instance.n=5", "instance.p_edge=0.5"]
    code, text = cli("plan", *path, "budget=1", "results=r.csv", "out=o", "engine=inline")
    assert (code, pd.read_csv(tmp_path / "o/exchange.csv").values.tolist()) == (0, [[1, "swap", 1, 2, 1]]), text
    assert pd.read_csv(tmp_path / "o/plan.csv")[["source", "target"]].values.tolist() == [[0, 1], [2, 3]]
    assert pd.read_parquet(tmp_path / "o/plan.parquet").alg_mean[0] == 1.25


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("source,target,passed\nb,nobody,1", "r.csv, line 2: 'nobody' is not in the pool"),
        ("source,target,passed\nc,b,1", "r.csv, line 2: the pool has no arc from 'c' to 'b'"),
        ("source,target,passed\nb,c,positive", "r.csv, line 2: passed must be true or false"),
        ("source,target,passed\nb,c,1\nb,c,0", "line 3: arc b -> c has the opposite result at r.csv, line 2"),
        ("source,target,passed,donor\nb,c,1,d1", "line 2: this arc has no donor 'd1'"),
        ("source,target\nb,c", "source and target and passed"),
    ],
)
def test_wrong_results(cli, tmp_path, rows, message):
    (tmp_path / "r.csv").write_text(rows)
    code, text = cli(*POOL, "results=r.csv", "out=o")
    assert code == 2 and message in text and not (tmp_path / "o").exists()


def test_results_are_never_written_over(cli):
    code, text = cli(*POOL, "results=o/plan.csv", "out=o")
    assert code == 2 and "written over" in text
