"""The best exchange among many arcs, by column generation. Each stage runs only if those before it leave a gap.

1. The assignment problem gives an upper bound, and a local search tries to meet it. In dense pools it mostly does.
2. Column generation solves the linear relaxation, which gives a better bound and dual variables, called prices. Where
   ties are many, a diving heuristic tries to meet that bound.
3. A column's loss is the negative of its reduced cost. An exchange that falls little short of the bound has only
   columns that lose little. So those that lose least are listed and searched by branch and bound, and then more of
   them, until no column that is left out could be in a better exchange.
4. Where the columns are too many for that, or the search too long, HiGHS takes over.

It is over 40 times as fast as HiGHS on the program of `programs`, on realisations of Saidman pools of 250 pairs, with
or without weights (caps of 3, arcs with probability 0.5; `python benchmarks/solvers.py large`).
"""

import math

import numpy as np

from matchbench.algorithms.core import progress
from matchbench.algorithms.core.errors import InputError
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels import linear
from matchbench.algorithms.kernels.exchange.large.assignment import assign
from matchbench.algorithms.kernels.exchange.large.column_generation import TOLERANCE, Relaxation
from matchbench.algorithms.kernels.exchange.large.columns import Columns, entries_of, weights_of
from matchbench.algorithms.kernels.exchange.large.covering import cover
from matchbench.algorithms.kernels.exchange.large.network import NO_ARC, Network, network_of, new_network
from matchbench.algorithms.kernels.exchange.large.partitioning import best_partition
from matchbench.algorithms.kernels.exchange.large.pricing import columns_within_loss, improving_columns
from matchbench.algorithms.kernels.exchange.programs import ExchangeProgram
from matchbench.algorithms.kernels.exchange.structures import split
from matchbench.algorithms.kernels.exchange.survey import survey

MAX_COLUMNS = 200_000
"""The most columns that stage 3 may list."""
MAX_WORK = 3e11
"""The most work for one branch and bound, as `best_partition` counts it, before HiGHS takes over."""
MAX_WORK_IN_TIES = 4e9
"""The lower limit where ties are many. The search then strays among equal branches, and HiGHS's cuts do better."""
_MIN_STEP = 1e-6
"""The least improvement that counts. It is about a billionth of the heaviest weight."""
_MARGIN = 0.01
"""The share of a step that is allowed for rounding errors."""
_FIRST_LOSS = 1 / 32
"""The loss that stage 3 allows at first, as a share of the range of the weights."""
_GROWTH = 1.5
"""The factor by which the allowed loss grows after each search."""
_TIE_STEPS = 8
"""Ties count as many if the range of the weights is less than this many steps."""
_DIVES = 3
"""The most dives for one bound. Each starts with the columns that the one before has generated."""


def _decimal_step(weight: Array) -> float:
    """The greatest number of up to six decimals of which all weights are multiples, or 0."""
    if weight.min() == weight.max():
        return weight[0]
    for decimals in range(7):
        scaled = weight * 10.0**decimals
        if (abs(scaled - scaled.round()) <= 1e-14 * scaled).all():
            return linear.common_step(scaled.round(), limit=2**50) / 10.0**decimals
    return 0.0


