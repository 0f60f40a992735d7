"""A model that the harness has never heard of: one roll of a die for each edge, and at most one may be kept."""

from dataclasses import dataclass

import numpy as np

from matchbench.algorithms.core.protocol import Algorithm, Model, Outcome
from matchbench.algorithms.models.registry import register


class Rolls:
    def __init__(self, instance):
        self.instance = instance

    def draw(self, key, first, count):
        return np.array([np.random.default_rng([key, first + i]).integers(1, 7, self.instance.m) for i in range(count)])

    def optimum(self, key, first, count):
        return self.draw(key, first, count).max(axis=1).astype(float)


class Prophet(Model):
    name = "prophet"

    def world_class(self, instance):
        return Rolls

    def bound(self, instance):
        return 6.0

    def referee(self, algorithm, world, streams):
        def replicate(first, opt):
            rolls = world.draw(streams.world, first, len(opt))
            kept = [next((x for x in row[:-1] if x >= algorithm.threshold), row[-1]) for row in rolls]
            return Outcome(np.array(kept, float), np.zeros(len(opt), int), 0)

        return replicate

    def traits(self, algorithm, instance):
        return super().traits(algorithm, instance)._replace(certain=False)


@dataclass
class Threshold(Algorithm):
    model = "prophet"
    threshold: int = 4


register(Prophet())
