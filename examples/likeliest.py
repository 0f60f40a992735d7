"""A few-queries algorithm in plain Python."""

from dataclasses import dataclass

import numpy as np

import matchbench as mb


@dataclass
class Likeliest(mb.PlanAlgorithm):
    """Go through the edges by decreasing probability, and query each whose ends have tests to spare."""

    budget: int = 2
    deterministic = True

    def plan(self, instance: mb.Instance, rng: np.random.Generator) -> list[int]:
        tests = np.zeros(instance.n, int)
        chosen = []
        for edge in np.argsort(-instance.p_edge, kind="stable"):
            ends = [instance.u[edge], instance.v[edge]]
            if tests[ends].max() < self.budget:
                tests[ends] += 1
                chosen.append(edge)
        return chosen
