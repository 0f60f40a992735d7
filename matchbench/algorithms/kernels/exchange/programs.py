"""The best exchange as an integer program for HiGHS, by its weight or by its expected weight under failures.

There is a variable for each cycle, and for each arc at each position of a chain (Dickerson, Manlove, Plaut, Sandholm
and Trimble, "Position-Indexed Formulations for Kidney Exchange", 2016). An arc at a position is called a step.

Under failures a step is worth its weight times the probability that the chain gets that far, so each step gets a
variable for each such probability. Where that makes too many variables, the probability becomes a variable itself.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance, exchange_rules
from matchbench.algorithms.core.memory import remembered
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.exchange.listed.candidates import Outgoing
from matchbench.algorithms.kernels.exchange.structures import passing_chance, product_along, sum_along
from matchbench.algorithms.kernels.exchange.survey import check_chain_steps, cycles_among, survey
from matchbench.algorithms.kernels.linear import Program, set_packing

MAX_STEPS = 300_000
"""The most variables for which each step is split by the probability of reaching it."""
_BITS_OF_ROUNDING = 10
"""Two probabilities that differ only in this many last bits count as equal."""


class Layer(NamedTuple):
    """The steps at one position: each one's arc, its states before and after, and the probability of passing it."""

    arc: Array
    before: Array
    after: Array
    chance: Array


def _layers(instance: Instance, arcs: Array, passes: Array, starts: Array, by_chance: bool) -> list[Layer] | None:
    """A layer for each position of a chain, or None if splitting them `by_chance` would make too many steps.

    A state is a vertex with the probability of reaching it. Without `by_chance`, a vertex has one state, with the
    highest such probability. `passes` has each arc's probability, and `starts` each vertex's.
    """
    outgoing = Outgoing(instance, arcs)
    _, longest_chain = survey(instance).caps
    # The states before the first position are the altruists.
    vertex = np.flatnonzero(exchange_rules(instance).altruist)
    chance = starts[vertex]
    layers = []
    steps = 0
    for position in range(longest_chain):
        steps += outgoing.count(vertex)
        if by_chance and steps > MAX_STEPS:
            return None
        before, arc = outgoing.steps(vertex)
        through = chance[before] * passes[arc]
        state_code = instance.v[arc].astype(np.int64)
        if by_chance and position + 1 < longest_chain:
            _, chance_class = np.unique(through.view(np.int64) >> _BITS_OF_ROUNDING, return_inverse=True)
            state_code += chance_class * instance.n
        states, after = np.unique(state_code, return_inverse=True)
        vertex = states % instance.n
        chance = np.zeros(len(states))
        np.maximum.at(chance, after, through)
        layers.append(Layer(arc, before, after, through))
    return layers


def _keep_flow(program: Program, layers: list[Layer], variables: list[Array], factors: list[Array]) -> None:
    """Add the flow constraints: what leaves a state, times its factor, is at most what came into it."""
    for k in range(1, len(layers)):
        states = program.sums(0.0, layers[k - 1].after.max(initial=-1) + 1)
        program.add(states[layers[k - 1].after], variables[k - 1], -1.0)
        program.add(states[layers[k].before], variables[k], factors[k])


class ExchangeProgram:
    """The integer program of the best exchange among some arcs.

    With `aware`, arcs and vertices may fail, and the value is the expected weight. `total` limits the number of arcs.
    """

    def __init__(self, instance: Instance, arcs: Array, aware: bool = False, total: int | None = None) -> None:
        check_chain_steps(instance, arcs)
        self._instance = instance
        self._passes = passing_chance(instance) if aware else np.ones(instance.m)
        self._cycles = cycles = cycles_among(instance, arcs)

        # The first variables are the cycles, and the first sums let each vertex be used once.
        value = sum_along(cycles, instance.weight) * product_along(cycles, self._passes)
        cycle, place = np.nonzero(cycles >= 0)
        self.program = set_packing(value, cycle, instance.v[cycles[cycle, place]], instance.n)
        self._within_total = self.program.sums(np.inf if total is None else total, 1)
        self.program.add(self._within_total, cycle)

        starts = instance.p_vertex if aware else np.ones(instance.n)
        split = _layers(instance, arcs, self._passes, starts, by_chance=aware)
        self._layers = split or _layers(instance, arcs, self._passes, starts, by_chance=False) or []
        self._step_variables = self._add_steps(have_value=bool(split))
        if not split:
            self._add_chances_of_steps()

    def _add_steps(self, have_value: bool) -> list[Array]:
        """Add a variable for each step of each layer. They `have_value` if a step's probability is a constant."""
        pool = self._instance
        variables = []
        for position, layer in enumerate(self._layers):
            value = pool.weight[layer.arc] * layer.chance if have_value else np.zeros(len(layer.arc))
            steps = self.program.variables(value, whole=True)
            self.program.add(pool.v[layer.arc], steps)
            if position == 0:
                self.program.add(pool.u[layer.arc], steps)
            self.program.add(self._within_total, steps)
            variables.append(steps)
        _keep_flow(self.program, self._layers, variables, [np.ones(1)] * len(variables))
        return variables

    def _add_chances_of_steps(self) -> None:
        """Add a variable for the probability of passing each step. It falls along a chain, and is 0 off the chains."""
        layers = self._layers
        chances = [self.program.variables(self._instance.weight[layer.arc]) for layer in layers]
        _keep_flow(self.program, layers, chances, [1 / self._passes[layer.arc] for layer in layers])
        for layer, chance, steps in zip(layers, chances, self._step_variables, strict=True):
            only_if_chosen = self.program.sums(0.0, len(steps))
            self.program.add(only_if_chosen, chance)
            self.program.add(only_if_chosen, steps, -layer.chance)

    def sums_of(self, by_arc: Array) -> Array:
        """For each variable, the sum of some values over its arcs. This is for a program that is not `aware`."""
        sums = np.zeros(self.program.width)
        sums[: len(self._cycles)] = sum_along(self._cycles, by_arc)
        for layer, steps in zip(self._layers, self._step_variables, strict=True):
            sums[steps] = by_arc[layer.arc]
        return sums

    def arcs_of(self, is_chosen: Array) -> Array:
        """The arcs of the chosen variables, in increasing order."""
        parts = [self._cycles[is_chosen[: len(self._cycles)]].ravel()]
        for layer, steps in zip(self._layers, self._step_variables, strict=True):
            parts.append(layer.arc[is_chosen[steps]])
        arcs = np.concatenate(parts)
        return np.sort(arcs[arcs >= 0])

    def solve(self) -> tuple[Array, float]:
        """The exchange's arcs, and its value."""
        value, x = self.program.solve()
        return self.arcs_of(x > 0.5), value


@remembered(2)
def best_under_failures(instance: Instance, total: int | None = None) -> tuple[Array, float]:
    """The failure-aware exchange of at most `total` arcs, and its expected value."""
    arcs, value = ExchangeProgram(instance, survey(instance).useful, True, total).solve()
    arcs.flags.writeable = False
    return arcs, value
