"""`make bench-rivals`: the look-ahead policies beside the best policy, the other built-ins, and users' short rules."""

import math
import multiprocessing
import statistics
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from common import ROOT, main, table, target

import matchbench as mb
from matchbench.algorithms.core.protocol import Algorithm, Effort, Streams
from matchbench.algorithms.models.registry import MODELS
from matchbench.harness.comparing.entrants import rival_entrants
from matchbench.harness.comparing.suites import cases_of, read_suite
from matchbench.harness.config.yaml_files import Catalogue
from matchbench.harness.grid.builder import GridBuilder

SEED = 402_518_377
KINDS = {
    "commit": 200,
    "commit, weighted": 200,
    "commit, patience": 100,
    "commit, weighted, patience": 100,
    "online": 200,
    "online, weighted": 200,
}
"""The number of random instances of each kind."""
CHEAP = {"commit": "least_degree", "online": "online_prices"}
RULES = {"commit": "CommitRule", "online": "OnlineRule", "market": "MarketRule"}
SUITES = [name + ending for name in ("commit", "patience", "online", "market") for ending in ("", "_weighted")]
TIMED = {
    "commit_weighted": [0, 1024],
    "online_weighted": [0, 128],
    "market": [1, 128],
    "few_queries_weighted": [],
    "evolving_weighted": [],
}
"""The suites of the figure in docs/choosing.md, with further values of their look-ahead's `samples`."""
LEAST_SHARE = 0.96
MOST_REPLICATIONS = 50_000


def built_in(name: str, **keys: Any) -> Algorithm:
    (entry,) = GridBuilder(Catalogue(nearby=False)).algorithms({"name": name} | keys)
    return entry.algorithm


def _weights(rng: np.random.Generator, count: int) -> np.ndarray:
    laws = rng.random(count), rng.exponential(1, count), rng.integers(1, 101, count), rng.uniform(1, 2, count)
    return laws[rng.integers(len(laws))]


def random_instance(kind: str, number: int) -> mb.Instance:
    """A commit graph of 5 to 12 vertices and 6 to 20 edges, or 3 to 11 types with 3 to 14 offline vertices."""
    rng = np.random.default_rng([SEED, list(KINDS).index(kind), number])
    if kind.startswith("online"):
        types, offline = rng.integers(3, 12), rng.integers(3, 15)
        is_edge = rng.random((types, offline)) < rng.uniform(0.15, 0.75)
        is_edge[np.arange(types), rng.integers(offline, size=types)] = True
        u, v = np.nonzero(is_edge)
        n = types + offline
        rate = rng.exponential(1, n) if rng.random() < 0.5 else None
        graph = mb.Instance(n, u, types + v, left=np.arange(n) < types, arrivals="iid", rate=rate)
    else:
        n = rng.integers(5, 13)
        u, v = np.triu_indices(n, 1)
        kept = rng.permutation(len(u))[: rng.integers(6, 15 if "patience" in kind else 21)]
        chance = rng.uniform(0.05, 1, len(kept)) if rng.random() < 0.6 else rng.uniform(0.2, 0.9)
        patience = rng.integers(1, 4, n) if "patience" in kind else None
        graph = mb.Instance(n, u[kept], v[kept], chance, patience=patience)
    return graph.replace(weight=_weights(rng, graph.m)) if "weighted" in kind else graph


class Share(NamedTuple):
    """An algorithm's share of the best policy on one instance."""

    first: float
    """The estimate from a sample of fixed size, for the mean."""
    refined: float
    """One from as many replications as tell it from LEAST_SHARE, for the lowest."""


def _scores(algorithm: Algorithm, instance: mb.Instance, count: int) -> np.ndarray:
    model = MODELS[algorithm.model]
    referee = model.referee(algorithm, model.world_class(instance)(instance), Streams.of(SEED, instance))
    return referee(0, np.zeros(count)).alg


def _share(algorithm: Algorithm, optimal: Algorithm, best: float, instance: mb.Instance) -> Share:
    """The algorithm's mean is taken as the best policy's exact one, plus their paired difference."""
    estimates = []
    count = 200
    while True:
        lead = _scores(algorithm, instance, count) - _scores(optimal, instance, count)
        estimates.append(1 + lead.mean() / best)
        error = lead.std() / math.sqrt(count) / best
        if abs(estimates[-1] - LEAST_SHARE) > 4 * error or count > MOST_REPLICATIONS:
            return Share(estimates[0], estimates[-1])
        count *= 4


def shares_on(kind: str, number: int) -> list[Share]:
    """The shares of the look-ahead, of that without exact play, and of the cheap rule."""
    model = kind.split(",")[0]
    instance = random_instance(kind, number)
    best = float(MODELS[model].solver.solve(instance, None, Effort(False)).best)
    lookahead = f"{model}_lookahead"
    algorithms = built_in(lookahead), built_in(lookahead, exact_play=False), built_in(CHEAP[model])
    return [_share(algorithm, built_in(f"optimal_{model}"), best, instance) for algorithm in algorithms]


