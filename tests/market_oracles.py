"""Markets by brute force, and by their Markov chains."""

import itertools
import json
from functools import cache

import numpy as np

from matchbench.algorithms.core.player import new_ledger
from matchbench.algorithms.core.protocol import Streams
from matchbench.algorithms.models.market import rules
from matchbench.algorithms.models.market.optimum import MarketWorld, caps_in
from matchbench.algorithms.models.market.part import market_of


def history_of(instance, replication=0):
    return MarketWorld(instance).history(Streams.of(0, instance).world, replication)


def played(algorithm, instance, replication=0):
    """The history, and the referee's state after the algorithm has played it."""
    history = history_of(instance, replication)
    ledger = new_ledger(algorithm, Streams.of(0, instance), replication, 1)
    rules.next_replication(ledger)
    game = rules.new_game(ledger, history, caps_in(instance, history), market_of(instance).warning)
    algorithm._play_history(game, history, instance, None)
    return history, game


def transplants_in_file(algorithm, instance):
    """The time, the donor and the patient of each transplant, by the file's names."""
    history, game = played(algorithm, instance)
    people = history.people
    return {
        (
            game.matched_at[patient],
            instance.exchange.donors.name[people.donor_origin[history.arcs.donor[arc]]],
            instance.labels[people.origin[patient]],
        )
        for patient, arc in enumerate(game.received)
        if arc >= 0
    }


def moments_of(stays):
    """For each person, the moments at which they are there, among all at which anything happens."""
    times = {*stays.arrival, *stays.departure, *stays.absence.ravel()}
    moments = []
    for v in range(len(stays.arrival)):
        absences = stays.absence[stays.first_absence[v] : stays.first_absence[v + 1]]
        here = {t for t in times if stays.arrival[v] <= t < stays.departure[v]}
        moments.append({t for t in here if not any(start <= t < end for start, end in absences)})
    return moments


def best_by_brute_force(moments, altruist, weight, caps):
    """`weight` has the arcs that pass, by their ends. Every order of every few people is tried."""
    max_cycle, max_chain = caps
    value_of = {}
    for size in range(2, max(max_cycle, max_chain + 1) + 1):
        for group in itertools.combinations(range(len(moments)), size):
            if not set.intersection(*(moments[v] for v in group)):
                continue
            for order in itertools.permutations(group):
                is_chain = altruist[order[0]]
                steps = list(itertools.pairwise(order if is_chain else (*order, order[0])))
                if len(steps) <= (max_chain if is_chain else max_cycle) and all(step in weight for step in steps):
                    value = sum(weight[step] for step in steps)
                    value_of[frozenset(group)] = max(value, value_of.get(frozenset(group), 0))

    @cache
    def best(free):
        if not free:
            return 0
        first = min(free)
        options = [value + best(free - group) for group, value in value_of.items() if first in group and group <= free]
        return max([best(free - {first}), *options])

    return best(frozenset(range(len(moments))))


def brute_force(history, caps):
    weight = {}
    arcs = history.arcs
    for arc in np.flatnonzero(arcs.passes):
        ends = int(arcs.giver[arc]), int(arcs.taker[arc])
        weight[ends] = max(arcs.weight[arc], weight.get(ends, 0))
    return best_by_brute_force(moments_of(history.stays), history.stays.altruist, weight, caps)


def _stationary(moves, size):
    """`moves(k)` gives the rate of each change to the pool's size k."""
    rates = np.zeros((size, size))
    for k in range(size):
        for change, rate in moves(k).items():
            if 0 <= k + change < size:
                rates[k, k + change] += rate
                rates[k, k] -= rate
    equations = np.vstack([rates.T[:-1], np.ones(size)])
    return np.linalg.solve(equations, np.eye(size)[-1])


def steady_state(policy, rate, density):
    """The loss and the mean wait in a uniform market whose mean stay is 1."""
    q = 1 - density
    k = np.arange(int(rate + 8 * rate**0.5) + 10)
    if policy == "market_greedy":
        law = _stationary(lambda k: {1: rate * q**k, -1: k + rate * (1 - q**k)}, len(k))
        return law @ k / rate, law @ k / rate
    law = _stationary(lambda k: {1: rate, -1: k * q ** (k - 1), -2: k * (1 - q ** (k - 1))}, len(k))
    return law @ (k * q ** (k - 1.0)) / rate, law @ k / rate


def endless_wait(density):
    """Greedy's mean wait if nobody leaves and one arrives in a unit of time."""
    q = 1 - density
    law = _stationary(lambda k: {1: q**k, -1: 1 - q**k}, int(4 / density))
    return law @ np.arange(len(law))


def write_history(path, people, arcs, failing=()):
    """kep_solver's JSON. `people` has (arrival, departure, absences) by name; an altruist's begins with "a"."""

    def dates(name):
        return dict(zip(("arrival", "departure", "temporary_departures"), people[name], strict=False))

    donors = {}
    for name in people:
        matches = [{"recipient": taker, "score": score} for (giver, taker), score in arcs.items() if giver == name]
        donors[name] = {"matches": matches} | (dates(name) if name.startswith("a") else {"sources": [name]})
    recipients = {name: dates(name) for name in people if not name.startswith("a")}
    failures = [{"donor": giver, "recipient": taker} for giver, taker in failing]
    path.write_text(json.dumps({"data": donors, "recipients": recipients, "failing_transplants": failures}))
    return path
