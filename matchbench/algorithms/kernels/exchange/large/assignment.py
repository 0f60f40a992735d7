"""The best exchange without caps, which is an assignment problem. Its value is an upper bound under any caps.

Each patient is assigned a donor: one who suits them, or their own, who then gives to nobody. A donor who is left over
ends a chain. Patients are added one at a time along a shortest augmenting path (Jonker and Volgenant, "A Shortest
Augmenting Path Algorithm for Dense and Sparse Linear Assignment Problems", 1987).

Each donor and each patient has a dual variable. No arc weighs more than the sum of the two at its ends, and an assigned
arc weighs exactly that. A donor who is left over has the dual variable 0. The later stages need these variables, which
SciPy's solvers of assignments do not return.
"""

import heapq
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.jit.arrays import Array, Records, as_int, records
from matchbench.algorithms.jit.decorators import helper, kernel
from matchbench.algorithms.kernels.exchange.large.network import NO_ARC, Network

_NOBODY = -1


class Assignment(NamedTuple):
    """An optimal assignment, with its dual solution.

    Any exchange is worth the sum of all `price`s, less three kinds of loss, none of which is negative: the price of
    each node that it leaves out, the `slack` of each arc that it uses, and the `donor_dual` of each chain's last donor.
    """

    taken: Array
    """The arc by which each node's patient receives, or NO_ARC."""
    price: Array
    """For each node, the sum of its patient's and its donor's dual variables."""
    slack: Array
    """For each arc, by how much the dual variables at its ends exceed its weight."""
    donor_dual: Array
    """The dual variable of each node's donor."""


@helper
def _is_shorter(node: Records, root: int, donor: int, distance: float) -> bool:
    """Whether `distance` beats every path to the donor that the search from `root` has found so far."""
    return node[donor].search != root or (distance < node[donor].distance and not node[donor].is_settled)


@kernel
def _nearest_free_donor(network: Network, node: Records, root: int, settled: Array) -> tuple[int, int]:
    """Dijkstra's search from a patient. Returns the donor, and how many were `settled` on the way."""
    heap = [(0.0, 0)]
    heap.clear()
    patient = root
    reached = 0.0
    count = 0
    while True:
        # The place after the last arc in stands for the patient's own donor.
        end = network.first_in[patient + 1]
        for place in range(network.first_in[patient], end + 1):
            arc = as_int(network.entering[place]) if place < end else NO_ARC
            donor = as_int(network.tail[arc]) if place < end else patient
            weight = network.weight[arc] if place < end else 0.0
            distance = reached + max(node[patient].patient_dual + node[donor].donor_dual - weight, 0.0)
            if not _is_shorter(node, root, donor, distance):
                continue
            node[donor].search = root
            node[donor].is_settled = False
            node[donor].distance = distance
            node[donor].from_patient = patient
            node[donor].from_arc = arc
            if distance == reached and node[donor].gives_to == _NOBODY:
                return donor, count
            heapq.heappush(heap, (distance, donor))
        reached, donor = heapq.heappop(heap)
        while node[donor].is_settled:
            reached, donor = heapq.heappop(heap)
        if node[donor].gives_to == _NOBODY:
            return donor, count
        node[donor].is_settled = True
        settled[count] = donor
        count += 1
        patient = node[donor].gives_to


@kernel
def _assign_all(network: Network, node: Records, patients: Array, settled: Array) -> None:
    for root in patients:
        for place in range(network.first_in[root], network.first_in[root + 1]):
            arc = network.entering[place]
            net_weight = network.weight[arc] - node[network.tail[arc]].donor_dual
            node[root].patient_dual = max(node[root].patient_dual, net_weight)
        donor, count = _nearest_free_donor(network, node, root, settled)
        # Raise the dual variables of the nearer donors, until the path to this one has no slack.
        length = node[donor].distance
        node[root].patient_dual -= length
        for other in settled[:count]:
            node[other].donor_dual += length - node[other].distance
            node[node[other].gives_to].patient_dual -= length - node[other].distance
        while donor != _NOBODY:
            patient = node[donor].from_patient
            node[donor].gives_to = patient
            node[patient].taken = node[donor].from_arc
            donor, node[patient].takes_from = node[patient].takes_from, donor


def assign(network: Network) -> Assignment:
    n = len(network.altruist)
    links = ("gives_to", "takes_from", "taken", "search", "from_patient", "from_arc")
    node = records(n, donor_dual="f8", patient_dual="f8", distance="f8", **dict.fromkeys(links, "i8"), is_settled="?")
    for link in links:
        node[link] = _NOBODY
    # The patients with the fewest donors go first, which keeps the paths short.
    order = np.argsort(np.diff(network.first_in), kind="stable")
    _assign_all(network, node, order[~network.altruist[order]], np.zeros(n, np.int64))
    donor_dual = node["donor_dual"].copy()
    patient_dual = node["patient_dual"]
    slack = patient_dual[network.head] + donor_dual[network.tail] - network.weight
    return Assignment(node["taken"].copy(), patient_dual + donor_dual, slack, donor_dual)
