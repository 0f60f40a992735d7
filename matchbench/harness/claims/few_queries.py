"""The constants, tight examples and lemmas of the two few-queries papers."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from scipy.optimize import minimize_scalar

from matchbench.algorithms.few_queries.fractional import Fractional
from matchbench.algorithms.few_queries.odd_sets import odd_set_load
from matchbench.algorithms.formulas import fractional_bound
from matchbench.algorithms.instance import Instance
from matchbench.algorithms.streams import stream_key
from matchbench.harness.claims.fits import Shape
from matchbench.harness.claims.lab import ASSADI, FARHADI, Lab, Measured, joint_limits
from matchbench.harness.claims.verdicts import Claim, estimated_value, exact_value, largest_met, lower_bound, refutation
from matchbench.harness.instances import generators, hard
from matchbench.harness.session import call, succeeded
from matchbench.harness.statistics import Limits, mean_limits, tail_for

_TIGHT = math.sqrt(2) - 1


def _fractional_limit(lab: Lab, name: str, about: str, p_vertex: float = 1, scaling: bool = True) -> Claim:
    """On the corona, where a vertex of the clique has its pendant with chance sqrt(2) - 1."""
    sizes, cells = lab.profile.coronas[: None if scaling else -2], []
    for n in sizes:
        procedures = {"name": "fractional", "rounds": 4 * n, "samples": 4 * n, "epsilon": 0, "tau": 0.2 * p_vertex}
        corona = {"name": "corona", "n": n, "p_edge": _TIGHT / p_vertex, "p_vertex": p_vertex}
        cells += lab.cells([corona], [procedures | {"scaling": scaling}], 256 * ((1200 if scaling else 3600) // n))
    shape = Shape(power=0.5, degree=2) if scaling else Shape(power=1, degree=1, reciprocal=True)
    limits = lab.fit_limit(name, [m.point for m in lab.measure(cells)], shape)
    method = (
        f"{about} Measured on coronas of n = {sizes[0]} to {sizes[-1]} with p_v p_e = sqrt(2) - 1, R = 4n, eps = 0, "
        f"and tau set so that only pendants are crucial. {shape}"
    )
    return estimated_value(name, FARHADI, 0.6568, 4, limits, method)


def _sampling(lab: Lab) -> Iterator[Claim]:
    worst = minimize_scalar(fractional_bound, bounds=(0, 1), options={"xatol": 1e-12})
    method = f"The minimum of (2q^2 - q + 1)/(1 + q), at q = {worst.x:.6f}."
    yield exact_value("sampling_constant", FARHADI, 0.6568, 4, worst.fun, method)
    about = "The ratio of the proof's fractional procedures. The analysis is tight; the algorithm does far better."
    yield _fractional_limit(lab, "sampling_tight", about)
    about = "The bound directly: the procedures without their scaling step, whose loss vanishes only slowly with n."
    yield _fractional_limit(lab, "sampling_tight_unscaled", about, scaling=False)
    about = "The procedures with our correction, when vertices stay with chance 0.8."
    yield _fractional_limit(lab, "sampling_dropouts", about, p_vertex=0.8)


def _odd_set_load(instance: Instance, epsilon: float, count: int, seed: int) -> tuple[float, float]:
    """The largest load met, and the share of replications in which edges that are not crucial have any value."""
    tau = epsilon**2 * float(instance.p_realised.min()) / 2
    rng = np.random.default_rng(stream_key("odd sets", seed, instance.digest))
    values, crucial = Fractional(5000, 5000, epsilon, tau).matchings(instance, count, rng)
    return odd_set_load(instance, values, int(1 / epsilon)), float(values[:, ~crucial].any(axis=1).mean())


def _odd_sets(lab: Lab) -> Claim:
    shapes = hard.corona(3), hard.corona(5), hard.corona(7), generators.complete(5), generators.complete(7)
    graphs = [g.replace(p_edge=p, p_vertex=q) for g in shapes for p, q in ((0.9, 1), (0.97, 0.98), (0.5, 0.7))]
    count, cases = 200 * lab.profile.effort, list(itertools.product(graphs, (1 / 3, 0.2)))
    calls = [call((g.digest, eps, count, lab.seed), _odd_set_load, g, eps, count, lab.seed) for g, eps in cases]
    loads, mixed = zip(*succeeded(lab.session.compute(calls, "odd sets")), strict=True)
    method = (
        "Lemma 17: no set U of at most 1/eps vertices holds more than floor(|U|/2). The value is the largest share of "
        f"that met, over every odd set in {count} realisations of each of {len(cases)} cases: small coronas and "
        "cliques at eps = 1/3 and 1/5, with tau = eps^2 p / 2, which is as large as the proof of Lemma 11 allows. "
        f"{sum(map(bool, mixed))} of the cases use edges that are not crucial."
    )
    return largest_met("odd_sets", FARHADI, 1, max(loads), method)


def _edcs_tight(lab: Lab) -> Claim:
    graph = {"name": "six_layer", "k": lab.profile.size, "d": 3, "p_edge": 1}
    (found,) = lab.measure(lab.cells([graph], [{"name": "edcs", "beta": 7}], 1))
    alg, opt = found.row["alg_mean"], found.row["opt_mean"]
    method = f"Nothing is random in {found.name}: the EDCS matches {alg:.0f} of {opt:.0f}."
    return exact_value("edcs_tight", FARHADI, 2 / 3, 12, found.row["ratio"], method)


def _overfilled(lab: Lab) -> Claim:
    procedures = {"name": "fractional", "rounds": 4000, "samples": 4000, "epsilon": 0.01, "tau": 0.1}
    graph = {"name": "corona", "n": 60, "p_edge": 0.8, "p_vertex": 0.5}
    printed, corrected = lab.measure(lab.cells([graph], [procedures | {"form": ["printed", "corrected"]}], 512))
    load = printed.row["max_load"]
    method = (
        "The crucial-edge step is said to keep every vertex's load at most 1. The value is the largest load met in "
        f"{printed.name}; with 1 - q/p_v in place of 1 - q it is {corrected.row['max_load']:.4f}. "
        f"Stored as {lab.store_counterexample('vertex_load', printed.cell.instance)}."
    )
    return refutation("vertex_load", FARHADI, 1, Limits(load, load, math.inf), load > 1 + 1e-9, method)


def _b_matching_lemmas(lab: Lab) -> Iterator[Claim]:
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

    def sides(m: Measured) -> tuple[Limits, Limits]:
        p, size = float(m.cell.instance.p_edge[0]), m.row["queries_mean"]
        b, (opt, opt_low, opt_high) = math.floor(1 / p), mean_limits(m.tally, m.cell.record, "opt", tail)
        promised = (1 - 3 * p) * size / b / 3
        large = Limits(*(size / ((b - 1) * x) for x in (opt, opt_high, opt_low)))
        return large, Limits(*(x / promised for x in mean_limits(m.tally, m.cell.record, "alg", tail)))

    large, realised = zip(*map(sides, measured), strict=True)
    grid = f"B is a maximum b-matching with b = floor(1/p). Worst of {len(measured)} cells, with adjusted limits."
    yield lower_bound("lemma_4_1", ASSADI, 1, large, f"|B| over (b - 1) E[OPT]. {grid}")
    yield lower_bound(
        "lemma_4_4", ASSADI, 1, realised, f"B's expected matching over (1 - 3p) N/3, where |B| = bN. {grid}"
    )
    method = f"Section 7: the ratio of B alone, against the 1/3 that the two lemmas give as p tends to 0. {grid}"
    yield lower_bound("b_matching_alone", ASSADI, 1 / 3, joint_limits(measured), method)


def _karp_sipser(lab: Lab) -> Claim:
    sizes, shape = (25, 50, 100, 200, 400), Shape(power=1, degree=1)
    measured = lab.measure(
        lab.cells([{"name": "complete", "n": n, "p_edge": 1 / n} for n in sizes], ["omniscient"], 4096)
    )
    points = [(n, 2 * m.row["opt_mean"] / n, 2 * m.row["opt_se"] / n) for n, m in zip(sizes, measured, strict=True)]
    method = (
        f"The share of its vertices that G(n, 1/n) matches, for n = {sizes[0]} to {sizes[-1]}: "
        f"the constant of Appendix B's graph. {shape}"
    )
    return estimated_value(
        "karp_sipser_share", ASSADI, 0.5441, 4, lab.fit_limit("karp_sipser_share", points, shape), method
    )


def claims(lab: Lab) -> Iterator[Claim]:
    yield from _sampling(lab)
    yield _edcs_tight(lab)
    yield _overfilled(lab)
    yield _odd_sets(lab)
    yield from _b_matching_lemmas(lab)
    yield _karp_sipser(lab)
