"""A model of one's own: edges arrive one by one with random values, and each must be taken or left at once."""

from dataclasses import dataclass

import numpy as np

import matchbench as mb


@mb.register
@dataclass
class Prophet(mb.Model):
    """An edge arrives with probability `p_edge`. Its value is its weight times a uniform number to the power `skew`."""

    name = "prophet"
    uses = ("p_edge",)
    skew: float = 1.0

    def check(self, instance):
        if self.skew < 0:
            raise mb.InputError(f"instance.prophet_skew must be at least 0, not {self.skew}")

    def realise(self, instance, rng):
        arrives = rng.random(instance.m) < instance.p_edge
        return arrives * instance.weight * rng.random(instance.m) ** self.skew

    def optimum(self, instance, values):
        return values[mb.maximum_matching(instance, edges=values > 0, weight=values)].sum()

    def play(self, algorithm, instance, values, rng):
        is_matched = np.zeros(instance.n, bool)
        total = 0.0
        for edge in np.flatnonzero(values):
            ends = [instance.u[edge], instance.v[edge]]
            if not is_matched[ends].any() and algorithm.takes(instance, edge, values[edge], rng):
                is_matched[ends] = True
                total += values[edge]
        return total


class Greedy(mb.Algorithm):
    """Take every edge whose ends are free."""

    model = Prophet

    def takes(self, instance, edge, value, rng):
        return True


@dataclass
class Threshold(mb.Algorithm):
    """Take an edge if its value is at least `share` of its weight."""

    model = Prophet
    share: float = 0.5

    def takes(self, instance, edge, value, rng):
        return value >= self.share * instance.weight[edge]
