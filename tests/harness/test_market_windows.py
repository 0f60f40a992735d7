"""What a market counts between its warm-up and its horizon, and that the report's tables agree with the summary."""

import random

import numpy as np
import pandas as pd
import pytest
from support import CASES, inline

import matchbench as mb
from matchbench.algorithms.models.market.match_runs import MatchRuns
from matchbench.harness.report.measures import measure_sections
from matchbench.harness.statistics.naming import named
from matchbench.harness.statistics.rows import summary_rows
from matchbench.harness.store.folder import RunFolder

FOUR_PAIRS = {"population": CASES / "arcs4.csv"}
COUNTS = ["arrivals", "transplants", "losses", "time_waited"]
FIGURES = ["opt_mean", "ratio", "loss", "mean_wait", "pool_size", "transplanted"]


def sections(folder):
    return {section.name: section for section in measure_sections(named(summary_rows(RunFolder(folder))))}


def tables(folder):
    return {name: pd.DataFrame(section.rows) for name, section in sections(folder).items()}


def write_history(folder, people, arcs, shift=0):
    """`people` has an arrival, a departure, a cPRA and a blood group for each pair."""
    rows = [f"p{v},{a + shift!r},{d + shift!r},{cpra},{group}\n" for v, (a, d, cpra, group) in enumerate(people)]
    (folder / "pairs.csv").write_text("pair,arrival,departure,cpra,blood group\n" + "".join(rows))
    (folder / "arcs.csv").write_text("source,target\n" + "".join(f"p{u},p{v}\n" for u, v in arcs))
    return {"population": folder / "arcs.csv", "vertices": folder / "pairs.csv", "max_cycle": 3}


def random_history(rng, size=14):
    """Its dates are whole halves, so that many fall on a match run or on an end of the window."""
    arrivals = [0.0] + [rng.randrange(20) / 2 for _ in range(size - 1)]
    cpras = ["", 0.1, 0.5, 0.9, 0.99]
    people = [(a, a + rng.randrange(1, 14) / 2, rng.choice(cpras), rng.choice(["", "O", "A", "B"])) for a in arrivals]
    arcs = [(u, v) for u in range(size) for v in range(size) if u != v and rng.random() < 0.4]
    return people, arcs


@pytest.mark.parametrize("every", [1, 3, 6, 12])
def test_a_match_run_counts_at_only_one_end_of_the_window(tmp_path, every):
    keys = {"vertices": CASES / "cpra_plain.csv", "max_cycle": 2, "stays": "endless", "horizon": 24, "warm_up": 12}
    inline("market", MatchRuns(every=every), **FOUR_PAIRS, **keys, replications=60, out=tmp_path)
    served = tables(tmp_path)["outcomes"]
    assert served.transplants.sum() / served.arrivals.sum() == pytest.approx(0.95, abs=0.05)
    assert served.transplanted.tolist() == pytest.approx([0.95] * len(served), abs=0.08)


@pytest.mark.parametrize("seed", range(16))
def test_the_groups_add_up_to_the_summary_for_any_schedule_and_window(tmp_path, seed):
    rng = random.Random(seed)
    keys = write_history(tmp_path, *random_history(rng))
    if seed % 2:
        keys |= {"dates": False, "arrival_rate": 3, "stays": rng.choice(["exponential", "constant", "endless"])}
    warm_up = rng.choice([0, 1, 2, 3.5])
    horizon = warm_up + rng.choice([2, 4, 6, 7.5])
    runs = MatchRuns(every=rng.choice([0.5, 1, 2, 3]), first=rng.choice([0, 0.5, 2]))
    out = tmp_path / "run"
    rows = inline("market", [runs, "market_greedy"], **keys, warm_up=warm_up, horizon=horizon, replications=4, out=out)
    found = tables(out)
    for row, variant in zip(rows.itertuples(), found["market"].variant, strict=True):
        first, pool, served = (table[table.variant == variant] for table in found.values())
        for kind in ("cPRA", "blood group"):
            totals = served[served.group.str.startswith(kind)][COUNTS].sum()
            assert totals.tolist() == pytest.approx(first[COUNTS].iloc[0].tolist())
            shares = totals[COUNTS[1:]] / totals.arrivals
            assert shares.tolist() == pytest.approx([row.transplanted, row.loss, row.mean_wait])
        assert first.time_waited.item() / (horizon - warm_up) == pytest.approx(row.pool_size)
        if not warm_up:
            assert pool.pool_size.mean() == pytest.approx(row.pool_size)


