"""A model that the harness has never heard of: one roll of a die for each edge, and at most one may be kept.

It is whole: it has an instance key of its own (`instance.faces`), a part of the instance, an optimum and a referee.
"""

from dataclasses import dataclass

import numpy as np

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.instance import part_of, with_part
from matchbench.algorithms.core.part import InstanceKeys, Part
from matchbench.algorithms.core.protocol import Algorithm, Model, Outcome
from matchbench.algorithms.models.registry import register


@dataclass(frozen=True, eq=False)
class Dice(Part):
    faces: int

    name = "dice"
    how_to_drop = "leave out instance.faces"
    is_certain = False

    def checked(self, instance):
        require(self.faces >= 2, f"a die has at least 2 faces, not {self.faces}")
        return self


@dataclass(frozen=True)
class DiceKeys(InstanceKeys):
    faces: int | None = None

    def apply(self, instance, request):
        return instance if self.faces is None else with_part(instance, Dice(self.faces))


def faces_of(instance):
    dice = part_of(instance, Dice)
    return dice.faces if dice else 6


class Rolls:
    def __init__(self, instance):
        self.instance = instance

    def draw(self, key, first, count):
        generators = [np.random.default_rng([key, first + i]) for i in range(count)]
        return np.array([rng.integers(1, faces_of(self.instance) + 1, self.instance.m) for rng in generators])

    def optimum(self, key, first, count):
        return self.draw(key, first, count).max(axis=1).astype(float)


class Prophet(Model):
    name = "prophet"
    takes = frozenset({"dice"})
    instance_keys = DiceKeys

    def world_class(self, instance):
        return Rolls

    def bound(self, instance):
        return float(faces_of(instance))

    def referee(self, algorithm, world, streams):
        def replicate(first, opt):
            rolls = world.draw(streams.world, first, len(opt))
            kept = [algorithm.keep(row) for row in rolls]
            return Outcome(np.array(kept, float), np.zeros(len(opt), int), 0)

        return replicate

    def traits(self, algorithm, instance):
        return super().traits(algorithm, instance)._replace(certain=False)


@dataclass
class Threshold(Algorithm):
    """Keep the first roll of at least `threshold`, or else the last."""

    model = "prophet"
    threshold: int = 4

    def keep(self, rolls):
        return next((roll for roll in rolls if roll >= self.threshold), rolls[-1])


register(Prophet())