class _StagedSolver:
    """The `best` exchange so far is worth `value`, and none is worth more than `bound`. Weights are in `unit`s."""

    def __init__(self, pool: Instance, arcs: Array) -> None:
        self.pool = pool
        network = network_of(pool, arcs, survey(pool).caps)
        self.unit = linear.unit_for(network.weight)
        self.step = max(_decimal_step(network.weight) / self.unit, _MIN_STEP)
        self.network = network._replace(weight=network.weight / self.unit)
        self.assignment = assign(self.network)
        self.bound = self.assignment.price.sum()
        self.best = np.zeros(0, np.int64)
        self.value = 0.0

    @property
    def wanted(self) -> float:
        """A value just below that of any exchange that beats the best."""
        return self.value + (1 - _MARGIN) * self.step

    @property
    def is_done(self) -> bool:
        return self.bound < self.wanted

    def _rounded_down(self, bound: float) -> float:
        return math.floor(bound / self.step + _MARGIN) * self.step

    def describe(self) -> str:
        low = self.value * self.unit
        high = self._rounded_down(self.bound) * self.unit
        return f"the best exchange of {len(self.network.name):,} arcs is worth from {low:,.10g} to {high:,.10g}"

    def offer(self, arcs: Array) -> None:
        value = self.network.weight[arcs].sum()
        if value > self.value:
            self.best = arcs
            self.value = value

    def try_the_assignment(self) -> None:
        """Offer the assignment's cycles and chains as far as the caps allow, and then the local search's exchange."""
        network = self.network
        taken = self.assignment.taken[self.assignment.taken != NO_ARC]
        kept = []
        for arcs in split(network.tail, network.head, network.altruist, taken):
            if network.altruist[network.tail[arcs[0]]]:
                kept += arcs[: network.max_chain]
            elif len(arcs) <= network.max_cycle:
                kept += arcs
        self.offer(np.array(kept, np.int64))
        if not self.is_done:
            self.offer(cover(network, self.assignment, TOLERANCE, patience=100 + len(network.altruist) // 2))

    def _by_highs(self, columns: Columns) -> Array:
        """The numbers of the columns that make the best exchange among those given, as HiGHS finds it."""
        column, node, _ = entries_of(self.network, columns)
        program = linear.set_packing(weights_of(self.network, columns), column, node, len(self.network.altruist))
        return np.flatnonzero(program.solve().x > 0.5)

    def _try_to_meet_the_bound(self, relaxation: Relaxation, step: float) -> None:
        """Run a longer local search if the assignment's bound stands. Then dive, lowering the target by `step`s."""
        aim = self._rounded_down(self.bound) - _MARGIN * self.step
        if aim + self.step > self.assignment.price.sum():
            self.offer(cover(self.network, self.assignment, TOLERANCE, patience=10 * len(self.network.altruist)))
        for _ in range(_DIVES):
            if not self.is_done:
                self.offer(relaxation.dive(aim, step))

    def _search(self, price: Array, loss: float, has_ties: bool) -> bool:
        """Find the best exchange that loses at most `loss`. Returns False if its columns are too many to list."""
        columns = columns_within_loss(self.network, price, loss + self.step / 8, MAX_COLUMNS)
        if columns is None:
            return False
        max_work = MAX_WORK_IN_TIES if has_ties else MAX_WORK
        chosen = best_partition(self.network, price, columns, loss, self.step, max_work)
        self.offer(columns.arcs_of(self._by_highs(columns) if chosen is None else chosen))
        # Any exchange that is better still has lost more than this.
        self.bound = price.sum() - loss - self.step / 16
        return True

    def close_the_gap(self, relaxation: Relaxation) -> None:
        """Run stages 2 to 4. A gap remains only if the columns are too many to list."""
        relaxed = self.bound = relaxation.price.sum()
        spread = np.ptp(self.network.weight)
        has_ties = spread < _TIE_STEPS * self.step
        has_dived = has_ties
        if has_ties and not self.is_done:
            self._try_to_meet_the_bound(relaxation, self.step)
        loss = max(relaxed - self._rounded_down(relaxed), _FIRST_LOSS * spread)
        while not self.is_done:
            # An exchange that loses more than this is no better than the one in hand.
            loss = min(loss, relaxed - self.value - self.step)
            if self._search(relaxation.price, loss, has_ties):
                loss = max(_GROWTH * loss, loss + self.step)
            elif has_dived:
                return
            else:
                self._try_to_meet_the_bound(relaxation, max(self.step, loss))
                has_dived = True

    def finish_by_highs(self) -> Array:
        """Solve the position-indexed program on the arcs whose slack is small enough for a better exchange."""
        affordable = self.assignment.price.sum() - self.wanted
        is_kept = self.assignment.slack <= affordable
        is_kept[self.best] = True
        try:
            program = ExchangeProgram(self.pool, self.network.name[is_kept])
        except InputError as error:
            raise InputError(f"{self.describe()}, and cannot be settled: {error}") from None
        arcs, _ = program.solve()
        return arcs


def best_exchange(pool: Instance, arcs: Array) -> Array:
    """A best exchange among some arcs, of which no two are parallel. The result depends only on their list."""
    solve = _StagedSolver(pool, arcs)
    advice = "a lower instance.max_cycle or instance.max_chain would shorten it"
    with progress.described(solve.describe, advice, is_optimum=True):
        solve.try_the_assignment()
        if not solve.is_done:
            relaxation = Relaxation(solve.network, solve.assignment.price)
            relaxation.converge(solve.wanted)
            solve.close_the_gap(relaxation)
        if not solve.is_done:
            return solve.finish_by_highs()
    return solve.network.name[solve.best]


def _triangle() -> Network:
    ends = np.arange(3)
    return new_network(ends, ends, (ends + 1) % 3, np.ones(3), np.zeros(3, np.bool_), (3, 0))


def compile_first_stage() -> None:
    network = _triangle()
    cover(network, assign(network), TOLERANCE, patience=1)


def compile_later_stages() -> None:
    network = _triangle()
    best_partition(network, np.ones(3), improving_columns(network, np.zeros(3), TOLERANCE, True), 1.0, 1.0, MAX_WORK)
