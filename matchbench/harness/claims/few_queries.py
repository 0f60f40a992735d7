"""The constants, tight examples and lemmas of the two few-queries papers."""

import math
from collections.abc import Callable
from functools import partial

from scipy.optimize import minimize_scalar

from matchbench.algorithms.models.few_queries.formulas import fractional_bound
from matchbench.harness.claims.controls import ONE_MATCHING
from matchbench.harness.claims.fits import Shape
from matchbench.harness.claims.lab import ASSADI, FARHADI, Check, Control, Lab, Measured
from matchbench.harness.claims.verdicts import Claim, estimated_value, exact_value, largest_met, lower_bound, refutation
from matchbench.harness.statistics.intervals import Limits, estimate, mean_limits, tail_for


def _constant(lab: Lab, name: str) -> Claim:
    worst = minimize_scalar(fractional_bound, bounds=(0, 1), options={"xatol": 1e-12})
    return exact_value(
        name, FARHADI, 0.6568, 4, worst.fun, f"The minimum of (2q^2 - q + 1)/(1 + q), at q = {worst.x:.6f}."
    )


def _fractional_limit(about: str, shape: Shape, lab: Lab, name: str) -> Claim:
    points = [m.point for m in lab.measure(name)]
    method = (
        f"{about} Measured on coronas of n = {points[0][0]} to {points[-1][0]} with p_v p_e = sqrt(2) - 1, R = 4n, "
        f"eps = 0, and tau set so that only pendants are crucial. {shape}"
    )
    return estimated_value(name, FARHADI, 0.6568, 4, lab.fit_limit(name, points, shape), method)


def _odd_sets(lab: Lab, name: str) -> Claim:
    rows = [m.row for m in lab.measure(name)]
    method = (
        "Lemma 17: no set U of at most 1/eps vertices holds more than floor(|U|/2). The value is the largest share of "
        f"that met, over every odd set in every realisation of {len(rows)} cells: small coronas and cliques at "
        f"eps = 0.33 and 0.2, with tau = eps^2 p / 2. {sum(row.extras['crucial_share'] < 1 for row in rows)} of the "
        "cells have edges that are not crucial."
    )
    return largest_met(name, FARHADI, 1, max(row.extras["max_odd_set"] for row in rows), method)


def _edcs_tight(lab: Lab, name: str) -> Claim:
    (found,) = lab.measure(name)
    alg, opt = found.row.alg_mean, found.row.opt_mean
    method = f"Nothing is random in {found.name}: the EDCS matches {alg:.0f} of {opt:.0f}."
    return exact_value(name, FARHADI, 2 / 3, 12, found.row.ratio, method)


def _overfilled(lab: Lab, name: str) -> Claim:
    printed, corrected = lab.measure(name)
    load = printed.row.extras["max_load"]
    method = (
        "The crucial-edge step is said to keep every vertex's load at most 1. The value is the largest load met in "
        f"{printed.name}; with 1 - q/p_v in place of 1 - q it is {corrected.row.extras['max_load']:.4f}. "
        f"Stored as {lab.store_counterexample(name, printed.cell.instance)}."
    )
    return refutation(name, FARHADI, 1, Limits(load, load, math.inf), load > 1 + 1e-9, method)


def _is_large(m: Measured, p: float, tail: float) -> Limits:
    """The b-matching's size over what Lemma 4.1 promises."""
    opt, low, high = mean_limits(m.tally, m.cell.record, "opt", tail)
    b = math.floor(1 / p)
    return Limits(*(m.row.queries_mean / ((b - 1) * optimum) for optimum in (opt, high, low)))


def _is_realised(m: Measured, p: float, tail: float) -> Limits:
    """The b-matching's expected matching over what Lemma 4.4 promises."""
    promised = (1 - 3 * p) * m.row.queries_mean / math.floor(1 / p) / 3
    return mean_limits(m.tally, m.cell.record, "alg", tail).over(promised)


def _ratio(m: Measured, p: float, tail: float) -> Limits:
    return estimate(m.tally, m.cell.record, tail) or Limits(1, 0, 1)


def _b_matching(
    figure: Callable[[Measured, float, float], Limits], bound: float, about: str, lab: Lab, name: str
) -> Claim:
    measured = lab.measure(name)
    cells = [figure(m, float(m.cell.instance.p_edge[0]), tail_for(len(measured))) for m in measured]
    grid = f"B is a maximum b-matching with b = floor(1/p). Worst of {len(measured)} cells, with adjusted limits."
    return lower_bound(name, ASSADI, bound, cells, f"{about} {grid}")


def _karp_sipser(lab: Lab, name: str) -> Claim:
    shape = Shape(power=1, degree=1)
    rows = [m.row for m in lab.measure(name)]
    points = [(row.vertices, 2 * row.opt_mean / row.vertices, 2 * row.opt_se / row.vertices) for row in rows]
    method = (
        f"The share of its vertices that G(n, 1/n) matches, for n = {points[0][0]} to {points[-1][0]}: "
        f"the constant of Appendix B's graph. {shape}"
    )
    return estimated_value(name, ASSADI, 0.5441, 4, lab.fit_limit(name, points, shape), method)


_TIGHT = "The ratio of the proof's fractional procedures. The analysis is tight; the algorithm does far better."
_UNSCALED = "The bound directly: the procedures without their scaling step, whose loss vanishes only slowly with n."
_DROPOUTS = "The procedures with our correction, when vertices may drop out."
_ALONE = "Section 7: the ratio of B alone, against the 1/3 that the two lemmas give as p tends to 0."
_SAMPLED: dict[str, Callable[[Lab, str], Claim]] = {
    "sampling_tight": partial(_fractional_limit, _TIGHT, Shape(power=0.5, degree=2)),
    "sampling_tight_unscaled": partial(_fractional_limit, _UNSCALED, Shape(power=1, degree=1, reciprocal=True)),
    "sampling_dropouts": partial(_fractional_limit, _DROPOUTS, Shape(power=0.5, degree=2)),
    "edcs_tight": _edcs_tight,
    "vertex_load": _overfilled,
    "odd_sets": _odd_sets,
    "lemma_4_1": partial(_b_matching, _is_large, 1, "|B| over (b - 1) E[OPT]."),
    "lemma_4_4": partial(_b_matching, _is_realised, 1, "B's expected matching over (1 - 3p) N/3, where |B| = bN."),
    "b_matching_alone": partial(_b_matching, _ratio, 1 / 3, _ALONE),
    "karp_sipser_share": _karp_sipser,
}
_UNSPLIT = Control(
    "fractional tau=1 scaling=false",
    {"name": "fractional", "odd_sets": True, "epsilon": 0.2, "tau": 1, "scaling": False},
    "which takes no edge as crucial and scales nothing down",
)
_CONTROLS = {
    "odd_sets": (_UNSPLIT,),
    "lemma_4_1": (ONE_MATCHING,),
    "lemma_4_4": (Control("omniscient", {"name": "omniscient"}, "whose edges obey no bound on their degrees"),),
    "b_matching_alone": (ONE_MATCHING,),
}
CHECKS: dict[str, Check] = {"sampling_constant": Check(_constant)} | {
    name: Check(judge, sampled=True, controls=_CONTROLS.get(name, ())) for name, judge in _SAMPLED.items()
}
