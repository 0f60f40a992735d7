"""The claims of Akrida, Deligkas, Mertzios, Spirakis and Zamaraev, "Matching in Stochastically Evolving Graphs"."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from scipy.special import betaincinv

from matchbench.algorithms.evolving.fpras import fpras
from matchbench.algorithms.evolving.tables import first_day_scores
from matchbench.algorithms.instance import Instance, Lifetimes
from matchbench.algorithms.streams import stream_key
from matchbench.harness.claims.fits import Shape
from matchbench.harness.claims.lab import AKRIDA, Lab
from matchbench.harness.claims.verdicts import Claim, estimated_value, exact_value, exactly, refutation, upper_bound
from matchbench.harness.instances import hard
from matchbench.harness.session import call, succeeded
from matchbench.harness.statistics import Limits, tail_for

_SOLVED_UP_TO = 8
_EPSILON, _DELTA = 0.1, 0.25


def _price(lab: Lab) -> Claim:
    sizes = lab.profile.s_n
    cells = lab.cells([{"name": "s_n", "n": [n for n in sizes if n <= _SOLVED_UP_TO]}], ["optimal_evolving"], 20_000)
    cells += lab.cells([{"name": "s_n", "n": [n for n in sizes if n > _SOLVED_UP_TO]}], ["greedy_evolving"], 5_000)
    shape = Shape(power=1, degree=1, reciprocal=True)
    limits = lab.fit_limit("evolving_price", [m.point for m in lab.measure(cells)], shape)
    method = (
        f"Measured ratios on S_n for n = {sizes[0]} to {sizes[-1]}. {shape} "
        f"The policy is the solved one up to n = {_SOLVED_UP_TO}, and beyond it greedy, which attains Lemma 3's n/2."
    )
    return estimated_value("evolving_price", AKRIDA, 2 / 3, 12, limits, method)


def _s_n(lab: Lab) -> Claim:
    rows = lab.solve(lab.problems("evolving", [{"name": "s_n", "n": [2, 3, 4, 5]}]))
    formula = {n: Fraction(2 * n, 3 * n - 1) for n in (row["instance.n"] for row in rows)}
    shown = next((row for row in rows if Fraction(row["ratio_fraction"]) != formula[row["instance.n"]]), rows[-1])
    n, found = shown["instance.n"], ", ".join(row["ratio_fraction"] for row in rows)
    method = f"2n/(3n - 1), shown at n = {n}. Lemma 1's recursion in exact fractions gives {found} for n = 2 to 5."
    return exact_value("evolving_s_n", AKRIDA, float(formula[n]), 12, shown["ratio"], method)


def _split_optimality(lab: Lab, more_today: bool) -> Claim:
    name, reading = "split_optimality" + "_other_reading" * (not more_today), {"more_today": more_today}
    split = {"name": "split_matching", "exact": True} | reading
    (problem,) = lab.problems("evolving", [{"name": "split_counterexample"} | reading], split)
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


def _fpras(lab: Lab) -> Claim:
    rare = Instance(4, [0, 1, 0], [2, 3, 3], lifetimes=Lifetimes.of([1, 1, 2, 2], [[0.9999, 0.0001]] * 2 + [[1]] * 2))
    instances, trials = (hard.s_n(4), hard.figure2(), hard.split_counterexample()), 100 * lab.profile.effort
    cases = [*((instance, given) for instance in instances for given in (None, 0, "nothing")), (rare, None)]
    calls = [call((i.digest, given, trials, lab.seed), _fpras_misses, i, given, trials, lab.seed) for i, given in cases]
    misses, tail = max(succeeded(lab.session.compute(calls, "FPRAS"))), tail_for(len(cases))
    low = betaincinv(misses, trials - misses + 1, tail) if misses else 0.0
    high = betaincinv(misses + 1, trials - misses, 1 - tail) if misses < trials else 1.0
    method = (
        "This judges our estimator, which replaces the paper's fallback for unlikely edges by a stopping rule. "
        f"An upper bound: the share of {trials} runs that miss the exact value by more than eps = {_EPSILON}, "
        f"in the worst of {len(cases)} cases of OPT(G), OPT(G|e) and OPT(G|nothing), "
        "one with very unlikely edges. Clopper-Pearson limits, adjusted for the number of cases."
    )
    return upper_bound("fpras_error_rate", AKRIDA, _DELTA, Limits(misses / trials, float(low), float(high)), method)


def claims(lab: Lab) -> Iterator[Claim]:
    yield from (_price(lab), _s_n(lab), _split_optimality(lab, True), _split_optimality(lab, False), _fpras(lab))
