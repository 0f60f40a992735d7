"""The claims of Akrida, Deligkas, Mertzios, Spirakis and Zamaraev, "Matching in Stochastically Evolving Graphs"."""

import math
from fractions import Fraction
from functools import partial
from typing import Any

from scipy.special import betaincinv

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.streams import stream_key
from matchbench.algorithms.kernels.matching.optimum import GraphWorld
from matchbench.algorithms.models.evolving import rounds
from matchbench.algorithms.models.evolving.fpras import fpras
from matchbench.algorithms.models.evolving.tables import first_day_scores
from matchbench.harness.claims.fits import Shape
from matchbench.harness.claims.guarantees import guarantee
from matchbench.harness.claims.lab import AKRIDA, Check, Control, Lab
from matchbench.harness.claims.verdicts import Claim, exact_value, exactly, refutation, upper_bound, witness
from matchbench.harness.engine.driver import call, succeeded
from matchbench.harness.engine.jobs import Task
from matchbench.harness.statistics.intervals import Limits, mean_limits, tail_for

_EPSILON = 0.1
"""The relative error that the FPRAS is asked for."""
_DELTA = 0.25
"""The probability with which the FPRAS may exceed that error."""
_FIXED_SAMPLES = 1000
"""The sample size of the plain mean that is the FPRAS's control."""
_PLAIN_MEAN = Control("plain mean", {"name": "greedy_evolving"}, f"which averages {_FIXED_SAMPLES:,} samples of OPT(G)")
"""The algorithm named here serves only to run the experiment file, which supplies the instances."""

# The arguments of `rounds.design` for the instance of `evolving_price_certified`.
_LEVELS = 300
_ROUNDS = 40
_CLIQUE = 10**12
_TARGET_RATIO = 0.527265
"""The result of `least_ratio` in benchmarks/rounds.py, which takes half a minute to compute."""
_CERTIFYING = Task("checking the certificate")


def _price(lab: Lab, name: str) -> Claim:
    points = [m.point for m in lab.measure(name)]
    method = (
        "Measured ratios on S_n for {sizes}. {shape} "
        "The policy is the solved one where that can be had, and beyond it greedy, which attains Lemma 3's n/2."
    )
    return lab.extrapolate(name, AKRIDA, 2 / 3, 12, points, Shape(power=1, degree=1, reciprocal=True), method)


def _staircase(lab: Lab, name: str) -> Claim:
    (found,) = lab.measure(name)
    bound = found.row.policy_bound
    opt, low, high = mean_limits(found.tally, found.cell.record, "opt")
    limits = Limits(bound / opt, bound / high, bound / low)
    method = (
        f"On a staircase of {found.row.vertices:,} vertices over {found.row.parameters['instance.steps']} days, a "
        f"linear program shows that no policy gets more than {bound:.2f}. The value is that over E[OPT]; greedy "
        f"gets {found.row.ratio:.4f}. Any ratio of at most 2/3 proves Theorem 3."
    )
    return witness(name, AKRIDA, 2 / 3, limits, method)


def _certificate() -> dict[str, float]:
    found = rounds.design(_LEVELS, _ROUNDS, _CLIQUE, _TARGET_RATIO)
    # Rounding up keeps it a valid upper bound.
    ratio = math.ceil(found.prices / found.matches * 10**6) / 10**6
    return {"ratio": ratio, "classes": len(found.groups), "vertices": found.vertices}


def _begin_certificate(lab: Lab, name: str) -> None:
    lab.session.begin([call((), _certificate, task=_CERTIFYING)])


def _certified(lab: Lab, name: str) -> Claim:
    (found,) = succeeded(lab.session.compute([call((), _certificate, task=_CERTIFYING)], "certificate"))
    method = (
        f"Staircases of {_LEVELS} levels joined in {_ROUNDS} rounds: {found['classes']:,} classes, and "
        f"{found['vertices']:.1e} vertices. No policy gets more than the sum of their prices, and an explicit matching "
        "bounds E[OPT] from below, both in exact fractions. Any ratio of at most 2/3 proves Theorem 3. Prices bound "
        f"fractional policies too, so no such certificate can pass the {rounds.WANG_WONG_RATIO} of Wang and Wong, a "
        "figure not checked against the paper."
    )
    return witness(name, AKRIDA, 2 / 3, exactly(found["ratio"]), method)


