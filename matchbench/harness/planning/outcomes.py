"""Update a pool with the outcomes of the tests that have been done."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from matchbench.algorithms.core.instance import Instance, part_of
from matchbench.algorithms.kidney.swap_donors import Offer, SwapDonors


class Test(NamedTuple):
    """The test of an edge or, in a swap that has a choice of donors, the crossmatch of one `donor` of pair `giver`."""

    edge: int
    giver: int | None = None
    donor: str | None = None


def offers_of(instance: Instance) -> Mapping[tuple[int, int], tuple[Offer, ...]]:
    part = None if instance.exchange else part_of(instance, SwapDonors)
    return part.offers if part else {}


def _by_offer(outcomes: dict[Test, bool], edge: int, giver: int, offers: Sequence[Offer]) -> dict[Offer, bool]:
    """The known crossmatch results in one direction of a swap. A row without a donor refers to the best donor."""
    own = {offer: outcomes[test] for offer in offers if (test := Test(edge, giver, offer.donor)) in outcomes}
    if Test(edge) in outcomes:
        # A swap that passed did so with a donor who is not known to have failed.
        left = [offer for offer in offers if own.get(offer, True)] if outcomes[Test(edge)] else offers
        for offer in left[:1]:
            own.setdefault(offer, outcomes[Test(edge)])
    return own


class _Swap(NamedTuple):
    """A swap's best remaining donors, one for each direction, and whether it is known to pass with them."""

    offers: list[Offer]
    is_sure: bool


def _remaining_swap(outcomes: dict[Test, bool], edge: int, sides: dict[int, Sequence[Offer]]) -> _Swap | None:
    """The swap after the results, or None if it has become impossible. `sides` has the offers of each of its pairs.

    A row that has passed counts for the whole swap, unless the other direction has rows of its own.
    """
    known = [_by_offer(outcomes, edge, giver, offers) for giver, offers in sides.items()]
    best = []
    for own, offers in zip(known, sides.values(), strict=True):
        left = [offer for offer in offers if own.get(offer)] or [offer for offer in offers if offer not in own]
        if not left:
            return None
        best.append(left[0])
    return _Swap(best, all(any(own.values()) for own in known if own))


class UpdatedPool:
    """The probabilities and weights after the results, the edges that have passed, and notes for the user."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.p = instance.p_edge.copy()
        self.weight = instance.weight.copy()
        self.passed: list[int] = []
        self.notes: list[str] = []

    def settle(self, edge: int, has_passed: bool) -> None:
        self.p[edge] = float(has_passed)
        if has_passed:
            self.passed.append(edge)

    def change_donors(self, edge: int, first: list[Offer], swap: _Swap) -> None:
        """Switch a swap from its `first` donors to its best remaining ones.

        Its weight and probability are recomputed from the new donors, unless they did not come from the first donors.
        """
        if self.instance.weighted and self.weight[edge] == sum(offer.score for offer in first):
            self.weight[edge] = sum(offer.score for offer in swap.offers)
        if self.p[edge] == math.prod(offer.chance for offer in first):
            self.p[edge] = math.prod(offer.chance for offer in swap.offers)
        if swap.is_sure:
            self.settle(edge, has_passed=True)
        elif others := [offer.donor for offer in swap.offers if offer not in first]:
            self.notes.append(f"{self.instance.edge_name(edge)} is still possible, through {' and '.join(others)}")


def apply_outcomes(outcomes: dict[Test, bool], instance: Instance) -> UpdatedPool:
    pool = UpdatedPool(instance)
    offers = offers_of(instance)
    for edge in sorted({test.edge for test in outcomes}):
        u = int(instance.u[edge])
        v = int(instance.v[edge])
        if (u, v) not in offers:
            pool.settle(edge, outcomes[Test(edge)])
        elif swap := _remaining_swap(outcomes, edge, {u: offers[u, v], v: offers[v, u]}):
            pool.change_donors(edge, [offers[u, v][0], offers[v, u][0]], swap)
        else:
            pool.settle(edge, has_passed=False)
            if Test(edge) in outcomes:
                name = instance.edge_name(edge)
                pool.notes.append(f"{name} is gone, but has other donors; a column donor says whose crossmatch failed")
    return pool
