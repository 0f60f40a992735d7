"""A plan in the user's own labels: its tests, its exchanges, and what each pair can expect."""

from collections.abc import Iterator, Sequence

import numpy as np

from matchbench.algorithms.core.instance import Instance, exchange_of
from matchbench.algorithms.kernels.exchange.simulator import shared_pool
from matchbench.algorithms.kernels.exchange.structures import structures
from matchbench.algorithms.kernels.exchange.survey import cycles_among
from matchbench.algorithms.kernels.matching.matcher import maximum_matching
from matchbench.algorithms.planners.pools.chances import chances
from matchbench.algorithms.planners.swaps.next_tests import Prospects, prospects
from matchbench.harness.engine.session import Session, call, succeeded
from matchbench.harness.store.tables import Row

Plans = dict[int, list[int]]
"""The new tests, by budget."""
_MOST_UNTESTED_DRAWN = 2000


def _donor_column(instance: Instance) -> list[str]:
    return ["donor"] if instance.exchange and instance.exchange.donors else []


def columns_of_tests(instance: Instance) -> list[str]:
    return ["source", "target", "p", "weight", "budget", *_donor_column(instance)]


def columns_of_exchange(instance: Instance) -> list[str]:
    return ["exchange", "kind", "source", "target", "weight", *_donor_column(instance)]


def edge_row(instance: Instance, edge: int) -> Row:
    row = {"source": instance.labels[instance.u[edge]], "target": instance.labels[instance.v[edge]]}
    row |= {"p": float(instance.p_edge[edge]), "weight": float(instance.weight[edge])}
    donors = instance.exchange and instance.exchange.donors
    return row | {"donor": donors[edge][0][0]} if donors else row


def _stored(instance: Instance, edge: int) -> Row:
    row = edge_row(instance, edge)
    return row | {
        "source": str(row["source"]),
        "target": str(row["target"]),
        "u": int(instance.u[edge]),
        "v": int(instance.v[edge]),
    }


def drawn_tests(instance: Instance, plans: Plans, passed: list[int]) -> Iterator[Row]:
    """By the vertices' numbers too. The edges of a small graph follow, as budget 0."""
    background = instance.m <= _MOST_UNTESTED_DRAWN and not instance.exchange
    for budget, edges in (plans | ({0: np.flatnonzero(instance.p_edge).tolist()} if background else {})).items():
        rows = [_stored(instance, edge) | {"budget": budget} for edge in edges]
        if pool := instance.exchange:
            in_cycle = np.isin(edges, cycles_among(instance, np.array(edges + passed, np.int64))).tolist()
            rows = [
                row | {"in_cycle": x, "altruist": bool(pool.altruist[row["u"]])}
                for row, x in zip(rows, in_cycle, strict=True)
            ]
        yield from rows


def best_exchange(instance: Instance, edges: Sequence[int]) -> list[Row]:
    """Among these edges, if all exist. A cycle's or a chain's rows are in order."""
    among = np.array(edges, np.int64)[instance.p_realised[list(edges)] > 0]
    if not instance.exchange:
        swaps = enumerate(maximum_matching(instance, among).tolist(), 1)
        return [{"exchange": number, "kind": "swap"} | _stored(instance, edge) for number, edge in swaps]
    found = sorted(structures(instance, shared_pool(instance).best(among)), key=len, reverse=True)
    return [
        {"exchange": number, "kind": "chain" if instance.exchange.altruist[instance.u[arcs[0]]] else "cycle"}
        | _stored(instance, arc)
        for number, arcs in enumerate(found, 1)
        for arc in arcs
    ]


def _swap_pairs(session: Session, instance: Instance, plans: Plans, passed: list[int], seed: int) -> Iterator[Row]:
    """The pairs that have any edge."""
    calls = [call((instance.digest, x + passed, seed), prospects, instance, x + passed, seed) for x in plans.values()]
    for (budget, edges), result in zip(plans.items(), succeeded(session.compute(calls, "next tests")), strict=True):
        found, tests = Prospects(*result), instance.degrees(edges)
        for v in np.flatnonzero(instance.degrees()).tolist():
            edge = found.edge[v]
            other = None if edge < 0 else str(instance.labels[instance.u[edge] ^ instance.v[edge] ^ v])
            row = {"pair": str(instance.labels[v]), "budget": budget, "tests": int(tests[v]), "chance": found.chance[v]}
            yield row | {"next_test": other, "gain": found.gain[v], "gain_se": found.error[v]}


def _patients(session: Session, instance: Instance, plans: Plans, passed: list[int], seed: int) -> Iterator[Row]:
    """Every patient, even one whom no donor suits."""
    tested = [list(range(instance.m)), *(edges + passed for edges in plans.values())]
    calls = [call((instance.digest, arcs, seed), chances, instance, arcs, seed) for arcs in tested]
    (at_best, _), *found = succeeded(session.compute(calls, "patients' chances"))
    for (budget, arcs), (chance, samples) in zip(plans.items(), found, strict=True):
        given, taken = (np.bincount(ends[arcs], minlength=instance.n).tolist() for ends in (instance.u, instance.v))
        for v in np.flatnonzero(~exchange_of(instance).altruist).tolist():
            row = {"pair": str(instance.labels[v]), "budget": budget, "tests": taken[v], "donor_tests": given[v]}
            error = (chance[v] * (1 - chance[v]) / samples) ** 0.5
            yield row | {"chance": chance[v], "chance_se": error, "chance_if_all_tested": at_best[v]}


def pairs(session: Session, instance: Instance, plans: Plans, passed: list[int], seed: int) -> list[Row]:
    return list((_patients if instance.exchange else _swap_pairs)(session, instance, plans, passed, seed))
