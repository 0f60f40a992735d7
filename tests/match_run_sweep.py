"""Match runs by random lists of criteria against brute force in exact fractions, on pools with awkward scores.

Run it as a script for the long sweep. It prints each pool whose match run fails or is not the best.
"""

import argparse
import sys
from fractions import Fraction

import numpy as np
from pool_oracles import cycles_and_chains

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.kidney.pool import Exchange
from matchbench.algorithms.models.few_queries.programme import Programme

SCORES = {
    "near ties": lambda rng: 90 + Fraction(int(rng.integers(10)), 10**5),
    "nearer ties": lambda rng: int(rng.integers(1, 3)) + Fraction(int(rng.integers(10)), 10**11),
    "ties in tenths": lambda rng: Fraction(int(rng.integers(1, 5)), 10),
    "ties in thirds": lambda rng: Fraction(int(rng.integers(1, 5)), 3),
    "tiny": lambda rng: Fraction(int(rng.integers(1, 10)), 10**12),
    "tiny near ties": lambda rng: Fraction(10**7 + int(rng.integers(10)), 10**40),
    "huge near ties": lambda rng: Fraction(10**12 + int(rng.integers(5))),
    "beyond whole numbers": lambda rng: Fraction((10**6 + int(rng.integers(5))) * 10**14),
    "tiny beside huge": lambda rng: int(rng.integers(1, 4)) * Fraction(10) ** int(rng.choice([-6, 0, 6])),
    "long carries": lambda rng: Fraction(int(rng.integers(1, 4)) * 3_333_333_333 + int(rng.integers(-2, 3))),
    "any": lambda rng: Fraction(rng.random()),
}


def awkward_pool(rng, draw):
    """A pool, and its scores as fractions."""
    n = int(rng.integers(4, 15))
    altruist = rng.random(n) < rng.choice([0, 0, 0.2])
    u, v = np.nonzero((rng.random((n, n)) < rng.uniform(0.2, 0.6)) & ~np.eye(n, dtype=bool) & ~altruist)
    scores = [draw(rng) for _ in u]
    rules = Exchange(int(rng.choice([2, 3, 3, 3, 4])), int(rng.integers(4)), altruist)
    return Instance(n, u, v, 1.0, 1.0, [float(score) for score in scores], exchange=rules), scores


def brute_force(n, worth_by_members, criteria):
    """The greatest list of totals. The first vertex that is left is either passed over, or in some cycle or chain."""
    best = {frozenset(): (0,) * criteria}

    def among(left):
        if left not in best:
            first = min(left)
            options = [among(left - {first})]
            for members, worth in worth_by_members.items():
                if first in members and members <= left:
                    options.append(tuple(a + b for a, b in zip(worth, among(left - members), strict=True)))
            best[left] = max(options)
        return best[left]

    return among(frozenset(range(n)))


def check(seed):
    """Raise an error unless the match run of this seed's pool is the best."""
    rng = np.random.default_rng(seed)
    draw = list(SCORES.values())[seed % len(SCORES)]
    pool, scores = awkward_pool(rng, draw)
    bonus = [draw(rng) * int(rng.choice([-1, 1, 1])) for _ in scores]

    def own(candidate):
        return float(max(bonus[arc] for arc in candidate.arcs))

    by_name = {
        "transplants": lambda path, members: len(path),
        "score": lambda path, members: sum(scores[arc] for arc in path),
        "three_ways": lambda path, members: -(len(members) == 3),
        "own": lambda path, members: max(bonus[arc] for arc in path),
    }
    names = rng.permutation(list(by_name))[: rng.integers(1, 5)].tolist()
    structures = cycles_and_chains(pool, range(pool.m))
    worths = [tuple(by_name[name](*structure) for name in names) for structure in structures]
    worth_by_members = {}
    for (_, members), worth in zip(structures, worths, strict=True):
        worth_by_members[frozenset(members)] = max(worth, worth_by_members.get(frozenset(members), worth))

    arcs = set(Programme([own if name == "own" else name for name in names]).settle(pool).match_run(pool).arcs)
    givers = {pool.u[arc] for arc in arcs}
    totals = np.zeros(len(names), object)
    used = []
    for (path, members), worth in zip(structures, worths, strict=True):
        goes_on = pool.exchange.altruist[members[0]] and members[-1] in givers
        if arcs.issuperset(path) and not goes_on:
            totals += np.array(worth, object)
            used += members
    assert len(used) == len(set(used)), f"{names}: a vertex is used twice"
    best = brute_force(pool.n, worth_by_members, len(names))
    assert tuple(totals) == best, f"{names}: {[str(total) for total in totals]}, not {[str(total) for total in best]}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pools", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    arguments = parser.parse_args()
    wrong = 0
    for seed in range(arguments.first, arguments.first + arguments.pools):
        try:
            check(seed)
        except (AssertionError, ArithmeticError) as error:
            wrong += 1
            print(f"seed {seed}, {list(SCORES)[seed % len(SCORES)]}: {error}")
    print(f"{arguments.pools - wrong:,} of {arguments.pools:,} match runs equal brute force")
    return bool(wrong)


if __name__ == "__main__":
    sys.exit(main())