def test_adjoining_windows_of_a_replay_count_each_transplant_once(tmp_path):
    people = [(0, 9, 0.1, "O"), (1, 9, 0.1, "O"), (3, 9, 0.9, "A"), (4, 9, 0.9, "A"), (5, 6, 0.9, "B")]
    keys = write_history(tmp_path, people, [(0, 1), (1, 0), (2, 3), (3, 2)])
    counts = []
    for warm_up, horizon in [(0, 4), (4, 8)]:
        out = tmp_path / f"from_{warm_up}"
        inline("market", MatchRuns(every=2), **keys, warm_up=warm_up, horizon=horizon, replications=2, out=out)
        counts.append(tables(out)["market"][COUNTS].iloc[0].tolist())
    # The run at time 4 serves the pair who arrives then, so it belongs to the second window.
    assert counts == [[3, 2, 0, 4], [2, 2, 1, 1]]


@pytest.mark.parametrize(("warm_up", "remarks"), [(11, 1), (1, 0)])
def test_the_report_says_when_a_window_has_more_runs_than_periods(tmp_path, warm_up, remarks):
    keys = {"vertices": CASES / "cpra_plain.csv", "stays": "endless", "horizon": 13, "warm_up": warm_up}
    inline("market", MatchRuns(every=12), **FOUR_PAIRS, **keys, replications=60, out=tmp_path)
    assert len(sections(tmp_path)["outcomes"].remarks) == remarks


@pytest.mark.parametrize("seed", range(6))
def test_a_history_gives_the_same_result_under_any_shift_of_its_clock(tmp_path, seed):
    rng = random.Random(seed)
    history = random_history(rng)
    policies = [MatchRuns(every=rng.choice([0.1, 0.5, 0.7, 3])), "market_greedy", "market_patient"]
    results = []
    for shift in (0, rng.randrange(1, 100), 2019.25, rng.uniform(0, 1000), 1_700_000_000):
        out = tmp_path / f"by_{shift}"
        rows = inline("market", policies, **write_history(tmp_path, *history, shift), replications=3, out=out)
        pool = tables(out)["pool"]
        results.append([*rows[FIGURES].to_numpy().ravel(), *pool.pool_size, *(pool.time - shift)])
    for shifted in results[1:]:
        assert shifted == pytest.approx(results[0], abs=1e-5)


def test_a_history_in_years_is_shown_from_its_first_arrival(tmp_path):
    rows = inline("market", "market_greedy", **FOUR_PAIRS, vertices=CASES / "years.csv", replications=2, out=tmp_path)
    pool = tables(tmp_path)["pool"]
    assert pool.time.tolist() == pytest.approx(2019 + (np.arange(30) + 0.5) / 6)
    # A waits for one year, and C for one and a half.
    assert rows.pool_size.item() == pool.pool_size.mean() == pytest.approx(2.5 / 5)


def test_a_note_names_whoever_is_left_out_of_a_replay():
    same_day = mb.load_instance("market", **FOUR_PAIRS, vertices=CASES / "same_day.csv")
    assert "1 of its people leave at the moment at which they arrive, and were left out: 'B'" in same_day.notes
    early = mb.load_instance("market", **FOUR_PAIRS, vertices=CASES / "years.csv", horizon=2021)
    assert "2 of its people arrive at the horizon or after it, and were left out: 'C', 'D'" in early.notes


def test_a_note_says_when_the_pool_only_drains_and_its_advice_works(tmp_path):
    people = [(arrival, arrival + 12, "", "") for arrival in range(12)]
    keys = write_history(tmp_path, people, [(0, 1)])
    (note,) = (note for note in mb.load_instance("market", **keys).notes if "drains" in note)
    assert "nobody arrives after time 11, so the pool only drains for 52% of the time" in note
    assert "instance.horizon=12 " in note
    shorter = mb.load_instance("market", **keys, horizon=12)
    assert not [note for note in shorter.notes if "drains" in note or "left out" in note]