def _s_n(lab: Lab, name: str) -> Claim:
    rows = lab.solve(lab.problems("evolving", {"name": "s_n", "n": [2, 3, 4, 5]}))
    formula = {n: Fraction(2 * n, 3 * n - 1) for n in (row["instance.n"] for row in rows)}
    shown = next((row for row in rows if Fraction(row["ratio_fraction"]) != formula[row["instance.n"]]), rows[-1])
    n = shown["instance.n"]
    found = ", ".join(row["ratio_fraction"] for row in rows)
    method = f"2n/(3n - 1), shown at n = {n}. Lemma 1's recursion in exact fractions gives {found} for n = 2 to 5."
    return exact_value(name, AKRIDA, float(formula[n]), 12, shown["ratio"], method)


def _split_optimality(more_today: bool, lab: Lab, name: str) -> Claim:
    reading = {"more_today": more_today}
    split = {"name": "split_matching", "exact": True} | reading
    (problem,) = lab.problems("evolving", {"name": "split_counterexample"} | reading, split)
    (row,) = lab.solve([problem])
    share = Fraction(row["alg_fraction"]) / Fraction(row["best_fraction"])
    method = (
        "Theorem 2 says that Split-Matching is optimal over two days. Its undefined OPT* is read as: match the edge, "
        f"then {'go on' if more_today else 'nothing more today'}. With exact expectations it gets "
        f"{row['alg_fraction']} where the best policy gets {row['best_fraction']}; the value is their ratio. "
        f"Stored as {lab.store_counterexample(name, problem.source.instance)}."
    )
    return refutation(name, AKRIDA, 1, exactly(float(share)), share < 1, method)


def _fpras_misses(instance: Instance, given: Any, trials: int, seed: int) -> int:
    truth = first_day_scores(instance)[given]
    keys = (int(stream_key("fpras", seed, instance.digest, given, trial)) for trial in range(trials))
    return int(sum(abs(fpras(instance, _EPSILON, _DELTA, given, key) - truth) > _EPSILON * truth for key in keys))


def _plain_mean_misses(instance: Instance, given: Any, trials: int, seed: int) -> int:
    truth = first_day_scores(instance)[given]
    world = GraphWorld(instance)
    samples = world.optimum(stream_key("plain mean", seed, instance.digest), 0, trials * _FIXED_SAMPLES)
    return int((abs(samples.reshape(trials, -1).mean(axis=1) - truth) > _EPSILON * truth).sum())


def _fpras(lab: Lab, name: str) -> Claim:
    trials = 100 if lab.profile == "quick" else 800
    count_misses = _plain_mean_misses if lab.control else _fpras_misses
    conditions = [None] if lab.control else [None, 0, "nothing"]
    calls = []
    for measured in lab.measure(name):
        instance = measured.cell.instance
        possible = first_day_scores(instance)
        for given in conditions:
            if given in possible:
                arguments = given, trials, lab.seed
                calls.append(call((instance.digest, *arguments), count_misses, instance, *arguments))
    misses = max(succeeded(lab.session.compute(calls, "FPRAS")))
    tail = tail_for(len(calls))
    low = betaincinv(misses, trials - misses + 1, tail) if misses else 0.0
    high = betaincinv(misses + 1, trials - misses, 1 - tail) if misses < trials else 1.0
    method = (
        "This judges our estimator, which replaces the paper's fallback for unlikely edges by a stopping rule. "
        f"An upper bound: the share of {trials} runs that miss the exact value by more than eps = {_EPSILON}, "
        f"in the worst of {len(calls)} cases of OPT(G), OPT(G|e) and OPT(G|nothing), "
        "some with very unlikely edges. Clopper-Pearson limits, adjusted for the number of cases."
    )
    return upper_bound(name, AKRIDA, _DELTA, Limits(misses / trials, float(low), float(high)), method)


CHECKS: dict[str, Check] = {
    "greedy_evolving_guarantee": guarantee(AKRIDA, 0.5, "", Control("patient", {"name": "patient"})),
    "evolving_price": Check(_price, sampled=True),
    "evolving_price_best": Check(_staircase, sampled=True),
    "evolving_price_certified": Check(_certified, begin=_begin_certificate),
    "evolving_s_n": Check(_s_n),
    "split_optimality": Check(partial(_split_optimality, True)),
    "split_optimality_other_reading": Check(partial(_split_optimality, False)),
    "fpras_error_rate": Check(_fpras, sampled=True, controls=(_PLAIN_MEAN,)),
}
