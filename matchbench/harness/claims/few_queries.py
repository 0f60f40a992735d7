"""The claims about the few-queries model.

They are the guarantees, constants, tight examples and lemmas of Farhadi et al. and of Assadi et al., and two stronger
guarantees for the sampling algorithm from other papers.
"""

import math
from collections.abc import Callable
from functools import partial

from scipy.optimize import minimize_scalar

from matchbench.algorithms.models.few_queries.formulas import fractional_bound
from matchbench.harness.claims.controls import ONE_MATCHING
from matchbench.harness.claims.fits import Shape
from matchbench.harness.claims.guarantees import IN_FULL, guarantee, on_grid_of
from matchbench.harness.claims.lab import ASSADI, FARHADI, Check, Control, Lab, Measured, from_other_papers
from matchbench.harness.claims.verdicts import Claim, exact_value, lower_bound, refutation, sampled_maximum
from matchbench.harness.statistics.intervals import Limits, estimate, mean_limits, tail_for


def _constant(lab: Lab, name: str) -> Claim:
    worst = minimize_scalar(fractional_bound, bounds=(0, 1), options={"xatol": 1e-12})
    method = f"The minimum of (2q^2 - q + 1)/(1 + q), at q = {worst.x:.6f}."
    return exact_value(name, FARHADI, 0.6568, 4, worst.fun, method)


def _fractional_limit(about: str, shape: Shape, lab: Lab, name: str) -> Claim:
    points = [m.point for m in lab.measure(name)]
    method = (
        " Measured on coronas of {sizes} with p_v p_e = sqrt(2) - 1, R = 4n, "
        "eps = 0, and tau set so that only pendants are crucial. {shape}"
    )
    return lab.extrapolate(name, FARHADI, 0.6568, 4, points, shape, about + method)


def _odd_sets(lab: Lab, name: str) -> Claim:
    rows = [m.row for m in lab.measure(name)]
    method = (
        "Lemma 17: no set U of at most 1/eps vertices holds more than floor(|U|/2). The value is the largest share of "
        f"that met, over every odd set in every realisation of {len(rows)} cells: small coronas and cliques at "
        f"eps = 0.33 and 0.2, with tau = eps^2 p / 2. {sum(row.extras['crucial_share'] < 1 for row in rows)} of the "
        "cells have edges that are not crucial."
    )
    return sampled_maximum(name, FARHADI, 1, max(row.extras["max_odd_set"] for row in rows), method)


def _edcs_tight(lab: Lab, name: str) -> Claim:
    (found,) = lab.measure(name)
    alg, opt = found.row.alg_mean, found.row.opt_mean
    method = f"Nothing is random in {found.name}: the EDCS matches {alg:.0f} of {opt:.0f}."
    return exact_value(name, FARHADI, 2 / 3, 12, found.row.ratio, method)


def _vertex_load(lab: Lab, name: str) -> Claim:
    printed, corrected = lab.measure(name)
    load = printed.row.extras["max_load"]
    method = (
        "The crucial-edge step is said to keep every vertex's load at most 1. The value is the largest load met in "
        f"{printed.name}; with 1 - q/p_v in place of 1 - q it is {corrected.row.extras['max_load']:.4f}. "
        f"Stored as {lab.store_counterexample(name, printed.cell.instance)}."
    )
    return refutation(name, FARHADI, 1, Limits(load, load, math.inf), load > 1 + 1e-9, method)


def _size_over_bound(m: Measured, p: float, tail: float) -> Limits:
    """The b-matching's size, divided by the lower bound of Lemma 4.1."""
    opt, low, high = mean_limits(m.tally, m.cell.record, "opt", tail)
    b = math.floor(1 / p)
    return Limits(*(m.row.queries_mean / ((b - 1) * optimum) for optimum in (opt, high, low)))


def _matching_over_bound(m: Measured, p: float, tail: float) -> Limits:
    """The b-matching's expected matching, divided by the lower bound of Lemma 4.4."""
    promised = (1 - 3 * p) * m.row.queries_mean / math.floor(1 / p) / 3
    return mean_limits(m.tally, m.cell.record, "alg", tail).over(promised)


def _ratio(m: Measured, p: float, tail: float) -> Limits:
    return estimate(m.tally, m.cell.record, tail) or Limits(1, 0, 1)


def _b_matching(
    figure: Callable[[Measured, float, float], Limits], bound: float, about: str, control: Control
) -> Check:
    """A claim that a `figure` of the b-matching, given a cell, its p and a tail probability, is at least `bound`."""

    def judge(lab: Lab, name: str) -> Claim:
        measured = lab.measure(name)
        cells = [figure(m, float(m.cell.instance.p_edge[0]), tail_for(len(measured))) for m in measured]
        grid = f"B is a maximum b-matching with b = floor(1/p). Worst of {len(measured)} cells, with adjusted limits."
        return lower_bound(name, ASSADI, bound, cells, f"{about} {grid}")

    return Check(judge, sampled=True, controls=(control,))


