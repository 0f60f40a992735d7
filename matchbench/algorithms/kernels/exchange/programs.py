"""The best exchange as an integer program, by its weight or by its expected weight under failures.

There is a variable for each cycle, and for each arc at each position of a chain: the position-indexed formulation of
Dickerson, Manlove, Plaut, Sandholm and Trimble. Under failures a chain's arc is worth its weight times the chance that
the chain gets that far, so a position is split by that chance. Where those are too many, the chance is a variable.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Instance, exchange_of, remembered
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.exchange.survey import cycles_among, survey
from matchbench.algorithms.kernels.linear import Program

MOST_STEPS = 300_000


class Layer(NamedTuple):
    """The steps at one position: each one's arc, the states before and after, and the chance of getting through it."""

    arc: Array
    before: Array
    after: Array
    chance: Array


def _layers(instance: Instance, arcs: Array, passes: Array, by_chance: bool) -> list[Layer] | None:
    """A state is a vertex with the chance of reaching it; unless `by_chance`, only with the best such chance."""
    arcs = arcs[np.argsort(instance.u[arcs], kind="stable")]
    start, layers = np.searchsorted(instance.u[arcs], np.arange(instance.n + 1)), list[Layer]()
    vertex = np.flatnonzero(exchange_of(instance).altruist)
    chance, steps = passes[instance.m + vertex], 0
    for position in range(last := survey(instance).caps[1]):
        degree = np.diff(start)[vertex]
        if (steps := steps + degree.sum()) > MOST_STEPS and by_chance:
            return None
        before = np.repeat(np.arange(len(vertex)), degree)
        arc = arcs[np.arange(len(before)) + (start[vertex] - np.cumsum(degree) + degree)[before]]
        through = chance[before] * passes[arc]
        kind = (
            np.unique(through.view(np.int64) >> 10, return_inverse=True)[1] if by_chance and position + 1 < last else 0
        )
        states, after = np.unique(kind * instance.n + instance.v[arc].astype(np.int64), return_inverse=True)
        vertex, chance = states % instance.n, np.zeros(len(states))
        np.maximum.at(chance, after, through)
        layers.append(Layer(arc, before, after, through))
    return layers


def _continue(program: Program, layers: list[Layer], variables: list[Array], factors: list[Array]) -> None:
    """What leaves a state is at most what came into it."""
    for k in range(1, len(layers)):
        states = program.sums(0.0, layers[k - 1].after.max(initial=-1) + 1)
        program.add(states[layers[k - 1].after], variables[k - 1], -1.0)
        program.add(states[layers[k].before], variables[k], factors[k])


class ExchangeProgram:
    """With `aware`, arcs and vertices may fail. `total` limits the number of arcs."""

    def __init__(self, instance: Instance, arcs: Array, aware: bool = False, total: int | None = None) -> None:
        self.program = program = Program()
        self._cycles = cycles = cycles_among(instance, arcs)
        # An arc passes together with its patient. After those come the vertices' own chances, and a 1 for no arc.
        chances = np.concatenate([instance.p_edge * instance.p_vertex[instance.v], instance.p_vertex, [1.0]])
        passes, weight = chances if aware else np.ones_like(chances), np.append(instance.weight, 0.0)
        once, counted = program.sums(1.0, instance.n), program.sums(np.inf if total is None else total, 1)
        self._in_cycles = program.variables(weight[cycles].sum(axis=1) * passes[cycles].prod(axis=1), whole=True)
        cycle, place = np.nonzero(cycles >= 0)
        program.add(once[instance.v[cycles[cycle, place]]], self._in_cycles[cycle])
        program.add(counted, self._in_cycles, (cycles >= 0).sum(axis=1))
        split = _layers(instance, arcs, passes, by_chance=aware)
        self._layers = layers = split or _layers(instance, arcs, passes, by_chance=False) or []
        self._steps = [program.variables(weight[x.arc] * x.chance * bool(split), whole=True) for x in layers]
        for position, (layer, steps) in enumerate(zip(layers, self._steps, strict=True)):
            for ends in (instance.v, instance.u)[: 1 + (position == 0)]:
                program.add(once[ends[layer.arc]], steps)
            program.add(counted, steps)
        _continue(program, layers, self._steps, [np.ones(1)] * len(layers))
        if not split:
            reached = [program.variables(weight[layer.arc]) for layer in layers]
            _continue(program, layers, reached, [1 / passes[layer.arc] for layer in layers])
            for layer, chance, steps in zip(layers, reached, self._steps, strict=True):
                if_chosen = program.sums(0.0, len(steps))
                program.add(if_chosen, chance)
                program.add(if_chosen, steps, -layer.chance)

    def solve(self) -> tuple[Array, float]:
        """The exchange's arcs, and its value."""
        value, x = self.program.solve()
        parts = [layer.arc[x[steps] > 0.5] for layer, steps in zip(self._layers, self._steps, strict=True)]
        arcs = np.concatenate([self._cycles[x[self._in_cycles] > 0.5].ravel(), *parts])
        return np.sort(arcs[arcs >= 0]), value


@remembered(2)
def best_under_failures(instance: Instance, total: int | None = None) -> tuple[Array, float]:
    """The failure-aware exchange of at most `total` arcs, and its expected value."""
    arcs, value = ExchangeProgram(instance, survey(instance).useful, True, total).solve()
    arcs.flags.writeable = False
    return arcs, value