def best(data: Path) -> list[bool]:
    rows = []
    results = []
    with multiprocessing.get_context("spawn").Pool() as pool:
        for kind, count in KINDS.items():
            shares = np.array(pool.starmap(shares_on, [(kind, number) for number in range(count)], chunksize=4))
            means, lowest = shares[:, :, 0].mean(axis=0), shares[:, :, 1].min(axis=0)
            rows.append([kind, count, *(f"{mean:.3f}, {low:.3f}" for mean, low in zip(means, lowest, strict=True))])
            is_met = means[:2].min() >= 0.99 and lowest[:2].min() >= LEAST_SHARE
            results.append(target(f"{kind}: 0.99 of the best policy in the mean, and {LEAST_SHARE} on each", is_met))
    table(["instances", "number", "look-ahead: mean, lowest", "with exact_play=false", "the cheap rule"], rows)
    return results


def _against_built_ins(suite: str, model: str) -> bool:
    """The look-ahead's lead over the papers' algorithms and the baselines, but not over our other new rules."""
    board = mb.compare(f"{model}_lookahead", suite=suite, quiet=True)
    own = [f"{model}_lookahead", "learned_prices", "online_perturbed_greedy", *CHEAP.values()]
    overall, each = (pd.DataFrame(board.attrs[name]) for name in ("overall", "comparison"))
    overall, each = overall[~overall.rival.isin(own)], each[~each.rival.isin(own)]
    closest, worst = overall.loc[overall.difference.idxmin()], each.loc[each.difference.idxmin()]
    return target(
        f"{suite}: ahead of {len(overall)} rivals, by {closest.difference:.4f} at least ({closest.rival}); "
        f"its least lead on an instance is {worst.difference:.4f} ({worst.rival} on {worst.instance}), >= -0.01",
        (overall.outcome == "ahead").all() and worst.difference >= -0.01,
    )


def _against_short_rules(suite: str, model: str) -> bool:
    rules = {"_target_": f"{ROOT}/benchmarks/short_rules.py:{RULES[model]}", "rule": list(range(5))}
    overall = pd.DataFrame(mb.compare(rules, suite=suite, quiet=True).attrs["overall"])
    overall = overall[overall.rival == f"{model}_lookahead"]
    differences = ", ".join(f"{x:+.4f}" for x in overall.sort_values("algorithm").difference)
    is_met = len(overall) == 5 and (overall.difference < 0).all()
    return target(f"{suite}: five short rules less the look-ahead: {differences}", is_met)


def suites(data: Path) -> list[bool]:
    models = {suite: read_suite(suite, Catalogue(nearby=False)).model for suite in SUITES}
    return [check(suite, models[suite]) for suite in SUITES for check in (_against_built_ins, _against_short_rules)]


def _seconds_per_decision(algorithm: Algorithm, instance: mb.Instance) -> float:
    """The CPU time of play, without set-up, over the queries, or where there are none over the arrivals."""
    model = MODELS[algorithm.model]
    settled = algorithm.settle(model.shown(instance))
    replicate = model.referee(settled, model.world_class(instance)(instance), Streams.of(0, instance))
    replicate(0, np.zeros(1))
    count = 8
    while True:
        start = time.process_time()
        outcome = replicate(0, np.zeros(count))
        seconds = time.process_time() - start
        if seconds > 0.03 or count >= 256:
            break
        count *= 2
    if model.name in ("commit", "few_queries"):
        return seconds / max(outcome.queries.sum(), 1)
    size = model.traits(settled, instance).size
    arrivals = size[0] if size else instance.n if instance.left is None else instance.left.sum()
    return seconds / count / arrivals


def timing(data: Path) -> list[bool]:
    """Write docs/choosing.csv, from which `make figures` draws."""
    builder = GridBuilder(Catalogue(nearby=False))
    rows = []
    for name, samples in TIMED.items():
        suite = read_suite(name, builder.resolver.catalogue)
        instances = [case.source.graphs[0].instance for case in cases_of(suite.instances, builder.instances, 0)]
        rivals = rival_entrants(suite.model, name.endswith("_weighted"), builder)
        algorithms = {rival.name: rival.entry.algorithm for rival in rivals}
        lookahead = f"{suite.model}_lookahead"
        algorithms |= {f"{lookahead} samples={count}": built_in(lookahead, samples=count) for count in samples}
        board = mb.compare({"name": lookahead, "samples": samples} if samples else None, suite=name, quiet=True)
        for row in board.dropna(subset="mean_ratio").itertuples():
            if MODELS[suite.model].traits(algorithms[row.algorithm], instances[0]).adaptive:
                times = [_seconds_per_decision(algorithms[row.algorithm], instance) for instance in instances]
                microseconds = float(f"{1e6 * statistics.geometric_mean(times):.2g}")
                rows.append([name, row.algorithm, round(row.mean_ratio, 4), microseconds])
    columns = ["suite", "algorithm", "mean_ratio", "microseconds"]
    pd.DataFrame(rows, columns=columns).to_csv(ROOT / "docs" / "choosing.csv", index=False)
    table(columns, rows)
    return []


if __name__ == "__main__":
    main({section.__name__: section for section in (best, suites, timing)})