def _karp_sipser(lab: Lab, name: str) -> Claim:
    rows = [m.row for m in lab.measure(name)]
    points = [(row.vertices, 2 * row.opt_mean / row.vertices, 2 * row.opt_se / row.vertices) for row in rows]
    about = "The share of its vertices that G(n, 1/n) matches, for {sizes}: the constant of Appendix B's graph. {shape}"
    return lab.extrapolate(name, ASSADI, 0.5441, 4, points, Shape(power=1, degree=1), about)


_TIGHT = "The ratio of the proof's fractional procedures. The analysis is tight; the algorithm does far better."
_UNSCALED = "The bound directly: the procedures without their scaling step, whose loss vanishes only slowly with n."
_DROPOUTS = "The procedures with our correction, when vertices may drop out."
_ALONE = "Section 7: the ratio of B alone, against the 1/3 that the two lemmas give as p tends to 0."
_LEMMA_4_4 = "B's expected matching over (1 - 3p) N/3, where |B| = bN."
_RULE = "ceil(3 max(1, ln(1/p)) / p)"
_ROUNDS = f"R = {_RULE}, with p = p_v^2 p_e. {IN_FULL}"
_EDCS = (
    "The claim is 2/3 - eps for a large beta; here eps = 0.05 and beta = ceil(7 max(1, ln(1/p)) / p). "
    "It is false for a small one: beta = 3, the default at p = 1, gets 1/2 on instance=paw."
)
_UNEQUAL = "Where the chances differ widely, p is the least of them: the default R, by their mean, falls short."
_ADAPTIVE = f"R = {_RULE}. The claim is 1 - eps for any eps; here eps = 0.1."
_UNCHECKED = "That the paper's algorithm is this one was not checked against the paper."
_LIMIT = f"The claim is 1 - eps for any eps; here eps = 0.1 and R = 32. {_UNCHECKED}"

_RANDOM_K = Control("random_k k=8", {"name": "random_k", "k": 8})
_COVER = Control("matching_cover", {"name": "matching_cover"})
_OMNISCIENT = Control("omniscient", {"name": "omniscient"}, "whose edges obey no bound on their degrees")
_UNSPLIT = Control(
    "fractional tau=1 scaling=false",
    {"name": "fractional", "odd_sets": True, "epsilon": 0.2, "tau": 1, "scaling": False},
    "which takes no edge as crucial and scales nothing down",
)

_OTHERS = {
    "sampling_weighted_guarantee": on_grid_of(
        "weighted_guarantee", "Derakhshan and Saneian", 0.68, _UNCHECKED, _RANDOM_K
    ),
    "sampling_limit_guarantee": guarantee("Behnezhad, Derakhshan and Hajiaghayi", 0.9, _LIMIT, _COVER),
}
CHECKS: dict[str, Check] = {
    "sampling_guarantee": guarantee(FARHADI, 0.6568, f"{_ROUNDS} {_UNEQUAL}", _RANDOM_K),
    "edcs_guarantee": guarantee(FARHADI, 2 / 3, _EDCS, _RANDOM_K),
    "weighted_guarantee": guarantee(FARHADI, 0.501, _ROUNDS, _RANDOM_K),
    "beating_half_guarantee": guarantee(ASSADI, 0.5001, _ROUNDS, _RANDOM_K, _COVER),
    "cover_guarantee": guarantee(ASSADI, 0.5, _ROUNDS, _RANDOM_K),
    "adaptive_guarantee": guarantee(ASSADI, 0.9, _ADAPTIVE, _COVER),
    "sampling_constant": Check(_constant),
    "sampling_tight": Check(partial(_fractional_limit, _TIGHT, Shape(power=0.5, degree=2)), sampled=True),
    "sampling_tight_unscaled": Check(
        partial(_fractional_limit, _UNSCALED, Shape(power=1, degree=1, reciprocal=True)), sampled=True
    ),
    "sampling_dropouts": Check(partial(_fractional_limit, _DROPOUTS, Shape(power=0.5, degree=2)), sampled=True),
    "edcs_tight": Check(_edcs_tight, sampled=True),
    "vertex_load": Check(_vertex_load, sampled=True),
    "odd_sets": Check(_odd_sets, sampled=True, controls=(_UNSPLIT,)),
    "lemma_4_1": _b_matching(_size_over_bound, 1, "|B| over (b - 1) E[OPT].", ONE_MATCHING),
    "lemma_4_4": _b_matching(_matching_over_bound, 1, _LEMMA_4_4, _OMNISCIENT),
    "b_matching_alone": _b_matching(_ratio, 1 / 3, _ALONE, ONE_MATCHING),
    "karp_sipser_share": Check(_karp_sipser, sampled=True),
} | from_other_papers(_OTHERS)
