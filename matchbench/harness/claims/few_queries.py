"""The constants, tight examples and lemmas of the two few-queries papers."""

import math
from collections.abc import Iterator

from scipy.optimize import minimize_scalar

from matchbench.algorithms.formulas import fractional_bound
from matchbench.harness.claims.lab import (
    ASSADI,
    FARHADI,
    Lab,
    Measured,
    claim,
    estimated_value,
    exact_value,
    lower_bound,
    tail_for,
)
from matchbench.harness.statistics import estimate, mean_limits
from matchbench.harness.store.tables import Row


def _sampling(lab: Lab) -> Iterator[Row]:
    worst = minimize_scalar(fractional_bound, bounds=(0, 1), options={"xatol": 1e-12})
    method = f"The minimum of (2q^2 - q + 1)/(1 + q), at q = {worst.x:.6f}."
    yield exact_value("sampling_constant", FARHADI, 0.6568, 4, worst.fun, method)
    sizes, cells = lab.profile.coronas, []
    for n in sizes:
        procedures = {"name": "fractional", "rounds": 10 * n, "samples": 10 * n, "epsilon": 0, "tau": 0.2}
        blocks = max(5, 1500 // n) if n <= 200 else 2
        cells += lab.cells([{"name": "corona", "n": n, "p_edge": math.sqrt(2) - 1}], [procedures], 256 * blocks)
    limits = lab.fit_limit("sampling_tight", lab.measure(cells), power=0.5, reciprocal=False)
    method = (
        "The limit of the fractional procedures' measured ratio as a line in 1/sqrt(n), "
        f"on coronas of n = {sizes[0]} to {sizes[-1]} at p = sqrt(2) - 1, "
        "with R = 10n, eps = 0, and tau = 0.2 so that only pendants are crucial. "
        "The limits cover sampling error, not the curvature that a line ignores. "
        "The analysis is tight; the algorithm does far better."
    )
    yield estimated_value("sampling_tight", FARHADI, 0.6568, limits, method)


def _edcs_tight(lab: Lab) -> Row:
    graph = {"name": "six_layer", "k": lab.profile.size, "d": 3, "p_edge": 1}
    (found,) = lab.measure(lab.cells([graph], [{"name": "edcs", "beta": 7}], 1))
    alg, opt = found.row["alg_mean"], found.row["opt_mean"]
    method = f"Nothing is random in {found.name}: the EDCS matches {alg:.0f} of {opt:.0f}."
    return exact_value("edcs_tight", FARHADI, 2 / 3, 12, found.row["ratio"], method)


def _overfilled(lab: Lab) -> Row:
    procedures = {"name": "fractional", "rounds": 4000, "samples": 4000, "epsilon": 0.01, "tau": 0.1}
    graph = {"name": "corona", "n": 60, "p_edge": 0.8, "p_vertex": 0.5}
    printed, corrected = lab.measure(lab.cells([graph], [procedures | {"form": ["printed", "corrected"]}], 512))
    load = printed.row["max_load"]
    method = (
        "The crucial-edge step is said to keep every vertex's load at most 1. The value is the largest load met in "
        f"{printed.name}; with 1 - q/p_v in place of 1 - q it is {corrected.row['max_load']:.4f}. "
        f"Stored as {lab.store_counterexample('vertex_load', printed.cell.instance)}."
    )
    return claim("vertex_load", FARHADI, "theorem", 1, [load], "refuted" if load > 1 + 1e-9 else "inconclusive", method)


def _b_matching_lemmas(lab: Lab) -> Iterator[Row]:
    size, p_edge = lab.profile.size, [0.02, 0.1, 0.25]
    instances = [
        {"name": "complete", "n": 2 * size, "p_edge": p_edge},
        {"name": "four_layer", "n": size, "p_edge": p_edge},
        {"name": "corona", "n": size, "p_edge": p_edge},
        {"name": "saidman", "n": 3 * size, "p_edge": p_edge},
        {"name": "appendix_b", "n": 3 * size, "p": p_edge[1:]},
    ]
    alone_b = [{"name": "beating_half", "variant": "small_p", "rounds": 0}]
    # On a path Lemma 4.1 has the least slack, so that takes the most replications.
    paths = lab.cells([{"name": "path", "n": size, "p_edge": p_edge}], alone_b, 200_000)
    measured = lab.measure(paths + lab.cells(instances, alone_b, 2048))
    tail = tail_for(len(measured))

    def sides(m: Measured) -> tuple[list[float], list[float]]:
        p, size = float(m.cell.instance.p_edge[0]), m.row["queries_mean"]
        b, (opt, opt_low, opt_high) = math.floor(1 / p), mean_limits(m.tally, "opt", tail)
        promised = (1 - 3 * p) * size / b / 3
        large = [size / ((b - 1) * x) for x in (opt, opt_high, opt_low)]
        return large, [x / promised for x in mean_limits(m.tally, "alg", tail)]

    large, realised = zip(*map(sides, measured), strict=True)
    grid = f"B is a maximum b-matching with b = floor(1/p). Worst of {len(measured)} cells, with adjusted limits."
    yield lower_bound("lemma_4_1", ASSADI, 1, large, f"|B| over (b - 1) E[OPT]. {grid}")
    yield lower_bound(
        "lemma_4_4", ASSADI, 1, realised, f"B's expected matching over (1 - 3p) N/3, where |B| = bN. {grid}"
    )
    alone = [found for m in measured if (found := estimate(m.tally, m.cell.description, tail))]
    method = f"Section 7: the ratio of B alone, against the 1/3 that the two lemmas give as p tends to 0. {grid}"
    yield lower_bound("b_matching_alone", ASSADI, 1 / 3, alone, method)


def _karp_sipser(lab: Lab) -> Row:
    n = 10 * lab.profile.size
    (found,) = lab.measure(lab.cells([{"name": "complete", "n": n, "p_edge": 1 / n}], ["omniscient"], 1024))
    limits = [2 * x / n for x in mean_limits(found.tally, "opt", tail_for(1))]
    method = f"The share of its vertices that G(n, 1/n) matches, at n = {n}: the constant of Appendix B's graph."
    return estimated_value("karp_sipser_share", ASSADI, 0.5441, limits, method)


def claims(lab: Lab) -> Iterator[Row]:
    yield from _sampling(lab)
    yield _edcs_tight(lab)
    yield _overfilled(lab)
    yield from _b_matching_lemmas(lab)
    yield _karp_sipser(lab)
