"""Lists of cycles and chains. Each is a column of the program in which every node may be used once."""

from typing import Any, NamedTuple

import numpy as np

from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.exchange.large.network import Network
from matchbench.algorithms.kernels.linear import sparse_columns


class Columns(NamedTuple):
    """Column c has the `arcs` from `first[c]` to `first[c + 1]`, in their order along it."""

    first: Array
    arcs: Array

    @property
    def size(self) -> int:
        return len(self.first) - 1

    @property
    def owner(self) -> Array:
        """The column of each of `arcs`."""
        return np.repeat(np.arange(self.size), np.diff(self.first))

    def arcs_of(self, numbers: Array) -> Array:
        return self.arcs[np.isin(self.owner, numbers, kind="table")]

    def joined(self, others: "Columns") -> "Columns":
        return Columns(np.append(self.first, others.first[1:] + len(self.arcs)), np.append(self.arcs, others.arcs))


NO_COLUMNS = Columns(np.zeros(1, np.int64), np.zeros(0, np.int64))


class Entries(NamedTuple):
    """The nonzero entries of some columns: `column[k]` uses `node[k]`, and enters it by the arc `way[k]`.

    The way is -1 for the altruist who starts a chain.
    """

    column: Array
    node: Array
    way: Array


def weights_of(network: Network, columns: Columns) -> Array:
    return np.bincount(columns.owner, network.weight[columns.arcs], columns.size)


def entries_of(network: Network, columns: Columns) -> Entries:
    start = network.tail[columns.arcs[columns.first[:-1]]]
    chains = np.flatnonzero(network.altruist[start])
    return Entries(
        column=np.concatenate([columns.owner, chains]),
        node=np.concatenate([network.head[columns.arcs], start[chains]]),
        way=np.concatenate([columns.arcs, np.full(len(chains), -1)]),
    )


def matrix_of(network: Network, columns: Columns) -> Any:
    """How often each column uses each node, as a sparse matrix."""
    column, node, _ = entries_of(network, columns)
    return sparse_columns(np.ones(len(node)), node, column, (len(network.altruist), columns.size))
