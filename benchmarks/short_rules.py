"""Five short rules for each of three models, as a keen new user might write them. `rivals.py` ranks them."""

from dataclasses import dataclass
from typing import Any

import numba
import numpy as np

import matchbench as mb

FEWEST_EDGES, WEIGHT_OVER_DEGREES, WEIGHT_LESS_SECOND_BEST, LONELIEST_VERTEX, WEIGHT_LESS_DEMAND = range(5)


@numba.njit
def _edge_score(rule: int, p: float, w: float, at_u: np.ndarray, at_v: np.ndarray) -> float:
    """`at_u` and `at_v` have an end's edges, expected degree, expected weight, and two greatest expected weights."""
    if rule == FEWEST_EDGES:
        return p * w / (at_u[0] + at_v[0])
    if rule == WEIGHT_OVER_DEGREES:
        return w * p**0.25 / (1 + at_u[1] + at_v[1] - p)
    if rule == LONELIEST_VERTEX:
        return w / (1 + min(at_u[1], at_v[1]) + 0.2 * max(at_u[1], at_v[1]))
    if rule == WEIGHT_LESS_SECOND_BEST:
        others = (at_u[4] if at_u[3] == p * w else at_u[3]) + (at_v[4] if at_v[3] == p * w else at_v[3])
        return w - 0.7 * others - 1e-3 * w * (at_u[1] + at_v[1])
    return w - (at_u[2] - p * w) / (1 + at_u[1] - p) - (at_v[2] - p * w) / (1 + at_v[1] - p)


@dataclass
class CommitRule(mb.CommitAlgorithm):
    """Probe the edge of the best score, and work out all the scores again."""

    rule: int = 0

    def prepare(self, instance: mb.Instance) -> Any:
        return self.rule, instance.u, instance.v, instance.p_edge, instance.weight, np.zeros((instance.n, 5))

    @staticmethod
    @numba.njit
    def play(game: Any, state: Any) -> None:
        rule, u, v, p, w, at = state
        edges = mb.edges_to_probe(game)
        while edges:
            at[:] = 0
            for e in edges:
                for end in (u[e], v[e]):
                    at[end, 0] += 1
                    at[end, 1] += p[e]
                    at[end, 2] += p[e] * w[e]
                    at[end, 4] = max(at[end, 4], min(at[end, 3], p[e] * w[e]))
                    at[end, 3] = max(at[end, 3], p[e] * w[e])
            scores = np.array([_edge_score(rule, p[e], w[e], at[u[e]], at[v[e]]) for e in edges])
            mb.probe(game, edges[scores.argmax()])
            edges = mb.edges_to_probe(game)


LEAST_WANTED, FALLING_PRICE, SHARED_DEMAND, DEMAND_OF_FREE, OWN_STOPPING = range(5)


@dataclass
class OnlineRule(mb.OnlineAlgorithm):
    """Take the greatest weight less a price."""

    rule: int = 0

    def prepare(self, instance: mb.Instance) -> Any:
        kind = np.where(instance.left[instance.u], instance.u, instance.v)
        good = np.where(instance.left[instance.u], instance.v, instance.u)
        arrivals = int(instance.left.sum())
        rate = instance.left * (1.0 if instance.rate is None else instance.rate)
        chance = (rate / rate.sum())[kind]
        shared = chance / instance.degrees()[kind]
        # What each good would be worth by optimal stopping, if every type's demand were shared out evenly.
        stopping = np.zeros((arrivals, instance.n))
        for left in range(1, arrivals):
            gains = shared * np.maximum(instance.weight - stopping[left - 1, good], 0)
            stopping[left] = stopping[left - 1] + np.bincount(good, gains, instance.n)
        rows = instance.adjacency
        return self.rule, kind, good, instance.weight, chance, stopping, instance.degrees(), rows.start, rows.edge

    @staticmethod
    @numba.njit
    def play(game: Any, state: Any) -> None:
        rule, kind, good, w, chance, stopping, degree, start, edge_at = state
        choices = degree.copy()
        for left in range(len(stopping) - 1, -1, -1):
            mb.next_arrival(game)
            best, highest = -1, 0.0
            for e in mb.edges_to_assign(game):
                demand = weight = 1e-12
                for f in edge_at[start[good[e]] : start[good[e] + 1]]:
                    rivals = choices[kind[f]] if rule == DEMAND_OF_FREE else degree[kind[f]]
                    share = chance[f] * left / (rivals if rule >= SHARED_DEMAND else 1)
                    demand += share
                    weight += share * w[f]
                price = weight / demand * (1 - np.exp(-demand)) * 0.999
                if rule == LEAST_WANTED:
                    price = w[e] * demand / (demand + 3)
                elif rule == FALLING_PRICE:
                    price = weight / (demand + 2)
                elif rule == OWN_STOPPING:
                    price = 0.999 * stopping[left, good[e]]
                if w[e] - price > highest:
                    best, highest = e, w[e] - price
            if best >= 0:
                mb.assign(game, best)
                for f in edge_at[start[good[best]] : start[good[best] + 1]]:
                    choices[kind[f]] -= 1


FEWEST_ARCS, FEWEST_EXCHANGES, HARDEST_PATIENTS, FREQUENT_RUNS, CHOOSY = range(5)


@dataclass
class MarketRule(mb.MarketAlgorithm):
    """Serve whoever is leaving, or without warnings whoever comes, by the exchange of the best score."""

    rule: int = 0

    def _cost(self, market: mb.Market, person: int) -> float:
        """How much someone is missed by the pool, from 0 to 1."""
        if self.rule == HARDEST_PATIENTS:
            arcs_in = sum(arc.patient == person for arc in market.arcs(person))
            return arcs_in / (arcs_in + 2)
        options = len(market.exchanges(person) if self.rule == FEWEST_EXCHANGES else market.arcs(person))
        return options / (options + 4)

    def _serve(self, market: mb.Market, person: int, least: float) -> None:
        exchanges = market.exchanges(person)
        members = [{arc.giver for arc in x} | {arc.patient for arc in x} for x in exchanges]
        cost = {other: self._cost(market, other) for other in set().union(*members) - {person}}
        typical = np.mean([arc.score for x in exchanges for arc in x] or [0])
        scores = [
            sum(arc.score for arc in x) - typical * sum(cost.get(other, 0) for other in people)
            for x, people in zip(exchanges, members, strict=True)
        ]
        for i in np.argsort(scores)[::-1]:
            if scores[i] > least * typical and market.is_present(person):
                market.propose(exchanges[i], in_part=False)

    def play(self, market: mb.Market, instance: mb.Instance) -> None:
        in_runs = self.rule in (FREQUENT_RUNS, CHOOSY) and not market.warning
        if in_runs and self.rule == FREQUENT_RUNS:
            market.wake_at(market.start + 0.5)
        for arrivals, event in enumerate(market.events("leaving" if market.warning else "arrival", "alarm")):
            if event.kind == "alarm":
                market.match_run()
                market.wake_at(market.now + 0.5)
            elif not in_runs:
                self._serve(market, event.person, 0.5 if self.rule == CHOOSY else -np.inf)
            elif self.rule == CHOOSY and arrivals % 10 == 9:
                market.match_run()
